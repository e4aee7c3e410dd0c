"""Empirical mode decomposition, from the optional package EMD-signal."""

from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from sleepear.errors import SleepearError

_SIFTS = 5
_LOWEST_HERTZ = 8


def pyemd() -> ModuleType:
    try:
        return import_module("PyEMD")
    except ImportError as error:
        raise SleepearError(
            "The denoisers ceemdan and emd-log need the package EMD-signal. "
            "Run: pip install EMD-signal (that is the extra sleepear[baselines])"
        ) from error


def sifter() -> Any:
    """A fixed number of sifts keeps the time bounded and each mode near one octave."""
    return pyemd().EMD(FIXE=_SIFTS)


def fast_mode_count(sfreq: float) -> int:
    """How many modes may be noise; what is slower stays whole."""
    return round(float(np.log2(sfreq / _LOWEST_HERTZ)))
