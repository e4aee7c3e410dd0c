"""How near an estimate comes to the clean signal. Time is the last axis; one value a row."""

import numpy as np
from scipy import signal

from sleepear.dsp import frames
from sleepear.recording import Floats

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
_WELCH_SAMPLES = 256


def snr_db(clean: Floats, estimate: Floats) -> Floats:
    return _decibels((clean**2).mean(axis=-1)) - _error_db(clean, estimate)


def psnr_db(clean: Floats, estimate: Floats) -> Floats:
    return _decibels((clean**2).max(axis=-1)) - _error_db(clean, estimate)


def spectrum_db(samples: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """The frequencies and Welch's density, from windows of 256 samples."""
    hertz, density = signal.welch(samples, sfreq, nperseg=_WELCH_SAMPLES)
    return hertz, _decibels(density)


def spectral_mse(clean: Floats, estimate: Floats) -> Floats:
    """The mean squared difference of the two spectra in dB, over all bins."""
    difference = spectrum_db(clean, 1)[1] - spectrum_db(estimate, 1)[1]
    error: Floats = (difference**2).mean(axis=-1)
    return error


def band_change_db(clean: Floats, estimate: Floats, sfreq: float) -> Floats:
    """The gain in each of `BANDS`, as (..., bands)."""
    hertz, densities = signal.welch(np.stack([clean, estimate]), sfreq, nperseg=round(sfreq))
    before, after = _decibels(densities @ frames.band_means(hertz, np.array([*BANDS.values()])))
    change: Floats = after - before
    return change


def _error_db(clean: Floats, estimate: Floats) -> Floats:
    return _decibels(((clean - estimate) ** 2).mean(axis=-1))


def _decibels(power: Floats) -> Floats:
    level: Floats = 10 * np.log10(np.maximum(power, np.finfo(np.float64).tiny, dtype=np.float64))
    return level
