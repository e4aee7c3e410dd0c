"""The noise that is there all night, which is the device's.

Muscle that comes and goes is the sleeper's, and marks wake. So noise counts only if it shows even
in the quietest quarter of the night.
"""

import numpy as np

from sleepear.denoising.spectral.noise_fit import NoiseModel
from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.recording import Floats

# From the first share of the beta band, noise begins to count; from the second, all of it does.
_WHITE_SHARES, _MUSCLE_SHARES = (0.03, 0.08), (0.35, 0.6)
# The same for the ratio of 27-33 Hz to 15-21 Hz, which is about 0.3 in sleep and 1 in noise.
_FLATNESS = (0.45, 0.7)
# How far each estimate may be off, as a share of itself.
_WHITE_ERROR, _PLATEAU_ERROR, _MUSCLE_ERROR = 0.03, 0.06, 0.25
# Neither white noise nor muscle falls this far from 30 to 100 Hz, so a filter is at work.
_FILTERED_RATIO = 10 ** (-14 / 10)


def persistent_noise(hertz: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The noise density in each epoch, and its error, both shaped like `total`."""
    model = NoiseModel.for_spectra(hertz, total)
    high, middle = _band(hertz, total, 90, 112), _band(hertz, total, 24, 39)
    if model.has_high_band and np.median(high / middle) > _FILTERED_RATIO:
        return _from_high_band(model, total)
    return _from_plateau(model, total)


def _from_high_band(model: NoiseModel, total: Floats) -> tuple[Floats, Floats]:
    def persistence(noise: Floats, limits: tuple[float, float]) -> float:
        share = _band(model.hertz, noise, 15.5, 30.5) / _band(model.hertz, total, 15.5, 30.5)
        return float(np.interp(np.quantile(share, 0.25), limits, (0, 1)))

    levels = model.levels(total, cautious=True)
    white = levels[:, :1] * model.shapes[0]
    muscle = np.maximum(model.estimate(total) - white, 0)
    muscle *= persistence(levels[:, 1:] @ model.shapes[1:], _MUSCLE_SHARES)
    if muscle.any():
        muscle = _within(muscle, total - white)
    else:
        white *= persistence(white, _WHITE_SHARES)
    return white + muscle, _WHITE_ERROR * white + _MUSCLE_ERROR * muscle


def _from_plateau(model: NoiseModel, total: Floats) -> tuple[Floats, Floats]:
    """Behind a low-pass, or at a low rate: where the spectrum has gone flat, all of it is noise."""
    hertz = model.hertz
    flatness = _band(hertz, total, 26.5, 33.5) / _band(hertz, total, 14.5, 21.5)
    weight = float(np.interp(np.quantile(flatness, 0.25), _FLATNESS, (0, 1)))
    # The night's own shape above 24 Hz holds the filter, whatever that is.
    shape = np.median(total / _band(hertz, total, 23.5, 32.5), axis=0)
    live = (hertz > 23.5) & (hertz < 46) & (shape > 0.05)
    level = (total[:, live] / shape[live]).mean(axis=1, keepdims=True)
    # White noise cannot leave less power at 10 Hz than at 30 Hz; muscle does.
    is_muscle = np.quantile(_band(hertz, total, 7.5, 13.5) / level, 0.25) < 0.9
    below = np.minimum(model.shapes[1], 1) if is_muscle else model.shapes[0]
    noise = level * np.where(hertz > 23.5, shape, below)
    noise = weight * (_within(noise, total) if is_muscle else noise)
    return noise, (_MUSCLE_ERROR if is_muscle else _PLATEAU_ERROR) * noise


def _within(muscle: Floats, room: Floats) -> Floats:
    """Muscles differ in how fast they fade toward 0 Hz; the night shows the most it can be."""
    capped: Floats = muscle * np.clip(np.quantile(room / (muscle + TINY), 0.25, axis=0), 0, 1)
    return capped


def _band(hertz: Floats, density: Floats, low: float, high: float) -> Floats:
    return density @ frames.band_means(hertz, np.array([[low, high]]))
