"""The summary of a night, by the AASM's definitions."""

from dataclasses import dataclass
from math import ceil, isfinite

import numpy as np

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED_CODE, Hypnogram, Stage
from sleepear.recording import Integers, Mask

_MINUTES = EPOCH_SECONDS / 60
_WAKE, _REM = STAGES.index(Stage.W), STAGES.index(Stage.REM)
_LONGEST_GAP_EPOCHS, _PERSISTENT_EPOCHS = 10, 20
_DAY_SECONDS = 86_400


@dataclass(frozen=True)
class SleepStatistics:
    """Minutes, but for the fractions `sleep_efficiency` and ``*_share`` and the count `awakenings`.

    ``?`` is neither sleep nor wake: it adds to `time_in_bed` and `unscored_time` alone, and the
    clock of a latency runs through it. A latency is None if its event never comes, or comes
    straight after more than 5 minutes of ``?``, in which it may have begun.

    Attributes
    ----------
    sleep_efficiency
        Total sleep time over time in bed.
    sleep_onset_latency
        From lights off to the first epoch of any sleep stage.
    persistent_sleep_latency
        From lights off to the start of the first 10 minutes of unbroken sleep.
    rem_latency
        From sleep onset to the first epoch of REM.
    waso
        All wake from sleep onset to lights on, `final_wake` included.
    final_wake
        Wake after the last epoch of sleep.
    awakenings
        Changes from sleep to wake, the last included.
    n1_share, n2_share, n3_share, rem_share
        Of total sleep time.
    """

    time_in_bed: float
    total_sleep_time: float
    sleep_efficiency: float | None
    sleep_onset_latency: float | None
    rem_latency: float | None
    waso: float | None
    final_wake: float | None
    awakenings: int
    wake_time: float
    n1_time: float
    n2_time: float
    n3_time: float
    rem_time: float
    n1_share: float | None
    n2_share: float | None
    n3_share: float | None
    rem_share: float | None
    unscored_time: float
    persistent_sleep_latency: float | None = None


def unit_of(statistic: str) -> str:
    """``min``, ``fraction`` or ``count``, for a field of `SleepStatistics`."""
    if statistic.endswith(("_share", "_efficiency")):
        return "fraction"
    return "count" if statistic == "awakenings" else "min"


def sleep_statistics(
    hypnogram: Hypnogram, lights_off: float | None = None, lights_on: float | None = None
) -> SleepStatistics:
    """Statistics of the time in bed, which by default is the whole hypnogram.

    Lights are in seconds from second 0, the clock of `Hypnogram.onset`. An epoch is in bed if its
    middle is. Time in bed that the hypnogram does not reach is unscored.
    """
    return statistics_of(in_bed(hypnogram.codes, epochs_in_bed(hypnogram, lights_off, lights_on)))


def epochs_in_bed(hypnogram: Hypnogram, lights_off: float | None, lights_on: float | None) -> range:
    """The numbers of the epochs in bed, which may reach beyond either end of the hypnogram."""
    begin, end = hypnogram.onset, hypnogram.onset + EPOCH_SECONDS * len(hypnogram)
    if lights_off is None and lights_on is None:
        return range(len(hypnogram))
    off = begin if lights_off is None else lights_off
    on = end if lights_on is None else lights_on
    near = isfinite(off + on) and begin - _DAY_SECONDS < off and on < end + _DAY_SECONDS
    if not (near and max(off, begin) < min(on, end)):
        raise SleepearError(
            f"Lights off at {off:g} s and on at {on:g} s do not fit a hypnogram that runs from "
            f"{begin:g} s to {end:g} s. Check both times."
        )
    return range(*(ceil((time - begin) / EPOCH_SECONDS - 0.5) for time in (off, on)))


def in_bed(codes: Integers, epochs: range) -> Integers:
    """The stage codes of these epochs; unscored beyond the ends."""
    before, after = max(-epochs.start, 0), max(epochs.stop - len(codes), 0)
    inside = codes[max(epochs.start, 0) : epochs.stop]
    return np.concatenate([np.full(before, UNSCORED_CODE), inside, np.full(after, UNSCORED_CODE)])


def statistics_of(codes: Integers) -> SleepStatistics:
    """Statistics of stage codes that run from lights off to lights on."""
    scored = codes[codes != UNSCORED_CODE]
    wake, n1, n2, n3, rem = (np.bincount(scored, minlength=len(STAGES)) * _MINUTES).tolist()
    total, time_in_bed = n1 + n2 + n3 + rem, len(codes) * _MINUTES
    awake = scored == _WAKE
    asleep = np.flatnonzero(~awake)
    onset, rem_onset = _first_seen(codes, codes > _WAKE), _first_seen(codes, codes == _REM)
    return SleepStatistics(
        time_in_bed=time_in_bed,
        total_sleep_time=total,
        sleep_efficiency=total / time_in_bed if len(scored) else None,
        sleep_onset_latency=onset,
        rem_latency=None if onset is None or rem_onset is None else rem_onset - onset,
        waso=wake - int(asleep[0]) * _MINUTES if total else None,
        final_wake=(len(scored) - 1 - int(asleep[-1])) * _MINUTES if total else None,
        awakenings=int(np.count_nonzero(~awake[:-1] & awake[1:])),
        wake_time=wake,
        n1_time=n1,
        n2_time=n2,
        n3_time=n3,
        rem_time=rem,
        n1_share=n1 / total if total else None,
        n2_share=n2 / total if total else None,
        n3_share=n3 / total if total else None,
        rem_share=rem / total if total else None,
        unscored_time=(len(codes) - len(scored)) * _MINUTES,
        persistent_sleep_latency=_first_seen(codes, _begins_persistent_sleep(codes)),
    )


def _begins_persistent_sleep(codes: Integers) -> Mask:
    slept = np.concatenate([[0], np.cumsum(codes > _WAKE)])
    begins: Mask = slept[_PERSISTENT_EPOCHS:] - slept[:-_PERSISTENT_EPOCHS] == _PERSISTENT_EPOCHS
    return begins


def _first_seen(codes: Integers, event: Mask) -> float | None:
    if not event.any():
        return None
    first = int(event.argmax())
    start = first - _LONGEST_GAP_EPOCHS - 1
    if start >= 0 and (codes[start:first] == UNSCORED_CODE).all():
        return None
    return first * _MINUTES
