"""FrWT: thresholding of undecimated spline wavelets of fractional degree."""

from functools import lru_cache

import numpy as np
from scipy import fft

from sleepear.denoising.baselines.blocks import Block, in_blocks
from sleepear.dsp.frames import TINY
from sleepear.recording import Floats

_DEGREE = 0.5
_THRESHOLD = 1.1
_LOWEST_HERTZ = 2.0
_ALIASES = np.arange(-8, 9)[:, None]


def denoise(samples: Floats, sfreq: float) -> Floats:
    return in_blocks(_thresholded, samples, sfreq)


@lru_cache(maxsize=4)
def filter_bank(length: int, levels: int, degree: float) -> Floats:
    """The gains of the details from fine to coarse, then of the rest. Their squares sum to one."""

    def autocorrelation(cycles: Floats) -> Floats:
        total: Floats = (np.abs(np.sinc(cycles % 1 + _ALIASES)) ** (2 * degree + 2)).sum(axis=0)
        return total

    rest, powers = np.ones(length), []
    for level in range(levels):
        cycles = np.linspace(0, 0.5, length, endpoint=False) * 2**level
        low = np.abs(np.cos(np.pi * cycles)) ** (2 * degree + 2)
        low = np.minimum(low * autocorrelation(cycles) / autocorrelation(2 * cycles), 1)
        powers.append(rest * (1 - low))
        rest = rest * low
    gains: Floats = np.sqrt([*powers, rest])
    return gains


def _thresholded(block: Block) -> Floats:
    levels = int(np.log2(block.sfreq / 2 / _LOWEST_HERTZ))
    gains = filter_bank(len(block.samples), levels, _DEGREE)
    bands = block.filtered(gains)
    details = bands[:-1]
    noise = (gains[:-1] ** 2 * block.noise_power).mean(axis=1, keepdims=True)
    signal = np.maximum((details**2).mean(axis=1, keepdims=True) - noise, TINY)
    threshold = _THRESHOLD * noise / np.sqrt(signal)
    details -= np.clip(details, -threshold, threshold)
    rebuilt: Floats = fft.idct((fft.dct(bands) * gains).sum(axis=0))
    return rebuilt
