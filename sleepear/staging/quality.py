"""Find the epochs that cannot be scored."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sleepear.dsp.epochs import epoch_count, epoch_edges
from sleepear.dsp.flat_and_clipped import SAMPLE_STATES, blanked, sample_states
from sleepear.dsp.frames import band_means
from sleepear.hypnogram import GOOD_QUALITY
from sleepear.recording import Floats, Mask, Recording, runs
from sleepear.staging.features.band_powers import EpochSpectra

# People score through the clipped peaks of a movement; nobody can through a gap.
MOST_LOST_SHARE, MOST_FAULTY_SHARE = 0.1, 0.25
_SLOW_ALPHA_FAST = np.array([(1.5, 4.5), (6.5, 12.5), (23.5, 34.5)])
_FLAT_EPOCH, _FLAT_RUN, _LOOSE_EPOCHS = 1.5, 1.2, 10
_BURIED_THETA_SHARE = 0.75


class Screened(NamedTuple):
    """The samples with NaN wherever they are of no use, and the quality of each whole epoch."""

    samples: Floats
    quality: tuple[str, ...]


def screen(recording: Recording) -> Screened:
    """Lose the epochs with too much missing, flat or clipped signal, under the main reason."""
    faulty = sample_states(recording)
    samples = blanked(recording.samples, faulty)
    quality = []
    edges = epoch_edges(epoch_count(recording.duration), recording.sfreq)
    for first, end in pairwise(edges):
        lost = np.count_nonzero(faulty[first:end] >= SAMPLE_STATES.index("flat")) / (end - first)
        spoilt = np.count_nonzero(faulty[first:end]) / (end - first)
        if lost > MOST_LOST_SHARE or spoilt > MOST_FAULTY_SHARE:
            quality.append(SAMPLE_STATES[1 + np.bincount(faulty[first:end])[1:].argmax()])
            samples[first:end] = np.nan
        else:
            quality.append(GOOD_QUALITY)
    return Screened(samples, tuple(quality))


def loose_epochs(spectra: EpochSpectra) -> Mask:
    """The rows that lie in a long run of flat spectra, as from an electrode that has come loose."""
    slow, alpha, fast = (spectra.total @ band_means(spectra.hertz, _SLOW_ALPHA_FAST)).T
    # Muscle can be stronger than the slow waves, but is never close to flat.
    rise = np.maximum.reduce([slow / fast, alpha / fast, fast / slow])
    loose = np.zeros(len(rise), bool)
    flat = ndimage.median_filter(rise, 3, mode="nearest") < _FLAT_EPOCH
    for first, end in runs(flat):
        is_long = end - first >= min(_LOOSE_EPOCHS, len(rise))
        loose[first:end] = is_long and np.median(rise[first:end]) < _FLAT_RUN
    return loose


def signal_notes(spectra: EpochSpectra) -> tuple[str, ...]:
    """A warning for a night in which noise buries the rhythms that staging rests on."""
    theta = band_means(spectra.hertz, np.array([(3.5, 7.5)]))
    share = float(np.median(spectra.noise @ theta / (spectra.total @ theta)))
    if share < _BURIED_THETA_SHARE:
        return ()
    return (
        f"Noise makes up {min(share, 1):.0%} of even the theta band, so the stages are unreliable. "
        "Check the electrodes.",
    )
