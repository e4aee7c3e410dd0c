"""A study's groups and conditions, and the agreement within each."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sleepear.evaluation.agreement import for_json, measures
from sleepear.evaluation.bootstrap import (
    FEWEST_PARTICIPANTS,
    interval,
    resampled_sums,
    sums_with_unseen,
)
from sleepear.evaluation.results import Json, NightResult
from sleepear.recording import Integers

GROUP_MEASURES = ("accuracy", "kappa", "macro_f1")


class Subset(NamedTuple):
    """The nights of a group under a condition. None stands for all."""

    group: str | None
    condition: str | None

    def holds(self, night: Json) -> bool:
        return all(value in (None, night[key]) for key, value in self._asdict().items())


def subsets(details: Sequence[Json]) -> list[Subset]:
    """The subsets with a night, in the manifest's order: the study, groups, conditions, both."""
    levels = (dict.fromkeys([None, *(night[key] for night in details)]) for key in Subset._fields)
    every = (Subset(*each) for each in product(*levels))
    found = [subset for subset in every if any(map(subset.holds, details))]
    return sorted(found, key=lambda each: bool(each.group) + 2 * bool(each.condition))


def agreement_by_group(
    nights: Sequence[NightResult], confusions: Integers, arms: Sequence[str], seed: int
) -> Iterator[Json]:
    """The agreement in each subset but the whole study. `confusions` is by night and arm."""
    described = [{"group": night.group, "condition": night.condition} for night in nights]
    for subset in subsets(described)[1:]:
        by_person: dict[str, list[Integers]] = {}
        for night, labels, counts in zip(nights, described, confusions, strict=True):
            if subset.holds(labels) and counts.any():
                by_person.setdefault(night.participant, []).append(counts)
        if by_person:
            sums = np.array([np.sum(by_person[name], axis=0) for name in sorted(by_person)])
            yield subset._asdict() | {
                "participants": len(by_person),
                "nights": sum(map(len, by_person.values())),
                "arms": {arm: _pooled(sums[:, at], seed) for at, arm in enumerate(arms)},
            }


def _pooled(by_person: Integers, seed: int) -> Json:
    found, intervals = measures(by_person.sum(axis=0)), dict.fromkeys(GROUP_MEASURES)
    if len(by_person) >= FEWEST_PARTICIPANTS:
        draws, lowered = (measures(f(by_person, seed)) for f in (resampled_sums, sums_with_unseen))
        intervals = {n: interval(draws[n], len(by_person), lowered[n]) for n in GROUP_MEASURES}
    values = {name: for_json(found[name]) for name in GROUP_MEASURES}
    return {"epochs": int(by_person.sum()), **values, "intervals": intervals}
