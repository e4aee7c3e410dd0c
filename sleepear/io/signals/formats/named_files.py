"""Find the files that a header names."""

import os
from itertools import count, takewhile
from pathlib import Path, PureWindowsPath

from sleepear.io.folders import listing


def named_file(header: Path, name: str, suffix: str) -> Path | None:
    """The file that a header names, or the one with the header's own name if that is gone.

    People rename the files but not the names inside. Only the header's own folder is searched.
    """
    name = PureWindowsPath(name.replace("$b", header.stem)).name
    own = (header.stem + each for each in (Path(name).suffix or suffix, suffix))
    return next(filter(None, (file_beside(header, each) for each in (name, *own))), None)


def file_beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any case. It may be a link without content."""
    return next((each for each in listing(path.parent).named(name) if not each.is_dir()), None)


def later_fif_parts(path: Path) -> list[Path]:
    """The files in which a FIF recording of over 2 GB goes on."""
    if "_split-01_" in path.name:
        names = (path.name.replace("_split-01_", f"_split-{part:02}_") for part in count(2))
    else:
        names = (f"{path.stem}-{part}{path.suffix}" for part in count(1))
    return list(takewhile(os.path.lexists, map(path.with_name, names)))
