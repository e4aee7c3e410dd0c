"""The blend of the priors of formats 1 and 2, whose files lack its numbers."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from sleepear.hypnogram import STAGES, Stage
from sleepear.recording import Floats
from sleepear.staging.models.stagers import OPTIONAL, YASA, StagerInput

_WAKE = STAGES.index(Stage.W)
_Ends = tuple[float, float]


@dataclass(frozen=True)
class RampedBlend:
    """The band classifier and YASA's, with weights that run along ramps between two ends.

    Attributes
    ----------
    enough_epochs, enough_sleep_share
        YASA scales its features over the night, which needs hours of it and more than one stage.
    noisy_db, yasa_weights, least_yasa_weight
        It has seen no noise, so it counts less where there was much.
    tempered_db, inverse_temperatures
        What is restored from under noise looks surer than it is.
    peak_gain, peak_epochs, whole_night_epochs
        How far a peak in the odds of wake is raised over the median of this many epochs, in a night
        of this length.
    """

    enough_epochs: _Ends
    enough_sleep_share: _Ends
    yasa_weights: _Ends
    least_yasa_weight: float
    optional_weight: float = 0.6
    noisy_db: _Ends = (1, 5)
    tempered_db: _Ends = (1, 8)
    inverse_temperatures: _Ends = (1, 0.5)
    peak_gain: float = 1.8
    peak_epochs: int = 5
    whole_night_epochs: _Ends = (240, 600)

    def __call__(self, seen: StagerInput, optional: str | None) -> Floats:
        """The log-probabilities of format 2. Format 1 has a rule of its own in `front_end_v1`."""
        full, least = (
            np.interp(seen.noise_db, self.noisy_db, self.yasa_weights),
            self.least_yasa_weight,
        )
        weight = (least + self.suits_yasa(seen.from_bands) * (full - least))[:, None]
        blended = (1 - weight) * seen.from_bands + weight * YASA.log_probabilities(seen)
        if optional is None:
            blended[:, _WAKE] += self._brief_awakenings(blended, seen.noise_db)
        else:
            blended += self.optional_weight * (OPTIONAL[optional].log_probabilities(seen) - blended)
        tempering = np.interp(seen.noise_db, self.tempered_db, self.inverse_temperatures)[:, None]
        normalised: Floats = special.log_softmax(tempering * blended, axis=1)
        return normalised

    def suits_yasa(self, from_bands: Floats) -> float:
        """From 0 to 1, how far the recording is like a whole night."""
        asleep = float(np.mean(from_bands.argmax(axis=1) != _WAKE))
        return _ramp(len(from_bands), self.enough_epochs) * _ramp(asleep, self.enough_sleep_share)

    def _brief_awakenings(self, blended: Floats, noise_db: Floats) -> Floats:
        """What to add to the log-odds of wake, whose peaks the features have flattened."""
        odds = blended[:, _WAKE] - special.logsumexp(blended[:, _WAKE + 1 :], axis=1)
        peaks = (odds - ndimage.median_filter(odds, self.peak_epochs, mode="nearest")).clip(0)
        trust = _ramp(len(odds), self.whole_night_epochs) * np.interp(
            noise_db, self.noisy_db, (1, 0)
        )
        raised: Floats = self.peak_gain * trust * peaks
        return raised


# By format. All were chosen on the development recordings, and none may change.
RAMPED_BLENDS = {
    1: RampedBlend((20, 240), (0.15, 0.35), (0.7, 0.4), 0.2),
    2: RampedBlend((10, 120), (0.1, 0.3), (0.55, 0.35), 0.15),
}


def _ramp(value: float, ends: _Ends) -> float:
    return float(np.interp(value, ends, (0, 1)))
