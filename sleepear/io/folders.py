"""Find the files that lie beside another: by name, by ending, or by the rules of BIDS."""

import os
import re
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

BIDS_DESCRIPTION = "dataset_description.json"
# The folders of the data type, the session and the participant, and the root.
BIDS_LEVELS = 4
# The longest tick of a file system's clock: with fractions of a second (Windows), without (FAT).
_FINE_TICK_SECONDS, _COARSE_TICK_SECONDS = 0.02, 2.0
# Some mounts of cloud storage never change the time of a folder.
_LISTING_SECONDS = 5.0


def bids_entities(path: Path) -> dict[str, str]:
    """``{"sub": "01", "task": "sleep"}`` for ``sub-01_task-Sleep_eeg.edf``."""
    return dict(re.findall(r"(?:^|(?<=_))([a-z]+)-([^_]+)(?=_)", path.stem.casefold()))


class Listing:
    """The entries of a folder, links without content too. Case is ignored, as on Windows.

    After the first question of its kind, an answer costs the same however full the folder is.
    """

    def __init__(self, folder: Path) -> None:
        self._named: dict[str, list[str]] = {}
        self._endings: dict[str, list[Path]] = {}
        self._bids: dict[str, dict[tuple[str, ...], dict[tuple[str | None, ...], list[Path]]]] = {}
        self._folder = folder
        with suppress(OSError, ValueError):
            for name in sorted(os.listdir(folder)):  # noqa: PTH208 (paths cost ten times as much)
                self._named.setdefault(name.casefold(), []).append(name)
        self.taken = time.monotonic()

    def named(self, name: str) -> list[Path]:
        """The entries of this name, the exact spelling first."""
        names = sorted(self._named.get(name.casefold(), ()), key=lambda each: each != name)
        return [self._folder / each for each in names]

    def ending(self, ending: str) -> list[Path]:
        """The entries whose names end so, without the hidden ones. Do not change the list."""
        if ending not in self._endings:
            self._endings[ending] = [
                self._folder / name
                for folded, names in self._named.items()
                if folded.endswith(ending.casefold()) and not folded.startswith(".")
                for name in names
            ]
        return self._endings[ending]

    def inherited(self, suffix: str, entities: dict[str, str]) -> list[Path]:
        """The BIDS files of a `suffix` such as ``events.json`` that apply to these `entities`.

        They have no entity beyond those, and the most specific comes last.
        """
        if suffix not in self._bids:
            by_keys: dict[tuple[str, ...], dict[tuple[str | None, ...], list[Path]]] = {}
            for path in self.ending(f"_{suffix}"):
                if own := bids_entities(path):
                    by_values = by_keys.setdefault(tuple(own), {})
                    by_values.setdefault(tuple(own.values()), []).append(path)
            self._bids[suffix] = dict(sorted(by_keys.items(), key=lambda item: len(item[0])))
        return self.named(suffix) + [
            path
            for keys, by_values in self._bids[suffix].items()
            for path in by_values.get(tuple(map(entities.get, keys)), ())
        ]


def listing(folder: Path) -> Listing:
    """What the folder holds now; nothing if it cannot be read. It is read again once it changes."""
    try:
        status = folder.stat()
    except (OSError, ValueError):
        return Listing(folder)
    state = status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns
    first_seen, kept = _remembered(folder, state)
    now = time.monotonic()
    if kept and now - kept[0].taken < _LISTING_SECONDS:
        return kept[0]
    fresh = Listing(folder)
    # A second change within one tick leaves the folder's time as it is, so wait a tick out.
    tick = _FINE_TICK_SECONDS if status.st_mtime_ns % 10**9 else _COARSE_TICK_SECONDS
    if now - first_seen > tick:
        kept[:] = [fresh]
    return fresh


@lru_cache(maxsize=256)
def _remembered(folder: Path, state: tuple[int, ...]) -> tuple[float, list[Listing]]:
    """When the folder was first seen in this state, and a place for its listing."""
    return time.monotonic(), []
