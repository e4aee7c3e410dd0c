"""The EEG's power in each epoch and band, with the night's noise taken out.

A least-squares denoiser shrinks the weak bands, and stagers read the ratios of bands. So power
is measured on the noisy signal, less iPSD's estimate of the noise, which has no such bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sleepear.dsp import frames
from sleepear.dsp.epochs import epoch_edges
from sleepear.dsp.frames import TINY
from sleepear.dsp.stretches import chunks
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Integers, Mask
from sleepear.staging.front_end_v1.lasting_noise import persistent_noise

_CHUNK_EPOCHS = 60
# How far a band moves from epoch to epoch, and over a night, as a share of its mean.
_STEP, _RANGE = 0.35, 1.0


@dataclass(frozen=True, eq=False)
class EpochSpectra:
    """Densities as (good epochs, bins), the noise in them and that noise's error."""

    hertz: Floats
    total: Floats
    noise: Floats
    noise_error: Floats

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise.any())

    def with_noise_left_in(self) -> "EpochSpectra":
        return EpochSpectra(self.hertz, self.total, 0 * self.noise, 0 * self.noise_error)


@dataclass(frozen=True, eq=False)
class BandPowers:
    """Densities as (good epochs, bands), and their standard errors before smoothing."""

    power: Floats
    error: Floats


def epoch_spectra(samples: Floats, sfreq: float, good: Mask, *, with_noise: bool) -> EpochSpectra:
    hertz = frames.frequencies(sfreq)
    starts = epoch_edges(len(good), sfreq)[:-1][good]
    means = [_quiet_mean(samples, sfreq, chunk) for chunk in chunks(starts, _CHUNK_EPOCHS)]
    total = np.concatenate(means) + TINY
    noise, noise_error = persistent_noise(hertz, total) if with_noise else (0 * total, 0 * total)
    return EpochSpectra(hertz, total, noise, noise_error)


def band_powers(spectra: EpochSpectra, bands: Floats) -> BandPowers:
    """Where noise buries a band, borrow from neighbouring epochs and from the night's mean."""
    means = frames.band_means(spectra.hertz, bands)
    total, noise, noise_error = (
        each @ means for each in (spectra.total, spectra.noise, spectra.noise_error)
    )
    if not spectra.is_noisy:
        return BandPowers(total, noise)
    observations = EPOCH_SECONDS * (means > 0).sum(axis=0)
    error = np.sqrt(noise * np.maximum(total, noise) / observations + noise_error**2) + 1e-4 * total
    columns = [_smoothed(*pair) for pair in zip((total - noise).T, error.T, strict=True)]
    return BandPowers(np.stack(columns, axis=1), error)


def _quiet_mean(samples: Floats, sfreq: float, starts: Integers) -> Floats:
    """Each epoch's mean spectrum, in which bursts of muscle and gaps count for little."""
    length = int(EPOCH_SECONDS * sfreq)
    epochs = np.zeros((len(starts), length), np.float32)
    for row, start in zip(epochs, starts, strict=True):
        piece = samples[start : start + length]
        row[: len(piece)] = piece
    density = frames.density(frames.analyse(epochs, sfreq), sfreq)[:, 1:-1]
    present = np.isfinite(density[..., :1])
    # An epoch in which every second has a small gap is better zero-filled than empty.
    if (riddled := present.mean(axis=(1, 2)) < 0.5).any():
        filled = frames.analyse(np.nan_to_num(epochs[riddled]), sfreq)
        density[riddled], present[riddled] = frames.density(filled, sfreq)[:, 1:-1], True
    density = np.nan_to_num(density, copy=False)
    high = frames.band_means(frames.frequencies(sfreq), np.array([[30, 112]]))
    level = frames.smooth(density @ high, 3) + TINY
    quiet = np.quantile(np.where(present, level, level.max()), 0.25, axis=1, keepdims=True)
    weights = present * np.minimum(2 * quiet / level, 1) ** 2
    mean: Floats = (weights.transpose(0, 2, 1) @ density)[:, 0] / weights.sum(axis=1)
    return mean.astype(np.float64)


def _smoothed(observed: Floats, error: Floats) -> Floats:
    """The most likely course of one band's power under a random walk about its mean."""
    typical_error = float(np.median(error))
    weights = 1 / (error**2 + typical_error**2)
    mean = max(float(np.average(observed, weights=weights)), 0.25 * typical_error)
    precision = (mean / error) ** 2
    coupling = np.full(len(observed), 1 / _STEP**2)
    neighbours = np.full(len(observed), 2.0)
    neighbours[0] -= 1
    neighbours[-1] -= 1
    system = np.stack([-coupling, precision + 1 / _RANGE**2 + neighbours * coupling, -coupling])
    course = linalg.solve_banded((1, 1), system, precision * observed + mean / _RANGE**2)
    bounded: Floats = np.maximum(course, np.minimum(0.2 * mean, error))
    return bounded
