"""Complete a header from the BIDS tables beside it. What the header states wins."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath

from sleepear.errors import SleepearError
from sleepear.io.files import read_lines
from sleepear.io.signals.companions import channels_sidecar, scans_sidecar
from sleepear.io.signals.source import Channel, SignalSource, utc_note
from sleepear.io.signals.units import microvolts_per


class _Completed:
    def __init__(self, source: SignalSource, channels: Path | None, scans: Path | None) -> None:
        self.path, self.duration, self.read = source.path, source.duration, source.read
        self.notes, self.start = source.notes, source.start
        listed = {row.get("name", "").casefold(): row for row in self._rows(channels)}
        self.channels = tuple(
            _completed(channel, listed.get(channel.label.casefold(), {}))
            for channel in source.channels
        )
        for row in self._rows(None if self.start else scans):
            stamp = row.get("acq_time", "")
            name = PureWindowsPath(row.get("filename", "")).name
            if name.casefold() == self.path.name.casefold() and ":" in stamp:
                with suppress(ValueError):
                    self.start = datetime.fromisoformat(stamp).replace(tzinfo=None)
                    self.notes += (utc_note(self.path),) if stamp.endswith("Z") else ()

    def _rows(self, table: Path | None) -> list[dict[str, str]]:
        if table is None:
            return []
        try:
            lines = [line for line in read_lines(table, fallback="latin-1") if line.strip()]
        except SleepearError:
            self.notes += (f"{table.name} cannot be read and is not used.",)
            return []
        rows = [[cell.strip().strip('"') for cell in line.split("\t")] for line in lines]
        return [dict(zip(map(str.casefold, rows[0]), row, strict=False)) for row in rows[1:]]


def with_sidecars(source: SignalSource) -> SignalSource:
    """The source with the units, bad channels and start that only its sidecars give."""
    channels, scans = channels_sidecar(source.path), scans_sidecar(source.path)
    return _Completed(source, channels, scans) if channels or scans else source


def _completed(channel: Channel, row: dict[str, str]) -> Channel:
    unit = row.get("units", "")
    if (channel.unit_assumed or not microvolts_per(channel.unit)) and microvolts_per(unit):
        channel = channel._replace(unit=unit, unit_assumed=False)
    bad = channel.marked_bad or row.get("status", "").casefold() == "bad"
    return channel._replace(marked_bad=bad)
