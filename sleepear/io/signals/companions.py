"""Which files make up one recording. This module loads no numerical library until it must."""

from contextlib import suppress
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.files import is_not_downloaded, reading
from sleepear.io.folders import BIDS_DESCRIPTION, BIDS_LEVELS, bids_entities, listing
from sleepear.io.signals.formats.named_files import file_beside, later_fif_parts

# The other files of each kind of header.
_PARTS = {".set": (".fdt",), ".vhdr": (".eeg", ".dat", ".vmrk"), ".ahdr": (".eeg", ".amrk")}


def files_read_with(path: Path) -> list[Path]:
    """The file and each other that is read with it, downloaded or not. It never raises."""
    found: list[Path | None] = [path]
    with suppress(SleepearError, OSError, ValueError):
        header = header_of(path)
        suffix = header.suffix.lower()
        found += [header, *(bids_sidecar(header, kind) for kind in ("channels.tsv", "scans.tsv"))]
        found += later_fif_parts(header) if suffix == ".fif" else []
        if is_not_downloaded(header):
            found += [file_beside(header, header.stem + each) for each in _PARTS.get(suffix, ())]
        with reading(header) as file:
            opening = file.read(256)
        if opening.startswith(b"MATLAB"):
            from sleepear.io.signals.formats.eeglab import sample_files

            found += sample_files(header)
        elif suffix in (".vhdr", ".ahdr") or b"Vision" in opening:
            from sleepear.io.signals.formats.brainvision import named_files

            found += named_files(header)
    return list(dict.fromkeys(filter(None, found)))


def header_of(path: Path) -> Path:
    """The header that goes with a file of bare samples or markers; else the file itself."""
    names = (path.stem + header for header, parts in _PARTS.items() if path.suffix.lower() in parts)
    return next(filter(None, (file_beside(path, name) for name in names)), path)


def bids_sidecar(path: Path, suffix: str) -> Path | None:
    """The nearest and most specific table, such as ``channels.tsv``, that applies to the file."""
    entities = bids_entities(path)
    for folder in path.absolute().parents[:BIDS_LEVELS] if entities else ():
        entries = listing(folder)
        is_root = bool(entries.named(BIDS_DESCRIPTION))
        # A table without entities applies to all, but only in a set can that be meant.
        tables = [t for t in entries.inherited(suffix, entities) if is_root or bids_entities(t)]
        if tables or is_root:
            return tables[-1] if tables else None
    return None
