"""Find the files that a header names."""

import os
from itertools import count, takewhile
from pathlib import Path, PureWindowsPath

from sleepear.io.folders import listing


def named_file(header: Path, name: str, suffix: str) -> Path | None:
    """The file with the header's own name, or else the one that it names; in its folder only.

    People rename the files but not the names inside, which may by now be another night's.
    """
    name = PureWindowsPath(name.replace("$b", header.stem)).name
    names = header.stem + (Path(name).suffix or suffix), name, header.stem + suffix
    return next(filter(None, (file_beside(header, each) for each in names)), None)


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
