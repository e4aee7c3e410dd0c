"""The pretrained stagers, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from sleepear.errors import SleepearError, did_you_mean
from sleepear.recording import Floats
from sleepear.staging.features.night_features import Person
from sleepear.staging.features.yasa import SFREQ
from sleepear.staging.models.gssc_stager import check_gssc, gssc_log_probabilities
from sleepear.staging.models.yasa_stager import unsigned_yasa_logits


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
