"""Filter a night so that YASA's classifier sees the spectrum of scalp EEG."""

import numpy as np

from sleepear.denoising.spectral.noise import TINY
from sleepear.dsp import frames
from sleepear.recording import Floats
from sleepear.staging.features.yasa import SFREQ

_EDGES = np.array([0.5, 1.5, 2.5, 4.5, 6.5, 8.5, 11.5, 15.5, 21.5, 29.5, 39.5])
FINE_BANDS = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)
_CENTRES = FINE_BANDS.mean(axis=1)
# Wake differs most from person to person and from site to site, so it says least about the site.
_STAGE_WEIGHTS = np.array([0.3, 1, 1, 1, 1])


def template_gains(power: Floats, probabilities: Floats, templates: Floats) -> Floats:
    """The gain in dB, for each fine band, that takes the night to the scalp templates.

    Each epoch is held against the template of its own likely stage, so that a night of wake is
    not bent into the shape of sleep. The curve is smooth, which keeps a person's own peaks.
    """
    weights = probabilities * _STAGE_WEIGHTS
    misfit = weights.sum(axis=0) @ templates - weights.sum(axis=1) @ (10 * np.log10(power))
    curve = np.polynomial.Polynomial.fit(np.log(_CENTRES + 2), misfit / weights.sum(), 3)
    gains: Floats = curve(np.log(_CENTRES + 2))
    return gains


def restoring_gains(epochs: Floats, power: Floats) -> Floats:
    """The gains in dB, as (epochs, fine bands), that give each epoch the stated power."""
    density = frames.density(frames.analyse(epochs, SFREQ), SFREQ)[:, 1:-1].mean(axis=1)
    present = density @ frames.band_means(frames.frequencies(SFREQ), FINE_BANDS)
    gains: Floats = 10 * np.log10(power / (present + TINY))
    return gains


def equalised(epochs: Floats, gains: Floats) -> Floats:
    """Apply gains in dB, for the night or for each epoch, with no step between epochs."""
    hertz = frames.frequencies(SFREQ)
    basis = np.stack([np.interp(hertz, _CENTRES, unit) for unit in np.eye(len(_CENTRES))])
    factors = (10 ** (np.atleast_2d(gains) @ basis / 20)).astype(np.float32)
    spectra = frames.analyse(epochs.ravel(), SFREQ)
    epoch_of_frame = np.arange(len(spectra)) * frames.hop_length(SFREQ) // epochs.shape[1]
    spectra *= factors.take(epoch_of_frame, axis=0, mode="clip")
    return frames.synthesise(spectra, epochs.size).reshape(epochs.shape)
