"""Smooth stage probabilities over time with a hidden Markov model."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sleepear.hypnogram import STAGES, UNSCORED_CODE
from sleepear.recording import Floats, Integers


def count_transitions(hypnograms: Iterable[Integers]) -> Floats:
    """How often each stage (row) is followed by each (column)."""
    counts = np.zeros((len(STAGES), len(STAGES)))
    for codes in hypnograms:
        scored = (codes[:-1] != UNSCORED_CODE) & (codes[1:] != UNSCORED_CODE)
        np.add.at(counts, (codes[:-1][scored], codes[1:][scored]), 1)
    return counts


def smooth(probabilities: Floats, epochs: Integers, transitions: Floats, strength: float) -> Floats:
    """Each epoch's probabilities given the whole night. `epochs` numbers the rows in time.

    Features already average over minutes, so neighbours are not independent witnesses:
    `strength`, from 0 to 1, is the power to which the transitions are raised.
    """
    joint = transitions / transitions.sum()
    # Relative to chance, since the probabilities already hold how common each stage is.
    affinity = (joint / np.outer(joint.sum(axis=1), joint.sum(axis=0))) ** strength
    # All unbroken runs advance together, one step of depth at a time.
    rows = np.arange(len(epochs))
    depth = rows - np.maximum.accumulate(rows * (np.diff(epochs, prepend=epochs[:1]) != 1))
    steps = np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])[1:]
    forward, backward = probabilities.astype(np.float64), np.ones(probabilities.shape)
    for step in steps:
        forward[step] = _normalised(forward[step] * (forward[step - 1] @ affinity))
    for step in reversed(steps):
        backward[step - 1] = _normalised((probabilities[step] * backward[step]) @ affinity.T)
    return _normalised(forward * backward)


def sharpened(probabilities: Floats, exponent: float) -> Floats:
    """More confident above 1 and less below, with the same most likely stage."""
    return _normalised(np.maximum(probabilities, 1e-12) ** exponent)


def _normalised(weights: Floats) -> Floats:
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares


@dataclass(frozen=True, eq=False)
class Smoother:
    """Smoothing, with an exponent before and after it that keeps the confidence calibrated."""

    transitions: Floats
    strength: float
    before: float = 1.0
    after: float = 1.0

    def __call__(self, probabilities: Floats, epochs: Integers) -> Floats:
        tempered = sharpened(probabilities, self.before)
        return sharpened(smooth(tempered, epochs, self.transitions, self.strength), self.after)

    def fields(self) -> dict[str, Any]:
        return asdict(self) | {"transitions": self.transitions.tolist()}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Smoother":
        transitions = np.array(fields["transitions"], float).reshape(len(STAGES), len(STAGES))
        return cls(transitions, *(float(fields[name]) for name in ("strength", "before", "after")))
