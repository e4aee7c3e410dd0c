"""Paths as users type them in a manifest."""

import os

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def portable(path: str) -> str:
    """A typed path with ``~`` expanded, and with slashes if it was written on Windows."""
    if "\0" in path:
        return path
    return os.path.expanduser(path.replace("\\", "/")).replace("\\", "/")  # noqa: PTH111
