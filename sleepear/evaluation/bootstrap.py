"""95% intervals from resampling participants, whose epochs and nights are not independent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from sleepear.evaluation.agreement import Numbers

RESAMPLES = 2000
# With four, even the whole range of their values misses the median one time in eight.
FEWEST_PARTICIPANTS = 5
_LEAST_DEFINED = 0.9
# The least of 0.1, 0.25, 0.5 and 1 that covered about 95% throughout benchmarks/small_samples.py.
UNSEEN_WEIGHT = 0.25


def resampled_sums(by_participant: NDArray[Any], seed: int) -> Numbers:
    """Sums along the first axis for each resample. A seed draws the same people in every call."""
    people = len(by_participant)
    drawn = np.random.default_rng(abs(seed)).integers(people, size=(RESAMPLES, people))
    cells = drawn + people * np.arange(RESAMPLES)[:, None]
    times_drawn = np.bincount(cells.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return np.tensordot(times_drawn.astype(np.float64), by_participant, 1)


def sums_with_unseen(
    by_participant: NDArray[Any], seed: int, weight: float = UNSEEN_WEIGHT
) -> Numbers:
    """Sums of confusion matrices, the last two axes, with a share of someone staged by chance.

    A few people often include nobody whose ear fits badly, and no resample of them then does.
    This is a Bayesian bootstrap (Rubin, 1981) whose prior is `weight` of one such participant.
    """
    people, total = len(by_participant), by_participant.sum(axis=0)
    rows, columns = total.sum(axis=-1, keepdims=True), total.sum(axis=-2, keepdims=True)
    by_chance = rows * columns / np.maximum(rows.sum(axis=-2, keepdims=True), 1) / people
    shapes = np.append(np.ones(people), weight)
    weights = np.random.default_rng(abs(seed)).gamma(shapes, size=(RESAMPLES, people + 1))
    return np.tensordot(weights, np.concatenate([by_participant, by_chance[None]]), 1)


def interval(draws: Numbers, participants: int, with_unseen: Numbers | None = None) -> Any:
    """``[low, high]``, or one such for each column; None where too many draws are undefined.

    Plain percentiles are too narrow in small samples, so they are moved outwards to where
    Student's t puts them (the expanded percentile interval). The low end also reaches the
    2.5th percentile of `with_unseen`, the same measure of `sums_with_unseen`.
    """
    if draws.ndim > 1:
        others = [None] * draws.shape[1] if with_unseen is None else with_unseen.T
        return [interval(a, participants, b) for a, b in zip(draws.T, others, strict=True)]
    defined = np.sort(draws[np.isfinite(draws)])
    if len(defined) < _LEAST_DEFINED * len(draws):
        return None
    tail = ndtr(np.sqrt(participants / (participants - 1)) * stdtrit(participants - 1, 0.025))
    rank = int(tail * len(defined))
    low = defined[rank]
    if with_unseen is not None:
        low = np.fmin(low, np.quantile(with_unseen, 0.025))
    return [float(low), float(defined[-1 - rank])]
