"""Ask of each epoch whether it holds EEG at all, and whether the person is awake.

The networks read the spectra before denoising, since a denoiser cannot tell all of the sleeper's
own muscle from noise. They see two hours around an epoch and nothing else of the file.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, special

from sleepear.denoising.spectral.band_spectra import CENTRES, BandSpectra
from sleepear.hypnogram import EPOCH_SECONDS, STAGES
from sleepear.networks import Networks
from sleepear.recording import Floats, Mask
from sleepear.staging.periods import PeriodRule

DILATIONS = (1, 2, 4, 8, 16, 32, 1)
# The outputs are the stages, and then signal without EEG.
NO_EEG_CLASS = len(STAGES)
# Above this, recorders differ more than people do.
_BANDS = CENTRES < 40
_STEADY_EPOCHS, _NEAR_EPOCHS, _WIDE_EPOCHS = 9, 21, 121


@dataclass(frozen=True, eq=False)
class Wakefulness:
    """A row for each epoch.

    Attributes
    ----------
    no_eeg
        Whether the signal holds no EEG.
    log_probabilities
        Those of the five stages, given that it does; NaN without signal.
    """

    no_eeg: Mask
    log_probabilities: Floats

    @property
    def asleep(self) -> Floats:
        """The probability of sleep; NaN without EEG."""
        return np.where(self.no_eeg, np.nan, 1 - np.exp(self.log_probabilities[:, 0]))

    def __getitem__(self, epochs: slice) -> "Wakefulness":
        return Wakefulness(self.no_eeg[epochs], self.log_probabilities[epochs])


class WakeNetworks(Networks):
    """The networks that read the spectra before denoising.

    Among the constants, `periods` is a `PeriodRule`. There is no EEG for as long as the probability
    of that exceeds `no_eeg_threshold`, if it also exceeds `no_eeg_peak` in that time.
    """

    NAME = "wake"

    def __call__(self, spectra: BandSpectra) -> Wakefulness:
        """Lost epochs are passed over, so that their neighbours meet."""
        present = spectra.has_signal
        logits = np.full((len(present), NO_EEG_CLASS + 1), np.nan, np.float32)
        logits[present] = self._logits(spectra[present])
        likely = special.softmax(logits, axis=1)[:, NO_EEG_CLASS]
        peak, threshold = self.constants["no_eeg_peak"], self.constants["no_eeg_threshold"]
        no_eeg = ndimage.binary_propagation(likely > peak, mask=likely > threshold)
        if no_eeg.any():  # asked again, so that it is no part of the others' surroundings
            logits[present & ~no_eeg] = self._logits(spectra[present & ~no_eeg])
        return Wakefulness(no_eeg, special.log_softmax(logits[:, :NO_EEG_CLASS], axis=1))

    @property
    def rule(self) -> PeriodRule:
        return PeriodRule(**self.constants["periods"])

    def find_eeg(self, spectra: BandSpectra) -> bool:
        """Whether most epochs clearly hold EEG."""
        likely = special.softmax(self._logits(spectra[spectra.has_signal]), axis=1)[:, NO_EEG_CLASS]
        return bool(2 * np.sum(likely < self.constants["no_eeg_threshold"]) > len(likely))

    def _logits(self, spectra: BandSpectra) -> Floats:
        if not len(spectra.seconds):
            return np.empty((0, NO_EEG_CLASS + 1))
        inputs = wake_inputs(spectra)
        logits: Floats = np.mean(
            [self.in_context(n, inputs, DILATIONS) for n in self.names], axis=0
        )
        return logits


load_wake_networks = cache(WakeNetworks.shipped)


def wake_inputs(spectra: BandSpectra) -> Floats:
    """A row for each epoch. All are ratios, so gain and unit do not matter."""
    mean, geometric, quiet = (
        np.log(each[:, _BANDS]) for each in (spectra.mean, spectra.geometric, spectra.quiet)
    )
    in_rhythms = (CENTRES[_BANDS] > 3) & (CENTRES[_BANDS] < 16)
    shape = quiet - quiet[:, in_rhythms].mean(axis=1, keepdims=True)
    over_fastest = quiet - quiet[:, -2:].mean(axis=1, keepdims=True)
    # From one epoch to the next, the shape of noise changes by chance alone.
    change = np.abs(np.diff(shape, axis=0, prepend=shape[1:2] if len(shape) > 1 else shape))
    restlessness = ndimage.uniform_filter1d(change, _STEADY_EPOCHS, axis=0)

    def over_median(epochs: int) -> Floats:
        # Band by band, since SciPy is far quicker in one dimension.
        around = [ndimage.median_filter(band, min(epochs, len(band))) for band in quiet.T]
        excess: Floats = np.arcsinh(2 * (quiet - np.transpose(around)))
        return excess

    inputs: Floats = np.column_stack(
        [
            shape.clip(-9, 9) / 2,
            np.arcsinh(4 * over_fastest) / 2,
            np.arcsinh(6 * (mean - quiet)) / 2,
            np.log((mean - geometric).clip(0) + 0.05) + 1,
            np.log(restlessness.clip(0) + 0.05) + 1,
            over_median(_NEAR_EPOCHS),
            over_median(_WIDE_EPOCHS),
            np.full(len(quiet), np.log(min(len(quiet), _NEAR_EPOCHS)) / 2 - 1),
            spectra.seconds / EPOCH_SECONDS - 1,
        ]
    ).astype(np.float32)
    return inputs
