"""Filter a night so that YASA's classifier sees the spectrum of scalp EEG."""

import numpy as np

from sleepear.dsp import frames
from sleepear.dsp.stretches import by_block
from sleepear.recording import Floats
from sleepear.staging.features.yasa import SFREQ

_EDGES = np.array([0.5, 1.5, 3, 4, 7, 9.5, 12.5, 16, 23, 30, 40]) - 0.25
FINE_BANDS = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)
# Wake differs most from person to person and from site to site, so it says least about the site.
_STAGE_WEIGHTS = np.array([0.3, 1, 1, 1, 1])
_CHUNK_EPOCHS = 40  # stays in the processor's cache


def template_gains(
    power: Floats, probabilities: Floats, templates: Floats, bands: Floats = FINE_BANDS
) -> Floats:
    """The gain in dB, for each fine band, that takes the night to the scalp templates.

    Each epoch is held against the template of its own likely stage, so that a night of wake is
    not bent into the shape of sleep. The curve is smooth, which keeps a person's own peaks.
    """
    weights = probabilities * _STAGE_WEIGHTS
    misfit = weights.sum(axis=0) @ templates - weights.sum(axis=1) @ (10 * np.log10(power))
    position = np.log(bands.mean(axis=1) + 2)
    curve = np.polynomial.Polynomial.fit(position, misfit / weights.sum(), 3)
    gains: Floats = curve(position)
    return gains


def equalised(epochs: Floats, gains: Floats, bands: Floats = FINE_BANDS) -> Floats:
    """Apply gains in dB, for the night or for each epoch, with no step between epochs."""
    hertz = frames.frequencies(SFREQ)
    basis = np.stack([np.interp(hertz, bands.mean(axis=1), unit) for unit in np.eye(len(bands))])
    factors = (10 ** (np.atleast_2d(gains) @ basis / 20)).astype(np.float32)
    hop, length = frames.hop_length(SFREQ), epochs.shape[1]

    def filtered(piece: Floats, offset: int) -> Floats:
        spectra = frames.analyse(piece, SFREQ)
        epoch_of_frame = (offset + hop * np.arange(len(spectra))) // length
        spectra *= factors.take(epoch_of_frame, axis=0, mode="clip")
        return frames.synthesise(spectra, len(piece))

    return by_block(filtered, epochs.ravel(), _CHUNK_EPOCHS * length, hop).reshape(epochs.shape)
