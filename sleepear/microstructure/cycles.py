"""Sleep cycles by the rule of Feinberg and Floyd (1979), Psychophysiology 16(3), 283-291."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sleepear.hypnogram import EPOCH_SECONDS, STAGES, Stage
from sleepear.recording import Integers

LEAST_NREM_MINUTES, LEAST_REM_MINUTES = 15, 5
# Not in their rule, which is for a night in a laboratory: no cycle spans so long without sleep.
BREAK_MINUTES = 60
EPOCHS_A_MINUTE = 60 // EPOCH_SECONDS
_N1, _N2, _N3, _REM = (STAGES.index(s) for s in (Stage.N1, Stage.N2, Stage.N3, Stage.REM))


@dataclass(frozen=True)
class Cycle:
    """Epochs `first` to `end` (exclusive). `rem_first` is None if no REM period completes it."""

    first: int
    rem_first: int | None
    end: int


def sleep_cycles(codes: Integers) -> list[Cycle]:
    """The cycles: each an NREM period and the REM period after it, from the first N2 or N3."""
    asleep = np.flatnonzero(codes >= _N1)
    breaks = np.flatnonzero(np.diff(asleep) > BREAK_MINUTES * EPOCHS_A_MINUTE) + 1
    return [cycle for sleep in np.split(asleep, breaks) for cycle in _cycles(sleep, codes[sleep])]


def _cycles(epochs: Integers, codes: Integers) -> Iterator[Cycle]:
    """The cycles among sleep epochs alone, so that wake and gaps count towards no period."""
    least_nrem, least_rem = LEAST_NREM_MINUTES * EPOCHS_A_MINUTE, 1
    deep, rem = np.flatnonzero(np.isin(codes, (_N2, _N3))), np.flatnonzero(codes == _REM)
    nrem_before = np.concatenate([[0], np.cumsum(codes != _REM)])
    if not len(deep):
        return
    first = deep[0]
    # REM at sleep onset ends no cycle.
    rem = rem[nrem_before[rem] - nrem_before[first] >= least_nrem]
    for period in np.split(rem, np.flatnonzero(np.diff(rem) > least_nrem) + 1):
        if len(period) < least_rem:
            continue
        yield Cycle(int(epochs[first]), int(epochs[period[0]]), int(epochs[period[-1]]) + 1)
        least_rem, first = LEAST_REM_MINUTES * EPOCHS_A_MINUTE, period[-1] + 1
    if nrem_before[-1] - nrem_before[first] >= least_nrem:
        yield Cycle(int(epochs[first]), None, int(epochs[-1]) + 1)
