"""Which way up a signal of NREM sleep is. An ear derivation has no agreed polarity."""

import numpy as np
from scipy import ndimage

from sleepear.microstructure.traces import SFREQ
from sleepear.recording import Floats

_HALF_A_WAVE = SFREQ // 2
# Brings a correlation to the size of the other two cues.
_COUPLING_WEIGHT = 4


def is_upside_down(delta: Floats, sigma: Floats) -> bool:
    """From the signal in these two bands. The answer is the opposite for its negative.

    Upright, troughs are sharper than crests, a large wave begins downwards, and sigma activity
    rides on the crests. Of 18 people who were recorded alike, each cue misjudged one to three and
    their sum none. Amplitudes are clipped, so that no artefact decides.
    """
    wave = np.clip(delta / delta.std(), -3, 3)
    wave = (wave - wave.mean()) / wave.std()
    power = ndimage.uniform_filter1d(wave**2, _HALF_A_WAVE)
    growth = np.roll(power, -_HALF_A_WAVE) - np.roll(power, _HALF_A_WAVE)
    activity = np.minimum(np.abs(sigma), 4 * np.median(np.abs(sigma)))
    sharp_crests, begins_upwards = np.mean(wave**2 * wave), np.mean(wave * growth)
    sigma_on_crests = _COUPLING_WEIGHT * np.corrcoef(wave, activity)[0, 1]
    return bool(sharp_crests + begins_upwards > sigma_on_crests)
