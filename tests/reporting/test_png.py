from io import BytesIO

import numpy as np
from matplotlib.image import imread

from sleepear.reporting.png import encode_png


def test_another_reader_finds_the_same_pixels():
    pixels = np.random.default_rng(0).integers(256, size=(5, 7, 4), dtype=np.uint8)
    read = imread(BytesIO(encode_png(pixels, 130)))
    assert np.array_equal(np.rint(255 * read), pixels[..., :3])
