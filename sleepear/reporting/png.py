"""Opaque pixels as a PNG.

Pillow tries every filter on every row. On plots that takes three times as long as no filter, and
gives no smaller file.
"""

import struct
import zlib

import numpy as np
from numpy.typing import ArrayLike

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _PER_METRE = 8, 2, 1


def encode_png(rgba: ArrayLike, dpi: float) -> bytes:
    """From bytes as (rows, columns, 4). Their opacity is ignored."""
    pixels = np.asarray(rgba)
    height, width, _ = pixels.shape
    # Each row opens with the number of its filter.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    density = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBxxx", width, height, _BITS, _RGB),
        b"pHYs" + struct.pack(">IIB", density, density, _PER_METRE),
        b"IDAT" + zlib.compress(rows.data, level=1),
        b"IEND",
    )
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
