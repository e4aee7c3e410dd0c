"""The pretrained stagers, behind one interface, and their blend."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sleepear.errors import SleepearError, did_you_mean
from sleepear.hypnogram import STAGES, Stage
from sleepear.recording import Floats
from sleepear.staging.features.night_features import Person
from sleepear.staging.features.yasa import SFREQ
from sleepear.staging.models.gssc_stager import check_gssc, gssc_log_probabilities
from sleepear.staging.models.yasa_stager import unsigned_yasa_logits

# YASA scales its features over the night, which needs an hour of it and more than one stage. Its
# weight runs between these, which were chosen on the development recordings.
_WHOLE_NIGHT_EPOCHS, _WHOLE_NIGHT_SLEEP_SHARE = (10, 120), (0.1, 0.3)
_YASA_WEIGHTS, _OPTIONAL_WEIGHT = (0.15, 0.5), 0.6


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
        How far noise lifted the bands of sleep before it was taken out.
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
    asleep = np.mean(seen.from_bands.argmax(axis=1) != STAGES.index(Stage.W))
    whole_night = np.interp(len(seen.epochs), _WHOLE_NIGHT_EPOCHS, (0, 1))
    whole_night *= np.interp(asleep, _WHOLE_NIGHT_SLEEP_SHARE, (0, 1))
    weight = np.interp(whole_night, (0, 1), _YASA_WEIGHTS)
    blended = (1 - weight) * seen.from_bands + weight * YASA.log_probabilities(seen)
    if optional is not None:
        blended += _OPTIONAL_WEIGHT * (OPTIONAL[optional].log_probabilities(seen) - blended)
    normalised: Floats = special.log_softmax(blended, axis=1)
    return normalised
