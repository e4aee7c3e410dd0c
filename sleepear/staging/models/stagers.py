"""The pretrained stagers, behind one interface, and their blend."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, special

from sleepear.errors import SleepearError, did_you_mean
from sleepear.hypnogram import STAGES, Stage
from sleepear.recording import Floats
from sleepear.staging.features.night_features import Person
from sleepear.staging.features.yasa import SFREQ
from sleepear.staging.models.gssc_stager import check_gssc, gssc_log_probabilities
from sleepear.staging.models.yasa_stager import unsigned_yasa_logits

_WAKE = STAGES.index(Stage.W)
# All of these were chosen on the development recordings. Each pair is the two ends of a ramp.
# YASA scales its features over the night, which needs an hour of it and more than one stage.
_ENOUGH_EPOCHS, _ENOUGH_SLEEP_SHARE = (10, 120), (0.1, 0.3)
# It has seen no noise, so it counts less where there was much.
_NOISY_DB = (1, 5)
_YASA_WEIGHT, _YASA_WEIGHT_IN_NOISE, _LEAST_YASA_WEIGHT = 0.55, 0.35, 0.15
_OPTIONAL_WEIGHT = 0.6
# What is restored from under noise looks surer than it is.
_TEMPERED_DB, _TEMPERING = (1, 8), (1, 0.5)
# How far a peak in the odds of wake is raised over the median of this many epochs, in a night of
# this length. In a nap it gave more false awakenings than true ones.
_PEAK_GAIN, _PEAK_EPOCHS, _WHOLE_NIGHT_EPOCHS = 1.8, 5, (240, 600)


@dataclass(frozen=True, eq=False)
class StagerInput:
    """The usable epochs of a channel, denoised and matched to the scalp; one row for each.

    Attributes
    ----------
    epochs
        Microvolts at 100 Hz.
    from_bands
        The log-probabilities of our band-power classifier.
    noise_db
        How far noise lifted the five classical bands, on average, before it was taken out.
    """

    epochs: Floats
    yasa_features: pd.DataFrame
    person: Person
    from_bands: Floats
    noise_db: Floats


class Stager(NamedTuple):
    """`check` raises if it cannot be used."""

    log_probabilities: Callable[[StagerInput], Floats]
    check: Callable[[], None] = lambda: None


YASA = Stager(lambda seen: unsigned_yasa_logits(seen.yasa_features, seen.person))
OPTIONAL = {"gssc": Stager(lambda seen: gssc_log_probabilities(seen.epochs, SFREQ), check_gssc)}


def check_stager(name: str | None) -> None:
    if name is None:
        return
    if name not in OPTIONAL:
        raise SleepearError(
            f'There is no stager "{name}".{did_you_mean(str(name), OPTIONAL)} '
            f"Give {' or '.join(OPTIONAL)}, or leave it out."
        )
    OPTIONAL[name].check()


def blend(seen: StagerInput, optional: str | None) -> Floats:
    """Log-probabilities from our own classifier, YASA's and, if named, an optional stager."""
    asleep = float(np.mean(seen.from_bands.argmax(axis=1) != _WAKE))
    suits_yasa = _ramp(len(seen.epochs), _ENOUGH_EPOCHS) * _ramp(asleep, _ENOUGH_SLEEP_SHARE)
    full = np.interp(seen.noise_db, _NOISY_DB, (_YASA_WEIGHT, _YASA_WEIGHT_IN_NOISE))
    weight = (_LEAST_YASA_WEIGHT + suits_yasa * (full - _LEAST_YASA_WEIGHT))[:, None]
    blended = (1 - weight) * seen.from_bands + weight * YASA.log_probabilities(seen)
    if optional is None:
        blended[:, _WAKE] += _brief_awakenings(blended, seen.noise_db)
    else:
        blended += _OPTIONAL_WEIGHT * (OPTIONAL[optional].log_probabilities(seen) - blended)
    tempering = np.interp(seen.noise_db, _TEMPERED_DB, _TEMPERING)[:, None]
    normalised: Floats = special.log_softmax(tempering * blended, axis=1)
    return normalised


def _brief_awakenings(blended: Floats, noise_db: Floats) -> Floats:
    """What to add to the log-odds of wake, whose peaks the features' averages have flattened."""
    odds = blended[:, _WAKE] - special.logsumexp(blended[:, _WAKE + 1 :], axis=1)
    peaks = (odds - ndimage.median_filter(odds, _PEAK_EPOCHS, mode="nearest")).clip(0)
    trusted = _ramp(len(odds), _WHOLE_NIGHT_EPOCHS) * np.interp(noise_db, _NOISY_DB, (1, 0))
    raised: Floats = _PEAK_GAIN * trusted * peaks
    return raised


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.interp(value, ends, (0, 1)))
