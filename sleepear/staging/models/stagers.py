"""The pretrained stagers, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepear.errors import SleepearError, did_you_mean
from sleepear.recording import Floats
from sleepear.staging.features.night_features import Person
from sleepear.staging.features.yasa import SFREQ
from sleepear.staging.models.gssc_stager import check_gssc, gssc_log_probabilities
from sleepear.staging.models.waveform_stager import WaveformNetworks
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
    from_spectra
        The log-probabilities of the wake networks, which read the spectra before denoising.
    """

    epochs: Floats
    yasa_features: pd.DataFrame
    person: Person
    from_bands: Floats
    noise_db: Floats
    from_spectra: Floats | None = None


class Stager(NamedTuple):
    """`check` raises if it cannot be used."""

    log_probabilities: Callable[[StagerInput], Floats]
    check: Callable[[], None] = lambda: None


YASA = Stager(lambda seen: unsigned_yasa_logits(seen.yasa_features, seen.person))
OPTIONAL = {"gssc": Stager(lambda seen: gssc_log_probabilities(seen.epochs, SFREQ), check_gssc)}


def pretrained_stagers(waveform: WaveformNetworks) -> dict[str, Stager]:
    """Those that are always asked, by their names in a blend."""
    return {
        "spectra": Stager(lambda seen: np.asarray(seen.from_spectra)),
        "bands": Stager(lambda seen: seen.from_bands),
        "yasa": YASA,
        "waveform": Stager(lambda seen: waveform(seen.epochs)),
    }


def check_stager(name: str | None) -> None:
    if name is None:
        return
    if name not in OPTIONAL:
        raise SleepearError(
            f'There is no stager "{name}".{did_you_mean(str(name), OPTIONAL)} '
            f"Give {' or '.join(OPTIONAL)}, or leave it out."
        )
    OPTIONAL[name].check()
