"""A recording as the noise estimate sees it: the power of each epoch in 24 bands."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sleepear.dsp import frames
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Integers, Mask

# Frames of two seconds tell sweat, below 1 Hz, from slow waves.
FRAME_SECONDS = 2
# Fine where sleep has its rhythms. Mains hum, and the notches that remove it, lie in the gaps.
_EDGES = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5.5, 7, 8, 9.5, 11, 12.5, 14, 16, 19, 23, 26.5, 30])
_FAST = [(30, 35), (35, 40), (40, 45.5), (64, 76), (76, 96), (103, 112)]
BANDS = np.array([*pairwise(_EDGES), *_FAST]) - 0.25
CENTRES = BANDS.mean(axis=1)
WIDTHS = BANDS[:, 1] - BANDS[:, 0]
# Muscle shows here, and sleep hardly does.
FAST_BANDS = CENTRES > 23
_BLOCK_SECONDS = 1800
_FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class BandSpectra:
    """Densities as (epochs, bands). Bands that the rate does not reach, and lost epochs, are NaN.

    Attributes
    ----------
    mean, geometric
        The two means over the epoch's seconds. A transient lifts the first alone.
    quiet
        The mean of the seconds that have least muscle.
    seconds
        How many seconds of each epoch had signal.
    """

    mean: Floats
    geometric: Floats
    quiet: Floats
    seconds: Floats

    @classmethod
    def of_signal(cls, samples: Floats, sfreq: float) -> "BandSpectra":
        """For a signal without drift, in which gaps are NaN. A last, partial epoch counts too."""
        return cls.of_seconds(seconds_by_band(samples, sfreq))

    @classmethod
    def of_seconds(cls, power: Floats) -> "BandSpectra":
        """From densities as (epochs, seconds, bands), NaN for a second without signal."""
        present = power[..., 1:2] > 0
        reached = (power > 0).any(axis=(0, 1))
        power = np.where(power > 0, power, np.float32(_FLOOR))
        level = frames.smooth(power[..., FAST_BANDS & reached].sum(axis=2, keepdims=True), 2)
        level = np.where(present, level + _FLOOR, np.inf)
        seconds = present.sum(axis=1, keepdims=True)
        lower_quartile = np.take_along_axis(np.sort(level, axis=1), seconds // 4, axis=1)
        quietness = np.minimum(2 * np.where(seconds, lower_quartile, 0) / level, 1) ** 2

        def mean(values: Floats, weights: Floats | Mask) -> Floats:
            shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), _FLOOR)
            means = (shares.astype(np.float32).transpose(0, 2, 1) @ values)[:, 0]
            return np.where(reached & (seconds[:, 0] > 0), means, np.float32(np.nan))

        geometric = np.exp(mean(np.log(power), present))
        return cls(mean(power, present), geometric, mean(power, quietness), seconds[:, 0, 0] * 1.0)

    @classmethod
    def in_sequence(cls, pieces: Iterable["BandSpectra"]) -> "BandSpectra":
        by_field = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return cls(*map(np.concatenate, by_field))

    def without(self, epochs: Integers) -> "BandSpectra":
        """The spectra in which these epochs are lost."""
        lost = BandSpectra(*(each.copy() for each in vars(self).values()))
        lost.mean[epochs] = lost.geometric[epochs] = lost.quiet[epochs] = np.nan
        lost.seconds[epochs] = 0
        return lost

    @property
    def has_signal(self) -> Mask:
        return self.seconds > 0

    def __getitem__(self, epochs: Mask | slice) -> "BandSpectra":
        parts = (self.mean, self.geometric, self.quiet, self.seconds)
        return BandSpectra(*(part[epochs] for part in parts))


def band_matrix(sfreq: float) -> Floats:
    """The (bins, bands) matrix that averages frames; zero for bands near or past Nyquist."""
    reached = BANDS[:, 1] <= 0.91 * sfreq / 2
    means: Floats = frames.band_means(frames.frequencies(sfreq, FRAME_SECONDS), BANDS) * reached
    return means


def seconds_by_band(samples: Floats, sfreq: float) -> Floats:
    """Densities as (epochs, seconds, bands); NaN past the rate, or for a broken frame."""
    hop, means = frames.hop_length(sfreq, FRAME_SECONDS), band_matrix(sfreq)
    seconds = max(round(len(samples) / sfreq), 1)
    power = np.full((-(-seconds // EPOCH_SECONDS) * EPOCH_SECONDS, len(BANDS)), np.nan, np.float32)
    for first in range(0, seconds, _BLOCK_SECONDS):
        block = np.arange(first, min(first + _BLOCK_SECONDS, seconds))
        rows = frames.centred_on(samples, np.rint((block + 0.5) * sfreq).astype(int), hop)
        lost = np.isnan(rows)
        rows[lost] = 0
        kept = 1 - lost.mean(axis=1, keepdims=True)
        density = frames.density(frames.transform(rows), sfreq) @ means
        known = (kept >= 0.9) & means.any(axis=0)
        power[block] = np.where(known, density / np.maximum(kept, 0.9), np.nan)
    return power.reshape(-1, EPOCH_SECONDS, len(BANDS))


def pooled(densities: Floats, bands: Floats) -> Floats:
    """The mean density in each of these wider `bands`, whose edges are among those of `BANDS`."""
    inside = (CENTRES[:, None] > bands[:, 0]) & (CENTRES[:, None] < bands[:, 1])
    used = inside.any(axis=1)
    weights = (inside * WIDTHS[:, None])[used]
    means: Floats = densities[..., used] @ (weights / weights.sum(axis=0))
    return means


def spread_over(hertz: Floats) -> Floats:
    """The (bands, bins) matrix that interpolates between the centres of the bands."""
    basis = [np.interp(hertz, CENTRES, unit) for unit in np.eye(len(BANDS))]
    return np.array(basis, np.float32)
