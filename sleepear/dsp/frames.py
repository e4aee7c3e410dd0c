"""One-second Fourier frames that overlap by half and add up to the signal again."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from sleepear.recording import Floats

Spectra = NDArray[np.complex64]


def hop_length(sfreq: float) -> int:
    return round(sfreq / 2)


def frequencies(sfreq: float) -> Floats:
    return np.fft.rfftfreq(2 * hop_length(sfreq), 1 / sfreq)


def taper(hop: int) -> Floats:
    """The sine window: applied on the way in and out, overlapping halves sum to one."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)


def analyse(samples: Floats, sfreq: float) -> Spectra:
    """Spectra as (..., frames, bins); frame `i` is centred on sample `i * hop`."""
    hop = hop_length(sfreq)
    padding = [(0, 0)] * (samples.ndim - 1) + [(hop, hop + -samples.shape[-1] % hop)]
    padded = np.pad(samples.astype(np.float32, copy=False), padding, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
    spectra: Spectra = fft.rfft(frames * taper(hop))
    return spectra


def synthesise(spectra: Spectra, length: int) -> Floats:
    """The inverse of `analyse`."""
    hop = spectra.shape[-1] - 1
    frames = fft.irfft(spectra) * taper(hop)
    joined: Floats = frames[..., :-1, hop:] + frames[..., 1:, :hop]
    return joined.reshape(*spectra.shape[:-2], -1)[..., :length]


def density(spectra: Spectra, sfreq: float) -> Floats:
    """One-sided power density, in squared units per hertz."""
    power: Floats = spectra.real**2 + spectra.imag**2
    return power * np.float32(2 / (sfreq * hop_length(sfreq)))


def band_means(hertz: Floats, bands: Floats) -> Floats:
    """The (bins, bands) matrix that averages over each [low, high); zero for a band with no bin."""
    inside = (hertz[:, None] >= bands[:, 0]) & (hertz[:, None] < bands[:, 1])
    weights: Floats = (inside / np.maximum(inside.sum(axis=0), 1)).astype(np.float32)
    return weights


def smooth(values: Floats, frames: int) -> Floats:
    """Moving average over frames. Summed directly: a running sum would remember an artefact."""
    smoothed: Floats = ndimage.correlate1d(values, np.full(frames, 1 / frames), axis=-2)
    return smoothed
