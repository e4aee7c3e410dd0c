"""Which files make up one recording. This module loads no numerical library until it must."""

import re
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.files import reading
from sleepear.io.signals.formats.named_files import file_beside

_HEADER_SUFFIXES = {".fdt": ".set", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr"}
_MOST_BIDS_LEVELS = 4


def files_read_with(path: Path) -> list[Path]:
    """The file and each other that exists and is read with it. It never raises for bad input."""
    found = [path]
    with suppress(SleepearError, OSError, ValueError):
        header = header_of(path)
        found += [header, *filter(None, (channels_sidecar(header), scans_sidecar(header)))]
        found += _later_fif_parts(header)
        with reading(header) as file:
            opening = file.read(256)
        if opening.startswith(b"MATLAB"):
            from sleepear.io.signals.formats.eeglab import sample_files

            found += sample_files(header)
        elif header.suffix.lower() == ".vhdr" or b"Vision" in opening:
            from sleepear.io.signals.formats.brainvision import named_files

            found += named_files(header)
    return list(dict.fromkeys(found))


def header_of(path: Path) -> Path:
    """The header that goes with a file of bare samples or markers; else the file itself."""
    suffix = _HEADER_SUFFIXES.get(path.suffix.lower())
    return (file_beside(path, path.stem + suffix) if suffix else None) or path


def channels_sidecar(path: Path) -> Path | None:
    """The nearest BIDS ``channels.tsv`` that applies to a recording."""
    entities = _entities(path.stem)
    if not entities:
        return None
    for folder in path.absolute().parents[:_MOST_BIDS_LEVELS]:
        tables = [t for t in sorted(folder.glob("*_channels.tsv")) if _entities(t.stem) <= entities]
        if tables := [table for table in tables if _entities(table.stem)]:
            return max(tables, key=lambda table: len(_entities(table.stem)))
        if (folder / "dataset_description.json").exists():
            break
    return None


def scans_sidecar(path: Path) -> Path | None:
    """The BIDS ``scans.tsv`` of a recording's session or participant."""
    if not (entities := _entities(path.stem)):
        return None
    folders = path.absolute().parents[:3]
    tables = (table for folder in folders for table in sorted(folder.glob("sub-*_scans.tsv")))
    return next((table for table in tables if _entities(table.stem) <= entities), None)


def _entities(stem: str) -> set[str]:
    return set(re.findall(r"(?:^|(?<=_))[a-z]+-[^_]+(?=_)", stem.casefold()))


def _later_fif_parts(path: Path) -> list[Path]:
    if path.suffix.lower() != ".fif":
        return []
    if "_split-01_" in path.name:
        names = (path.name.replace("_split-01_", f"_split-{part:02}_") for part in count(2))
    else:
        names = (f"{path.stem}-{part}{path.suffix}" for part in count(1))
    return list(takewhile(Path.is_file, map(path.with_name, names)))
