"""Complete a header from the BIDS tables beside it. What the header states wins."""

from contextlib import suppress
from datetime import datetime
from pathlib import PureWindowsPath

from sleepear.errors import SleepearError
from sleepear.io.files import is_not_downloaded, read_lines
from sleepear.io.signals.companions import bids_sidecar
from sleepear.io.signals.source import Channel, SignalSource, utc_note
from sleepear.io.signals.units import absurd_amplitude, microvolts_per
from sleepear.notes import FILE, Kind, Note

_JUDGED_CHANNELS = 5


def with_sidecars(source: SignalSource) -> SignalSource:
    """The source, given the units, bad channels and start that only its sidecars state."""
    listed = {row.get("name", "").casefold(): row for row in _rows(source, "channels.tsv")}
    rows = [listed.get(channel.label.casefold(), {}) for channel in source.channels]
    units = [row.get("units", "") for row in rows]
    refuted = {unit for unit in set(units) if _is_refuted(source, units, unit)}
    source.channels = tuple(
        _completed(channel, row, refuted)
        for channel, row in zip(source.channels, rows, strict=True)
    )
    for row in [] if source.start else _rows(source, "scans.tsv"):
        stamp, name = row.get("acq_time", ""), PureWindowsPath(row.get("filename", "")).name
        if name.casefold() == source.path.name.casefold() and ":" in stamp:
            with suppress(ValueError):
                source.start = datetime.fromisoformat(stamp).replace(tzinfo=None)
                source.time_of_day = None
                source.notes += (utc_note(source.path),) if stamp.endswith("Z") else ()
    return source


def _rows(source: SignalSource, suffix: str) -> list[dict[str, str]]:
    if (table := bids_sidecar(source.path, suffix)) is None:
        return []
    try:
        lines = [line for line in read_lines(table, fallback="latin-1") if line.strip()]
    except SleepearError:
        cause = "is not downloaded" if is_not_downloaded(table) else "cannot be read"
        text = f"{FILE} {cause} and is not used."
        source.notes += (Note(Kind.DAMAGED_FILE, text, (table.name,)),)
        return []
    rows = [[cell.strip().strip('"') for cell in line.split("\t")] for line in lines]
    return [dict(zip(map(str.casefold, rows[0]), row, strict=False)) for row in rows[1:]]


def _is_refuted(source: SignalSource, units: list[str], unit: str) -> bool:
    """Whether the channels listed in this unit look like EEG in their format's usual one instead.

    MNE-BIDS copies an EEGLAB set in microvolts, and lists its channels in volts.
    """
    votes: list[int] = []
    for index, channel in enumerate(source.channels):
        usual, listed = microvolts_per(channel.unit), microvolts_per(unit)
        if units[index] == unit and channel.unit_assumed and usual and listed and usual != listed:
            samples = source.excerpt(index).astype(float)
            width = min(channel.sfreq, len(samples))
            absurd = [absurd_amplitude(samples * scale, width) for scale in (usual, listed)]
            votes.append(bool(absurd[1]) - bool(absurd[0]))
            if len(votes) - votes.count(0) == _JUDGED_CHANNELS:
                break
    return sum(votes) > 0


def _completed(channel: Channel, row: dict[str, str], refuted: set[str]) -> Channel:
    unit = row.get("units", "")
    if listed := microvolts_per(unit):
        stated = microvolts_per(channel.unit)
        if not stated or (channel.unit_assumed and unit not in refuted):
            channel = channel._replace(unit=unit, unit_assumed=False)
        elif stated != listed:
            channel = channel._replace(overruled_unit=unit)
    bad = channel.marked_bad or row.get("status", "").casefold() == "bad"
    return channel._replace(marked_bad=bad)
