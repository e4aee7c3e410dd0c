"""Make a signal at 100 Hz of which a stored night is every fifth sample.

In every fifth sample, 7 Hz cannot be told from 13, 27, 33 and 47 Hz. Their sum is shared out among
the five in the proportions of another night's epochs of the same stage. So what lies below about
5 Hz is real, and the rest is a guess that has seen the stages: it serves to train on, and to put
noise and the denoiser into the loop, but an agreement that is measured on it would be flattered.
"""

import numpy as np
from scipy import ndimage

from sleepear.dsp import frames
from training.data import N2, N3, BandNight, gamma_level

RATE, STEP = 100, 5
_HERTZ = frames.frequencies(RATE)
_FOLDED = np.abs((_HERTZ + 10) % 20 - 10).astype(int)
# What each bin gives to its fold. At 0 and 10 Hz its two sides fall together.
_FOLDING = np.eye(11, dtype=np.float32)[_FOLDED]
_FOLDING[(_HERTZ % 10 == 0) & (_HERTZ % 50 != 0)] *= 2
_KNOTS = np.log([1.7, 5.8, 9.8, 13.8, 21.5, 38])
_FROM_BANDS = np.array([np.interp(np.log(_HERTZ + 0.1), _KNOTS, unit) for unit in np.eye(6)])
_FRAMES = 60  # in an epoch


def unfolded(
    epochs: np.ndarray, stages: np.ndarray, donor: BandNight, rng: np.random.Generator
) -> np.ndarray:
    """From (epochs, 600). The samples are drawn given their sum, as those of a Gaussian process."""
    stored = epochs.ravel()
    seen = frames.density(_stuffed(stored), RATE)[:, :11] / STEP**2 + np.float32(1e-6)
    epoch = np.minimum(np.arange(len(seen)) // _FRAMES, len(epochs) - 1)
    mean = seen[:-1].reshape(len(epochs), _FRAMES, -1).mean(axis=1) * STEP**2
    median = np.median(seen[:-1].reshape(len(epochs), _FRAMES, -1), axis=1) * STEP**2 / np.log(2)

    shapes = _donated(median[:, 6:].mean(axis=1), stages, donor, rng)
    shapes *= (median[:, 5:] / (shapes @ _FOLDING)[:, 5:]).mean(axis=1, keepdims=True)
    shapes[:, :10] = np.maximum(mean - shapes[:, 10:] @ _FOLDING[10:], 0.3 * mean)[:, :10]
    variance = shapes[epoch]

    # A burst over all of the upper folds is muscle, and a narrow one in N2 or N3 a spindle.
    over = frames.smooth(seen * STEP**2 / median[epoch], 3)
    broad = over[:, 5:].mean(axis=1, keepdims=True)
    variance[:, 14:] *= np.maximum(broad - 0.6, 1)
    sigma = np.exp(-0.5 * ((_HERTZ - rng.uniform(12.2, 14.2)) / 0.9) ** 2).astype(np.float32)
    narrow = over @ (sigma @ _FOLDING) / sigma.sum() / np.maximum(broad[:, 0], 1) ** 0.5
    spindle = ndimage.uniform_filter1d(np.float32(narrow > 1.55), 2)
    course = np.where(np.isin(stages, (N2, N3))[epoch], 0.55 + 6 * spindle, 1)
    variance *= 1 + sigma * (course[:, None] - 1)

    white = frames.analyse(rng.standard_normal(STEP * len(stored), np.float32), RATE)
    drawn = frames.synthesise(white * np.sqrt(variance * RATE / 2), STEP * len(stored))
    shares = variance / (variance @ _FOLDING)[:, _FOLDED]
    drawn += frames.synthesise(_stuffed(stored - drawn[::STEP]) * shares, len(drawn))
    return drawn


def _stuffed(fifths: np.ndarray) -> frames.Spectra:
    """The frames of the samples with zeros between them, which hold each fold at all its places."""
    spread = np.zeros(STEP * len(fifths), np.float32)
    spread[::STEP] = STEP * fifths
    return frames.analyse(spread, RATE)


def _donated(
    loudness: np.ndarray, stages: np.ndarray, donor: BandNight, rng: np.random.Generator
) -> np.ndarray:
    """For each epoch the spectrum of the donor's that has the same stage and rank in loudness."""
    levels = np.c_[donor.levels, gamma_level(donor.levels, rng)]
    spectra = (10 ** (levels @ _FROM_BANDS / 10)).astype(np.float32)
    donor_loudness, chosen = (spectra @ _FOLDING)[:, 6:].mean(axis=1), np.zeros(len(stages), int)
    for stage in np.unique(stages):
        own, theirs = np.flatnonzero(stages == stage), np.flatnonzero(donor.stages == stage)
        ranks = loudness[own].argsort().argsort() * len(theirs) // len(own)
        chosen[own] = theirs[donor_loudness[theirs].argsort()][ranks]
    return spectra[chosen]
