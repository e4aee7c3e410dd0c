"""Read chosen fields of a MATLAB file of version 5 to 7, and leave large arrays on disk.

Parsed here because SciPy loads a structure whole, samples and all, at whatever size it claims.
"""

import math
import struct
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepear.io.files import reading
from sleepear.io.signals.sample_blocks import BLOCK_BYTES, interleaved
from sleepear.io.signals.source import damaged

MOST_STRUCTS = 2_000_000
MOST_DEPTH = 4
MOST_TEXT = 2**16
_HEADER_BYTES = 128
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_NUMBERS |= {13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _TEXT_CLASS, _NUMBER_CLASSES = 2, 4, range(6, 16)


class StoredArray(NamedTuple):
    """An array on disk, in MATLAB's shape. `row` reads one row of it, a block at a time."""

    shape: tuple[int, ...]
    row: Callable[[int], Iterator[NDArray[Any]]]


def is_matlab(opening: bytes) -> bool:
    return opening.startswith(b"MATLAB ") and opening[126:128] in (b"IM", b"MI")


def read_fields(path: Path, wanted: Collection[str]) -> dict[str, Any]:
    """The variables, and the fields within them, that have one of the `wanted` names.

    A structure is a list of dictionaries, text a string, a single number a float, any other
    array of numbers a `StoredArray`, and all else None.
    """
    found = {}
    with reading(path) as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        position, end = _HEADER_BYTES, file.seek(0, 2)
        while position + 8 <= end:
            variable = _Variable(path, file, order, position)
            if variable.end > end:
                raise damaged(path, "the file is shorter than it claims")
            name, value = variable.matrix(wanted, depth=0)
            found[name], position = value, variable.end
    return found


class _Variable:
    """The bytes of one variable, read forward and inflated on the way if they are compressed."""

    def __init__(self, path: Path, file: BinaryIO, order: str, first: int) -> None:
        self._path, self._file, self._order, self._first = path, file, order, first
        file.seek(first)
        kind, size = struct.unpack(f"{order}II", file.read(8).ljust(8))
        self.end, self._position, self._buffer = first + 8 + size, 0, memoryview(b"")
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater is None:
            file.seek(first)

    def matrix(self, wanted: Collection[str], depth: int, skip: bool = False) -> tuple[str, Any]:
        kind, size = struct.unpack(f"{self._order}II", self._read(8))
        end, name, value = self._position + size, "", None
        if kind != _MATRIX or depth > MOST_DEPTH:
            raise damaged(self._path, "a MATLAB variable is malformed")
        if size and not skip:
            category = sum(self._integers()[:1]) & 0xFF
            if category in (_STRUCT_CLASS, _TEXT_CLASS, *_NUMBER_CLASSES):
                shape, name = self._integers(), self._element()[1].decode("latin-1")
                if depth or name in wanted:
                    value = self._value(category, shape, wanted, depth, end)
        if depth:
            self._skip_to(end)
        return name, value

    def _value(
        self, category: int, shape: tuple[int, ...], wanted: Collection[str], depth: int, end: int
    ) -> Any:
        if not (count := math.prod(shape)):
            return None
        if category == _STRUCT_CLASS:
            width, text = max(sum(self._integers()), 1), self._element()[1].decode("latin-1")
            names = [text[at : at + width].split("\0")[0] for at in range(0, len(text), width)]
            if count > MOST_STRUCTS:
                raise damaged(self._path, f"it claims {count:,} structures")
            return [
                {name: self.matrix(wanted, depth + 1, name not in wanted)[1] for name in names}
                for _ in range(count if names else 0)
            ]
        if category == _TEXT_CLASS:
            kind, content = self._element()
            wide = "utf-16-le" if self._order == "<" else "utf-16-be"
            return content.decode(wide if kind in (4, 17) else "utf-8", "replace")
        kind, size, padding = self._tag()
        dtype = np.dtype(self._order + _NUMBERS.get(kind, "V1"))
        if kind not in _NUMBERS or size != count * dtype.itemsize or self._position + size > end:
            raise damaged(self._path, f"an array lacks the {count:,} values that it claims")
        if count == 1:
            return float(np.frombuffer(self._read(size + padding)[:size], dtype)[0])
        offset = self._position

        def row(index: int) -> Iterator[NDArray[Any]]:
            with reading(self._path) as file:
                again = _Variable(self._path, file, self._order, self._first)
                again._skip_to(offset)
                yield from interleaved(again._read, dtype, shape[0], count // shape[0], index)

        return StoredArray(shape, row)

    def _tag(self) -> tuple[int, int, int]:
        """The type, size and padding of the next element. A small one shares a word for two."""
        (word,) = struct.unpack(f"{self._order}I", self._read(4))
        if size := word >> 16:
            return word & 0xFFFF, size, -size % 4
        (size,) = struct.unpack(f"{self._order}I", self._read(4))
        return word, size, -size % 8

    def _element(self) -> tuple[int, bytes]:
        kind, size, padding = self._tag()
        if size > MOST_TEXT:
            raise damaged(self._path, f"a name claims {size:,} bytes")
        return kind, self._read(size + padding)[:size]

    def _integers(self) -> tuple[int, ...]:
        content = self._element()[1][:32]
        return struct.unpack_from(f"{self._order}{len(content) // 4}I", content)

    def _skip_to(self, position: int) -> None:
        if position < self._position:
            raise damaged(self._path, "a MATLAB variable is longer than it claims")
        if self._inflater is None:
            self._file.seek(self._first + position)
            self._position = position
        while self._position < position:
            self._read(min(position - self._position, BLOCK_BYTES))

    def _read(self, size: int) -> bytes:
        content = self._file.read(size) if self._inflater is None else self._inflate(size)
        if len(content) < size:
            raise damaged(self._path, "the file is shorter than it claims")
        self._position += size
        return content

    def _inflate(self, size: int) -> bytes:
        parts = []
        while size and self._inflater:
            if not self._buffer:
                packed = self._inflater.unconsumed_tail or self._file.read(2**16)
                try:
                    self._buffer = memoryview(self._inflater.decompress(packed, BLOCK_BYTES))
                except zlib.error as error:
                    raise damaged(self._path, "its compressed data are broken") from error
                if not self._buffer and (self._inflater.eof or not packed):
                    break
            parts.append(self._buffer[:size])
            self._buffer, size = self._buffer[size:], size - len(parts[-1])
        return b"".join(parts)
