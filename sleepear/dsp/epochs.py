"""Where the 30 s epochs of a recording lie."""

import numpy as np

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import MINIMUM_SFREQ, Integers


def epoch_count(duration: float) -> int:
    # A rate that is rounded in the header must not cost the last epoch.
    return int((duration + 0.05) // EPOCH_SECONDS)


def epoch_edges(epochs: int, sfreq: float) -> Integers:
    return np.array(np.rint(np.arange(epochs + 1) * EPOCH_SECONDS * sfreq), np.int64)


def check_stageable(name: str, sfreq: float, duration: float) -> None:
    if sfreq < MINIMUM_SFREQ - 0.5:
        raise SleepearError(
            f"{name} is sampled at {sfreq:g} Hz, and staging needs {MINIMUM_SFREQ:g} Hz or more. "
            "Choose an EEG channel, or export it at a higher rate."
        )
    if duration < EPOCH_SECONDS:
        raise SleepearError(
            f"{name} lasts {duration:.3g} s, less than one {EPOCH_SECONDS} s epoch. "
            "Give a longer recording."
        )
