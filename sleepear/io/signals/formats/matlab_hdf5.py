"""Read chosen fields of a MATLAB file of version 7.3, which is HDF5."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from sleepear.errors import SleepearError
from sleepear.io.signals.formats.matlab import MOST_DEPTH, MOST_STRUCTS, MOST_TEXT, StoredArray
from sleepear.io.signals.sample_blocks import BLOCK_BYTES
from sleepear.io.signals.source import damaged

# Deflate packs nothing tighter than about 1030 to 1.
_MOST_COMPRESSION = 1100


def read_hdf5_fields(path: Path, wanted: Collection[str]) -> dict[str, Any]:
    """The `wanted` variables and fields, in the form that `matlab.read_fields` gives them."""
    with _opened(path) as file:
        return {name: _value(path, node, wanted, 0) for name, node in _members(file, wanted)}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # A file that this program has open already must be opened in the same way.
            file = h5py.File(path, "r")
        with file:
            yield file
    except SleepearError:
        raise
    except Exception as error:  # h5py raises many kinds for a broken file
        raise damaged(path, "it cannot be read as MATLAB v7.3") from error


def _members(group: Any, wanted: Collection[str]) -> list[tuple[str, Any]]:
    """Links are not followed, since they may lead to other files."""
    links = ((name, group.get(name, getlink=True)) for name in wanted)
    return [(name, group[name]) for name, link in links if isinstance(link, h5py.HardLink)]


def _value(path: Path, node: Any, wanted: Collection[str], depth: int) -> Any:
    if depth > MOST_DEPTH:
        raise damaged(path, "a MATLAB variable is malformed")
    if isinstance(node, h5py.Group):
        columns = {
            name: _column(path, each, wanted, depth) for name, each in _members(node, wanted)
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if node.attrs.get("MATLAB_empty") or node.dtype.kind not in "iuf" or not node.size:
        return None
    count = math.prod(node.shape)
    if node.external or count * node.dtype.itemsize > _MOST_COMPRESSION * path.stat().st_size:
        raise damaged(path, f"an array lacks the {count:,} values that it claims")
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return "".join(map(chr, node[()].ravel())) if count <= MOST_TEXT else None
    if count == 1:
        return float(node[()].item())
    return StoredArray(node.shape[::-1], partial(_row, path, node.name))


def _column(path: Path, node: Any, wanted: Collection[str], depth: int) -> list[Any]:
    """One field of each structure in an array of them, which holds references to its values."""
    if isinstance(node, h5py.Group) or not h5py.check_ref_dtype(node.dtype):
        return [_value(path, node, wanted, depth + 1)]
    if node.attrs.get("MATLAB_class") in (b"cell", "cell"):
        return [None]
    if math.prod(node.shape) > MOST_STRUCTS:
        raise damaged(path, f"it claims {math.prod(node.shape):,} structures")
    file = node.file
    return [_value(path, file[reference], wanted, depth + 1) for reference in node[()].ravel()]


def _row(path: Path, name: str, index: int) -> Iterator[NDArray[Any]]:
    with _opened(path) as file:
        array = file[name]
        for first in range(0, len(array), BLOCK_BYTES):
            yield array[first : first + BLOCK_BYTES, index].ravel()
