"""The sleep statistics of all hypnograms of a night, over one time in bed."""

from dataclasses import replace
from typing import Any

from sleepear.evaluation.pairing import kind_of, level_codes
from sleepear.evaluation.results import NightResult
from sleepear.evaluation.sleep_statistics import (
    SleepStatistics,
    epochs_in_bed,
    in_bed,
    sleep_statistics,
    statistics_of,
)
from sleepear.evaluation.statistic_intervals import Interval, statistic_intervals
from sleepear.hypnogram import Hypnogram
from sleepear.recording import Integers

# By number of stages, those that a scoring cannot tell from others. Deep is N3.
_JOINED_STAGES = {5: (), 4: ("n1", "n2"), 3: ("n1", "n2", "n3"), 2: ("n1", "n2", "n3", "rem")}


def night_statistics(night: NightResult) -> dict[str, SleepStatistics]:
    """By source: the kind of the night's scoring, then each arm. Wrong lights raise an error."""
    found = {}
    if scoring := night.scoring or night.reference:
        whole = statistics_of(scoring_in_bed(night, scoring))
        found[kind_of(scoring)] = at_level(whole, scoring.stage_count)
    for arm, staged in night.hypnograms.items():
        found[arm] = sleep_statistics(staged, *night.in_bed)
    return found


def night_intervals(night: NightResult) -> dict[str, dict[str, Interval]]:
    """By arm and statistic, for a night whose lights are right."""
    return {arm: statistic_intervals(each, *night.in_bed) for arm, each in night.hypnograms.items()}


def scoring_in_bed(night: NightResult, scoring: Hypnogram) -> Integers:
    """The codes, at the scoring's own level, of the night's time in bed."""
    return in_bed(level_codes(scoring, scoring.stage_count), epochs_in_bed(scoring, *night.in_bed))


def at_level(found: SleepStatistics, stage_count: int) -> SleepStatistics:
    """With None for each statistic that so few stages cannot give."""
    undefined: dict[str, Any] = dict.fromkeys(beyond_level(stage_count))
    return replace(found, **undefined)


def beyond_level(stage_count: int) -> list[str]:
    """The names of the statistics that need more stages."""
    joined = _JOINED_STAGES[stage_count]
    return [name for name in SleepStatistics.__annotations__ if name.split("_")[0] in joined]
