"""Find the files that a header names."""

from contextlib import suppress
from pathlib import Path, PureWindowsPath


def named_file(header: Path, name: str, suffix: str) -> Path | None:
    """The file that a header names, or the one with the header's own name if that is gone.

    People rename the files but not the names inside. Only the header's own folder is searched.
    """
    name = PureWindowsPath(name.replace("$b", header.stem)).name
    own = (header.stem + each for each in (Path(name).suffix or suffix, suffix))
    return next(filter(None, (file_beside(header, each) for each in (name, *own))), None)


def file_beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any case, as on Windows."""
    with suppress(OSError, ValueError):
        if (exact := path.with_name(name)).is_file():
            return exact
        for other in sorted(path.parent.iterdir()):
            if other.name.casefold() == name.casefold() and other.is_file():
                return other
    return None
