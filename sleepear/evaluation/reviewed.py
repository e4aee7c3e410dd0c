"""The statistics of a night's reviewed hypnogram, which is compared with nothing."""

from sleepear.evaluation.results import NightResult
from sleepear.evaluation.sleep_statistics import SleepStatistics, sleep_statistics
from sleepear.evaluation.statistic_intervals import Interval, statistic_intervals

# Its name among a night's sources, and the name of its folder.
REVIEWED = "reviewed"


def reviewed_statistics(night: NightResult) -> dict[str, SleepStatistics]:
    """To join `night_statistics`; empty for a night without corrections."""
    found = night.reviewed
    return {REVIEWED: sleep_statistics(found.hypnogram, *night.in_bed)} if found else {}


def reviewed_intervals(night: NightResult) -> dict[str, dict[str, Interval]]:
    """To join `night_intervals`. Reviewed epochs count as certain."""
    found = night.reviewed
    return {REVIEWED: statistic_intervals(found.hypnogram, *night.in_bed)} if found else {}
