"""Bias and limits of agreement when a participant may give several nights."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt

import numpy as np
from scipy.special import chdtri, stdtrit

from sleepear.evaluation.agreement import Numbers
from sleepear.recording import Integers

LIMIT_IN_SD = 1.96


@dataclass(frozen=True)
class BlandAltman:
    """Bias and limits with 95% intervals, in the differences' unit. Limits need two people."""

    nights: int
    participants: int
    bias: float | None = None
    sd: float | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    bias_interval: list[float] | None = None
    lower_limit_interval: list[float] | None = None
    upper_limit_interval: list[float] | None = None


def bland_altman(differences: Sequence[float], participants: Sequence[str]) -> BlandAltman:
    """Bland and Altman's (2007) method for a true value that varies from night to night.

    The variance of one night's difference is the sum of the components between and within
    participants, from a one-way analysis of variance. A negative component is not raised to zero,
    which would let a single repeat decide the sum. The limits' intervals combine those of the bias
    and the variance by recovering variance estimates (MOVER).
    """
    values = np.asarray(differences, np.float64)
    _, person, repeats = np.unique(participants, return_inverse=True, return_counts=True)
    nights, people = len(values), len(repeats)
    if people < 2:
        return BlandAltman(nights, people, float(values.mean()) if nights else None)

    bias, parts = float(values.mean()), variance_parts(values, person)
    variance = sum(part for part, _ in parts)
    shared = between_share(values, person)
    bias_error = sqrt(variance * (shared * int(repeats @ repeats) / nights + 1 - shared) / nights)
    bias_margin = float(stdtrit(people - 1, 0.975)) * bias_error
    below, above = (
        hypot(*(part * (df / chdtri(df, tail) - 1) for part, df in parts))
        for tail in (0.025, 0.975)
    )
    sd = sqrt(variance)
    inwards = hypot(bias_margin, LIMIT_IN_SD * (sd - sqrt(max(variance - below, 0.0))))
    outwards = hypot(bias_margin, LIMIT_IN_SD * (sqrt(variance + above) - sd))
    lower, upper = bias - LIMIT_IN_SD * sd, bias + LIMIT_IN_SD * sd
    return BlandAltman(
        nights=nights,
        participants=people,
        bias=bias,
        sd=sd,
        lower_limit=lower,
        upper_limit=upper,
        bias_interval=[bias - bias_margin, bias + bias_margin],
        lower_limit_interval=[lower - outwards, lower + inwards],
        upper_limit_interval=[upper - inwards, upper + outwards],
    )


def variance_parts(values: Numbers, person: Integers) -> list[tuple[float, int]]:
    """What the mean squares between and within people add to one night's variance, with their
    degrees of freedom. `person` counts from 0, and has two people or more."""
    between, within, typical_repeats = _mean_squares(values, person)
    people = int(person.max()) + 1
    return [
        (between / typical_repeats, people - 1),
        (within * (1 - 1 / typical_repeats), max(len(values) - people, 1)),
    ]


def between_share(values: Numbers, person: Integers) -> float:
    """The share of the variance that a person's nights have in common, from 0 to 1."""
    between, within, typical_repeats = _mean_squares(values, person)
    total = between + (typical_repeats - 1) * within
    return max((between - within) / total, 0.0) if total else 0.0


def _mean_squares(values: Numbers, person: Integers) -> tuple[float, float, float]:
    """The mean squares between and within people, and the nights of a typical person."""
    repeats, nights = np.bincount(person), len(values)
    means, between_df = np.bincount(person, values) / repeats, len(repeats) - 1
    between = float(repeats @ (means - values.mean()) ** 2) / between_df
    within = float(((values - means[person]) ** 2).sum()) / max(nights - len(repeats), 1)
    return between, within, (nights**2 - int(repeats @ repeats)) / (between_df * nights)
