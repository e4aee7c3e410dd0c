"""Fourier frames, of one second unless stated, that overlap by half and add up to the signal."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sleepear.recording import Floats, Integers

Spectra = NDArray[np.complex64]
# Keeps silence from dividing by zero.
TINY = 1e-20


def hop_length(sfreq: float, seconds: int = 1) -> int:
    return round(seconds * sfreq / 2)


def frequencies(sfreq: float, seconds: int = 1) -> Floats:
    return np.fft.rfftfreq(2 * hop_length(sfreq, seconds), 1 / sfreq)


@cache
def taper(hop: int) -> Floats:
    """The sine window: applied on the way in and out, overlapping halves sum to one."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)


def analyse(samples: Floats, sfreq: float, seconds: int = 1) -> Spectra:
    """Spectra as (..., frames, bins); frame `i` is centred on sample `i * hop`."""
    hop = hop_length(sfreq, seconds)
    padding = [(0, 0)] * (samples.ndim - 1) + [(hop, hop + -samples.shape[-1] % hop)]
    padded = np.pad(samples.astype(np.float32, copy=False), padding, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
    return transform(frames)


def centred_on(samples: Floats, centres: Integers, hop: int) -> Floats:
    """A frame of samples for each of these rising positions, mirrored at the signal's ends."""
    first, end = centres[0] - hop, centres[-1] + hop
    beyond = max(-first, 0), max(end - len(samples), 0)
    piece = np.pad(samples[max(first, 0) : end].astype(np.float32), beyond, mode="reflect")
    rows: Floats = np.lib.stride_tricks.sliding_window_view(piece, 2 * hop)[centres - centres[0]]
    return rows


def transform(frames: Floats) -> Spectra:
    spectra: Spectra = fft.rfft(frames * taper(frames.shape[-1] // 2))
    return spectra


def synthesise(spectra: Spectra, length: int) -> Floats:
    """The inverse of `analyse`."""
    hop = spectra.shape[-1] - 1
    frames = fft.irfft(spectra)
    frames *= taper(hop)
    joined: Floats = frames[..., :-1, hop:] + frames[..., 1:, :hop]
    return joined.reshape(*spectra.shape[:-2], -1)[..., :length]


def density(spectra: Spectra, sfreq: float) -> Floats:
    """One-sided power density, in squared units per hertz."""
    power: Floats = spectra.real**2 + spectra.imag**2
    return power * np.float32(2 / (sfreq * (spectra.shape[-1] - 1)))


def band_means(hertz: Floats, bands: Floats) -> Floats:
    """The (bins, bands) matrix that averages over each [low, high); zero for a band with no bin."""
    inside = (hertz[:, None] >= bands[:, 0]) & (hertz[:, None] < bands[:, 1])
    weights: Floats = (inside / np.maximum(inside.sum(axis=0), 1)).astype(np.float32)
    return weights


def smooth(values: Floats, frames: int) -> Floats:
    """Moving average over frames. Summed directly: a running sum would remember an artefact."""
    count = values.shape[-2]
    mirrored = np.pad(np.arange(count), (frames // 2, (frames - 1) // 2), "symmetric")
    shares = values.take(mirrored, axis=-2) / frames
    smoothed: Floats = shares[..., :count, :].copy()
    for shift in range(1, frames):
        smoothed += shares[..., shift : shift + count, :]
    return smoothed
