"""Estimate the noise spectrum from the frequencies at which EEG has little power.

Above 24 Hz a spectrum is fitted as white noise plus muscle, which are then continued down to 0 Hz.
A cautious fit also offers a falling EEG tail, and counts as noise only what that cannot explain.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.dsp.stretches import spread_pieces
from sleepear.recording import Floats

# Mains hum at 50, 60, 100 and 120 Hz, and the notches that remove it, lie between these bands.
# Past 112 Hz most devices at 256 Hz roll off.
_FIT_BANDS = np.array(
    [(24, 29), (29, 34), (34, 39), (39, 45), (68, 76), (76, 83), (83, 90), (90, 97), (103, 112)]
)
_EEG_TAIL_EXPONENT = -3.0
_DEAD_BAND_RATIO = 10 ** (-25 / 10)
_EDGE_RATIO = 10 ** (-6 / 10)


def muscle_shape(hertz: Floats, corner: float = 72, order: int = 4) -> Floats:
    """Surface EMG power, about 1 at its peak: a band-pass from 15 Hz to the corner."""
    rising, falling = (hertz / 15) ** 4, (hertz / corner) ** order
    shape: Floats = rising / (1 + rising) / (1 + falling) / 0.92
    return shape.astype(np.float32)


@dataclass(frozen=True)
class NoiseModel:
    """The noise fit for one recording.

    Attributes
    ----------
    hertz
        The frequency of each bin of the spectra to be fitted.
    edge
        The highest frequency that the device let through.
    """

    hertz: Floats
    edge: float

    @classmethod
    def for_spectra(cls, hertz: Floats, spectra: Floats) -> "NoiseModel":
        """Find the device's low-pass, if it has one, in a sample of a recording's spectra."""
        bands = _FIT_BANDS[_FIT_BANDS[:, 1] <= 0.9 * hertz[-1] + 0.5]
        levels = np.median(
            spectra.reshape(-1, len(hertz)) @ frames.band_means(hertz, bands), axis=0
        )
        plateau = levels[:3].mean()
        if levels[-1] >= plateau * _DEAD_BAND_RATIO:
            return cls(hertz, float(bands[-1, 1]))
        last_live = np.flatnonzero(levels >= plateau * _EDGE_RATIO)[-1]
        return cls(hertz, float(bands[max(last_live, 2), 1]))

    @classmethod
    def for_signal(cls, samples: Floats, sfreq: float) -> "NoiseModel":
        pieces = spread_pieces(samples, round(10 * sfreq), 60)
        spectra = frames.density(frames.analyse(pieces, sfreq), sfreq)
        return cls.for_spectra(frames.frequencies(sfreq), spectra)

    @property
    def has_high_band(self) -> bool:
        """Without it, white noise and muscle look alike."""
        return self.edge > 60

    @cached_property
    def shapes(self) -> Floats:
        """White noise, muscle, and muscle through a device that rolls off early; (3, bins)."""
        muscles = muscle_shape(self.hertz), muscle_shape(self.hertz, 62, 9)
        return np.stack([np.ones(len(self.hertz), np.float32), *muscles])

    def levels(self, density: Floats, *, cautious: bool = False) -> Floats:
        """The level of each shape, (..., 3), in spectra averaged over a few seconds."""
        means = frames.band_means(self.hertz, _FIT_BANDS[_FIT_BANDS[:, 1] <= self.edge])
        tail = (np.maximum(self.hertz, 24) / 24) ** _EEG_TAIL_EXPONENT
        shapes = np.vstack([self.shapes[:2], tail]) if cautious else self.shapes
        atoms = (shapes @ means).astype(np.float64)
        observed = (density @ means).astype(np.float64) + TINY
        scale = observed.mean(axis=-1, keepdims=True)
        observed = np.maximum(observed / scale, 1e-6)
        bins = (means > 0).sum(axis=0)
        # A periodogram's error is relative. Weighting by the data runs low, so refit once.
        first = _nonnegative_fit(atoms, observed, bins / observed**2)
        expected = np.maximum(first @ atoms, 1e-6)
        levels: Floats = _nonnegative_fit(atoms, observed, bins / expected**2) * scale
        if cautious:
            levels[..., 2] = 0
        return levels.astype(np.float32)

    def estimate(self, density: Floats, *, cautious: bool = False) -> Floats:
        """The noise density at every bin."""
        return self.levels(density, cautious=cautious) @ self.shapes


def _nonnegative_fit(atoms: Floats, observed: Floats, weights: Floats) -> Floats:
    """Weighted non-negative least squares for many rows at once, by trying each set of atoms."""
    count, bands = atoms.shape
    products = (atoms[:, None] * atoms).reshape(-1, bands)
    gram = (products @ weights.reshape(-1, bands).T).reshape(count, count, -1)
    moments = atoms @ (weights * observed).reshape(-1, bands).T
    best, best_gain = np.zeros_like(moments), np.zeros(moments.shape[1])
    for size in range(1, count + 1):
        for subset in map(list, combinations(range(count), size)):
            solved = np.zeros_like(moments)
            solved[subset] = _solve(gram[np.ix_(subset, subset)], moments[subset])
            gain = (solved * moments).sum(axis=0)
            better = (solved >= 0).all(axis=0) & (gain > best_gain)
            best, best_gain = np.where(better, solved, best), np.where(better, gain, best_gain)
    return best.T.reshape(*observed.shape[:-1], count)


def _solve(matrices: Floats, sides: Floats) -> Floats:
    """Gauss-Jordan with the systems along the last axis; LAPACK is slow on so many tiny ones."""
    for row in range(len(sides)):
        matrices[row, row] *= 1 + 1e-9
    for row in range(len(sides)):
        factors = matrices[:, row] / matrices[row, row]
        factors[row] = 0
        sides = sides - factors * sides[row]
        matrices = matrices - factors[:, None] * matrices[row]
    solved: Floats = sides / matrices.diagonal().T
    return solved
