"""Read one channel from a plain array of samples, a block at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepear.errors import SleepearError
from sleepear.io.files import reading
from sleepear.io.signals.source import cut_short_note
from sleepear.notes import FILE, Kind, Note

BLOCK_BYTES = 2**20


def interleaved(
    read: Callable[[int], bytes], dtype: np.dtype[Any], channels: int, samples: int, index: int
) -> Iterator[NDArray[Any]]:
    """Channel `index` of bytes that hold one value of each channel in turn."""
    step = max(BLOCK_BYTES // (channels * dtype.itemsize), 1)
    for first in range(0, samples, step):
        content = read(min(step, samples - first) * channels * dtype.itemsize)
        yield np.frombuffer(content, dtype)[index::channels]


def file_blocks(
    path: Path, dtype: np.dtype[Any], channels: int, samples: int, index: int, offset: int = 0
) -> Iterator[NDArray[Any]]:
    """Channel `index` of a file whose interleaved samples begin at the byte `offset`."""

    def read(size: int) -> bytes:
        if len(content := file.read(size)) < size:
            raise SleepearError(f"{path} shrank while it was read. Run again.")
        return content

    with reading(path) as file:
        file.seek(offset)
        yield from interleaved(read, dtype, channels, samples, index)


def held_samples(
    path: Path, frame_bytes: int, stated: int | None, sfreq: float
) -> tuple[int, tuple[Note, ...]]:
    """How many samples of each channel a file really holds, and a note if some are lost."""
    with reading(path) as file:
        found, spare = divmod(file.seek(0, 2), frame_bytes)
    if not found:
        raise SleepearError(f"{path} holds no samples. Copy or export it again.")
    if stated is None or stated == found:
        text = f"{FILE} is cut short inside a sample."
        return found, (Note(Kind.LOST_SIGNAL, text, (path.name,)),) if spare else ()
    if stated < found:
        raise SleepearError(
            f"{path} holds {found:,} samples a channel, but its header counts {stated:,}. "
            "Check that the two files belong together, or export them again."
        )
    return found, (cut_short_note(path, found / sfreq, (stated - found) / sfreq),)
