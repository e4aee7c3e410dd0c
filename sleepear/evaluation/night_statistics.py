"""The sleep statistics of all hypnograms of a night, for every table and page that shows them."""

from collections.abc import Iterator

from sleepear.errors import SleepearError
from sleepear.evaluation.pairing import kind_of
from sleepear.evaluation.results import REVIEWED, Json, NightResult
from sleepear.evaluation.sleep_statistics import SleepStatistics, sleep_statistics, unit_of
from sleepear.evaluation.statistic_intervals import Interval, statistic_intervals

STATISTIC_COLUMNS = ("source", "statistic", "unit", "value", "low", "high")


class NightStatistics:
    """The statistics of a night's hypnograms, all over one time in bed.

    Attributes
    ----------
    by_source
        Of the reviewed stages, of the night's scoring under its kind, and of each arm.
    refusal
        Why there are none, if the lights do not fit the night.
    """

    def __init__(self, night: NightResult) -> None:
        reviewed = {REVIEWED: night.reviewed.hypnogram} if night.reviewed else {}
        scoring = night.scoring or night.reference
        sources = reviewed | ({kind_of(scoring): scoring} if scoring else {}) | night.hypnograms
        self._staged, self._in_bed = reviewed | night.hypnograms, night.in_bed
        self.by_source: dict[str, SleepStatistics] = {}
        self.refusal: str | None = None
        try:
            self.by_source = {s: sleep_statistics(h, *night.in_bed) for s, h in sources.items()}
        except SleepearError as error:
            self.refusal = str(error)

    def intervals(self, *only: str) -> dict[str, dict[str, Interval]]:
        """The intervals by source and statistic. They are slow, so `only` can name the sources."""
        return {
            source: statistic_intervals(staged, *self._in_bed)
            for source, staged in self._staged.items()
            if source in self.by_source and (source in only or not only)
        }


def statistic_rows(values: Json, intervals: Json) -> Iterator[list[object]]:
    """The rows of `STATISTIC_COLUMNS`. Both arguments are by source, and then by statistic."""
    for source, found in values.items():
        for name, value in found.items():
            ends = intervals.get(source, {}).get(name, (None, None))
            yield [source, name, unit_of(name), value, *ends]
