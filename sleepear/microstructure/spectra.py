"""Welch spectra of each epoch, and the power in the bands of sleep."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal

from sleepear.denoising.spectral.band_spectra import spread_over
from sleepear.dsp.stretches import chunks
from sleepear.microstructure.traces import EPOCH_SAMPLES, SFREQ
from sleepear.recording import Floats

WINDOW_SECONDS = 4
STEP_HERTZ = 1 / WINDOW_SECONDS
_BINS = slice(2, 30 * WINDOW_SECONDS + 1)
HERTZ = np.arange(_BINS.start, _BINS.stop) * STEP_HERTZ
# YASA's bands. The power of the first is the slow-wave activity.
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
_WINDOW = signal.get_window("hann", WINDOW_SECONDS * SFREQ).astype(np.float32)
_BLOCK_EPOCHS = 120


def epoch_spectra(samples: Floats) -> Floats:
    """Densities in µV²/Hz as epochs by `HERTZ`; NaN for an epoch without one whole window."""
    return np.concatenate([_mean(np.abs(block) ** 2) for block in _transforms(samples)])


def cross_spectra(first: Floats, second: Floats) -> Floats:
    """Both densities and the real and imaginary cross density, as (epochs, 4, `HERTZ`).

    All four are of the windows that both signals have, over the epochs of the shorter.
    """
    length, blocks = min(len(first), len(second)), []
    for one, other in zip(_transforms(first[:length]), _transforms(second[:length]), strict=True):
        cross = one * other.conj()
        parts = (np.abs(one) ** 2, np.abs(other) ** 2, cross.real, cross.imag)
        blocks.append(np.stack([_mean(np.where(np.isnan(cross), np.nan, p)) for p in parts], 1))
    return np.concatenate(blocks)


def noise_spectra(by_band: Floats) -> Floats:
    """The noise estimate's bands, interpolated to `HERTZ`."""
    return np.nan_to_num(by_band) @ spread_over(HERTZ)


def band_power(density: Floats, band: str) -> Floats:
    """µV² by the trapezoid rule, along the last axis."""
    low, high = BANDS[band]
    inside = density[..., (low <= HERTZ) & (high >= HERTZ)]
    power: Floats = (inside[..., 1:] + inside[..., :-1]).sum(axis=-1) * STEP_HERTZ / 2
    return power


def _transforms(samples: Floats) -> Iterator[NDArray[np.complex64]]:
    """Blocks of (epochs, windows, `HERTZ`), whose squares are densities. Windows half overlap."""
    epochs = samples.reshape(-1, EPOCH_SAMPLES)
    taper = _WINDOW * np.sqrt(2 / (SFREQ * (_WINDOW @ _WINDOW)))
    for block in chunks(epochs, _BLOCK_EPOCHS):
        windows = sliding_window_view(block, len(taper), axis=1)[:, :: len(taper) // 2]
        yield fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * taper)[..., _BINS]


def _mean(by_window: Floats) -> Floats:
    whole = np.isfinite(by_window[..., :1]).sum(axis=1)
    mean = np.nansum(by_window, axis=1) / np.where(whole, whole, np.nan)
    return np.asarray(mean, np.float32)
