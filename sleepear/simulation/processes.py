"""Random processes from which the simulated signals are built."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from sleepear.dsp.frames import taper
from sleepear.recording import Floats

STEP_SECONDS = 3  # how often a spectrum changes
_BLOCK_STEPS = 128  # keeps the work within the processor's cache


def wander(steps: int, seconds: float, rng: np.random.Generator, columns: int = 1) -> Floats:
    """Steps by columns of smooth noise with unit variance, which changes over `seconds`."""
    width = seconds / STEP_SECONDS
    margin = int(4 * width) + 1
    smooth: Floats = gaussian_filter1d(rng.normal(size=(steps + 2 * margin, columns)), width, 0)
    unit: Floats = smooth[margin:-margin] * np.sqrt(2 * np.sqrt(np.pi) * width)
    return unit


def frequencies(sfreq: float) -> Floats:
    """The frequencies, in Hz, at which `shaped_noise` takes its spectra."""
    return np.fft.rfftfreq(2 * round(STEP_SECONDS * sfreq), 1 / sfreq)


def shaped_noise(
    levels: Floats, shapes: Floats, length: int, sfreq: float, rng: np.random.Generator
) -> Floats:
    """`length` samples of Gaussian noise whose spectrum changes at every step.

    The density at each step, in uV^2/Hz, is that row of ``levels @ shapes``.
    """
    hop = shapes.shape[1] - 1
    frames = -(-length // hop) + 1
    # Frame k is centred on sample k * hop, which is not quite step k at a fractional rate.
    steps = np.round(np.arange(frames) * hop / sfreq / STEP_SECONDS).astype(int)
    levels = levels[np.minimum(steps, len(levels) - 1)].astype(np.float32)
    shapes = (shapes * sfreq * hop / 2).astype(np.float32)
    # The squares of overlapping sine windows sum to one, so the power has no ripple.
    window = taper(hop)
    signal = np.zeros((frames + 1, hop), np.float32)
    for first in range(0, frames, _BLOCK_STEPS):
        amplitude = np.sqrt(levels[first : first + _BLOCK_STEPS] @ shapes)
        count = len(amplitude)
        white = rng.standard_normal((count, 2 * (hop + 1)), np.float32).view(np.complex64)
        pieces = fft.irfft(white * amplitude) * window
        signal[first : first + count] += pieces[:, :hop]
        signal[first + 1 : first + count + 1] += pieces[:, hop:]
    return signal.ravel()[hop : hop + length]


def muscle_shape(hz: Floats) -> Floats:
    """The spectrum of surface EMG, near 1 from 30 to 70 Hz."""
    return 1.4 * hz**2 / (hz**2 + 18**2) / (1 + (hz / 85) ** 4)
