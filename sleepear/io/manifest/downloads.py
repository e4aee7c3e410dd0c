"""Files that a DataLad or git-annex checkout lists without holding, and how to get them."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from sleepear.io.files import is_not_downloaded
from sleepear.io.folders import listing

_COMPANION_SUFFIXES = {".set": (".fdt",), ".vhdr": (".eeg", ".vmrk"), ".ahdr": (".eeg", ".amrk")}
_MOST_NAMED = 4


def not_downloaded(paths: Iterable[Path]) -> list[Path]:
    """Those of the files, and of the files that hold their samples, that are not downloaded."""
    files = []
    for path in paths:
        suffixes = _COMPANION_SUFFIXES.get(path.suffix.lower(), ())
        files += [path, *(f for s in suffixes for f in listing(path.parent).named(path.stem + s))]
    return list(filter(is_not_downloaded, dict.fromkeys(files)))


def download_advice(files: Sequence[Path], scored: Sequence[Path] = ()) -> str:
    """One sentence with the command that gets `files`, and that for the `scored` ones of them."""
    root = Path(os.path.commonpath([os.path.abspath(file.parent) for file in files]))  # noqa: PTH100
    root = next((folder for folder in (root, *root.parents) if _is_checkout(folder)), root)
    everything, part = _command(files, root), _command(scored, root)
    choice = f"; for the scored nights alone: {part}" if scored and part != everything else ""
    return f"To download them, run this in {root}: {everything}{choice}"


def _is_checkout(folder: Path) -> bool:
    marks = (".datalad", "dataset_description.json")
    return any(os.path.lexists(folder / mark) for mark in marks)


def _command(files: Sequence[Path], root: Path) -> str:
    """The command that gets the files: by name, or by as few folders and patterns as will do."""
    names = {Path(os.path.abspath(file)).relative_to(root) for file in files}  # noqa: PTH100
    folders = {name.parent for name in names}
    quoted = [{shlex.quote(each.as_posix()) for each in paths} for paths in (names, folders)]
    everyone = {re.sub(r"^sub-\w+", "sub-*", folder) for folder in quoted[1]}
    people = {"sub-*"} if all(each.startswith("sub-*") for each in everyone) else {"."}
    few = next(each for each in (*quoted, everyone, people) if len(each) <= _MOST_NAMED)
    return f"datalad get {' '.join(sorted(few))}"
