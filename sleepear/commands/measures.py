"""The sleep statistics of a hypnogram, and its agreement with another."""

from dataclasses import dataclass, field

from sleepear.evaluation import sleep_statistics as statistics
from sleepear.evaluation.agreement import Agreement, agreement_of_hypnograms
from sleepear.evaluation.statistic_intervals import Interval, statistic_intervals
from sleepear.hypnogram import Hypnogram


@dataclass(frozen=True)
class StatisticsWithIntervals(statistics.SleepStatistics):
    intervals: dict[str, Interval] = field(default_factory=dict)


def sleep_statistics(
    hypnogram: Hypnogram, lights_off: float | None = None, lights_on: float | None = None
) -> StatisticsWithIntervals:
    """The summary of a night, by the AASM's definitions.

    Parameters
    ----------
    hypnogram
        From `score` or `read_hypnogram`.
    lights_off, lights_on
        Seconds from second 0 of the hypnogram. By default those that it marks, or else its ends.

    Returns
    -------
    dataclass
        With `time_in_bed`, `total_sleep_time`, `sleep_onset_latency`, `persistent_sleep_latency`,
        `rem_latency`, `waso`, `final_wake`, `unscored_time`, and `wake_time` to `rem_time` in
        minutes; the fractions `sleep_efficiency` and `n1_share` to `rem_share`; and the count
        `awakenings`. What is undefined is None. If the hypnogram has probabilities, `intervals`
        gives each name's 95% interval as (low, high).
    """
    lights = (
        hypnogram.lights_off if lights_off is None else lights_off,
        hypnogram.lights_on if lights_on is None else lights_on,
    )
    found = statistics.sleep_statistics(hypnogram, *lights)
    return StatisticsWithIntervals(**vars(found), intervals=statistic_intervals(hypnogram, *lights))


def agreement(reference: Hypnogram, hypnogram: Hypnogram) -> Agreement:
    """Compare two hypnograms of the same epochs, leaving out those that are ``?`` in either.

    If one has fewer than five stages, both are compared at its level.

    Returns
    -------
    dataclass
        With `kappa`, `accuracy` and `macro_f1`; `recall`, `precision` and `f1` for W, N1, N2, N3
        and REM; `confusion`, whose rows are the reference; the number of `epochs` compared; and
        `coverage`, the share of the reference's scored epochs that were given a stage.

    Raises
    ------
    SleepearError
        If the two differ in length or do not begin together.
    """
    return agreement_of_hypnograms(reference, hypnogram)
