"""Tell the files that are still being copied, whose nights must wait for the next run."""

import time
from collections.abc import Sequence
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.files import is_not_downloaded
from sleepear.io.manifest.schema import NightEntry
from sleepear.io.signals.reading import open_signal
from sleepear.study.runtime.fingerprints import files_of, state_of, with_companions

# A file written this recently is watched for this long.
_RECENT_SECONDS, _WATCH_SECONDS = 5.0, 1.0
# A copy can stall. After this long, a broken file is taken to be all that will come.
_STALLED_SECONDS = 600.0


def states_of(entry: NightEntry) -> dict[Path, str]:
    return {path: state_of(path) for top in files_of(entry) for path in with_companions(top)}


def changed_file(before: dict[Path, str]) -> Path | None:
    return next((path for path, state in before.items() if state_of(path) != state), None)


def still_arriving(entries: Sequence[NightEntry]) -> dict[int, Path]:
    """For the position of each night that must wait, the file that it waits for."""
    states = [states_of(entry) for entry in entries]
    youngest = min((_age(path) for each in states for path in each), default=_RECENT_SECONDS)
    if youngest < _RECENT_SECONDS:
        time.sleep(_WATCH_SECONDS)
    waiting = {}
    for position, (entry, before) in enumerate(zip(entries, states, strict=True)):
        # Whoever lists a file by name has seen it arrive; a pattern finds it at any moment.
        if path := changed_file(before) or (_unfinished(entry) if entry.from_pattern else None):
            waiting[position] = path
    return waiting


def _unfinished(entry: NightEntry) -> Path | None:
    for signal in filter(None, (entry.scalp, entry.ear)):
        files = with_companions(signal.file)
        if min(map(_age, files)) < _STALLED_SECONDS and not any(map(is_not_downloaded, files)):
            try:
                if open_signal(signal.file).cut_short:
                    return signal.file
            except SleepearError:
                return signal.file
    return None


def _age(path: Path) -> float:
    """Seconds since the file was last written.

    A copy can keep an old modification time, and on Windows `st_ctime` stays at the creation.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return float("inf")
    return min(abs(time.time() - moment) for moment in (status.st_ctime, status.st_mtime))
