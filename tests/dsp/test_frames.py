import numpy as np
import pytest
from scipy import ndimage

from sleepear.dsp import frames


@pytest.mark.parametrize("span", [1, 2, 3, 21, 41])
@pytest.mark.parametrize("shape", [(1, 4), (5, 1), (3, 100, 7)])
def test_smoothing_is_a_mirrored_moving_average(span, shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    smoothed = frames.smooth(values, span)
    assert smoothed.dtype == np.float32
    np.testing.assert_allclose(smoothed, ndimage.uniform_filter1d(values, span, -2), rtol=1e-5)


def test_smoothing_forgets_an_artefact():
    values = np.ones((50, 1), np.float32)
    values[5] = 1e30
    np.testing.assert_allclose(frames.smooth(values, 3)[7:], 1, rtol=1e-6)
