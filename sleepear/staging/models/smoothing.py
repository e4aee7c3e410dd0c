"""Smooth stage probabilities with a hidden Markov model that knows how a night is built.

Its state is the stage and the number of epochs slept so far. So it knows which stage follows which,
and that REM is rare until a person has slept for a while.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepear.hypnogram import STAGES, UNSCORED_CODE, Stage
from sleepear.recording import Floats, Integers

_WAKE, _REM = STAGES.index(Stage.W), STAGES.index(Stage.REM)
# After this many epochs of sleep, or a gap as long as the second, a night is under way.
EARLY_EPOCHS, _LONG_GAP_EPOCHS = 120, 20
# A file that begins in sleep may be an excerpt.
_EXCERPT_ODDS = 0.1


def count_transitions(hypnograms: Iterable[Integers]) -> Floats:
    """How often each stage (row) is followed by each (column)."""
    counts = np.zeros((len(STAGES), len(STAGES)))
    for codes in hypnograms:
        scored = (codes[:-1] != UNSCORED_CODE) & (codes[1:] != UNSCORED_CODE)
        np.add.at(counts, (codes[:-1][scored], codes[1:][scored]), 1)
    return counts


def early_rem_ratios(hypnograms: Iterable[Integers]) -> Floats:
    """For each of the first epochs of sleep, how often it is REM, over how often later sleep is."""
    sleeps = [codes[codes > _WAKE] == _REM for codes in hypnograms]
    early = np.mean([each[:EARLY_EPOCHS] for each in sleeps if len(each) >= EARLY_EPOCHS], axis=0)
    later = np.concatenate([each[EARLY_EPOCHS:] for each in sleeps]).mean()
    ratios: Floats = np.maximum.accumulate(early.reshape(-1, 10).mean(axis=1)).repeat(10) / later
    return ratios


@dataclass(frozen=True, eq=False)
class Smoother:
    """How far to smooth, with an exponent before and after that keeps the confidence calibrated.

    Attributes
    ----------
    strength
        The power, 0 to 1, to which the transitions are raised. Features already average over
        minutes, so neighbours are not independent witnesses.
    wake_strength
        The same for waking and falling asleep, if it differs: brief awakenings are common.
    early_rem
        The factor on the odds of REM for each of the first epochs of sleep. It is never 0, so
        that clear REM at sleep onset comes through.
    """

    transitions: Floats
    strength: float
    before: float = 1.0
    after: float = 1.0
    wake_strength: float | None = None
    early_rem: tuple[float, ...] = ()

    def __call__(self, probabilities: Floats, epochs: Integers) -> Floats:
        """Each epoch's probabilities given the whole night. `epochs` numbers the rows in time."""
        return self.of_nights([(probabilities, epochs)])[0]

    def of_nights(self, nights: Sequence[tuple[Floats, Integers]]) -> list[Floats]:
        """As a call for each, but quicker, as all advance together."""
        lengths = [len(epochs) for _, epochs in nights]
        evidence = np.ones((max(lengths), len(nights), len(STAGES)))
        # The epochs since the row before. Past a night's end, nothing follows from it.
        steps = np.zeros(evidence.shape[:2], np.int64)
        for night, (probabilities, epochs) in enumerate(nights):
            evidence[: len(epochs), night] = sharpened(probabilities, self.before)
            steps[1 : len(epochs), night] = np.diff(epochs)
        found = _forward_backward(evidence, steps, self._affinity(), np.array([*self.early_rem, 1]))
        return [sharpened(found[:length, at], self.after) for at, length in enumerate(lengths)]

    def _affinity(self) -> Floats:
        """Relative to chance, since the probabilities already hold how common each stage is."""
        joint = self.transitions / self.transitions.sum()
        powers = np.full(joint.shape, self.strength)
        if self.wake_strength is not None:
            powers[_WAKE, _WAKE + 1 :] = powers[_WAKE + 1 :, _WAKE] = self.wake_strength
        affinity: Floats = (joint / np.outer(joint.sum(axis=1), joint.sum(axis=0))) ** powers
        return affinity

    def fields(self) -> dict[str, Any]:
        """What format 1 lacks is left out while unused, so that its files keep their hashes."""
        fields = vars(self) | {"transitions": self.transitions.tolist()}
        return {name: value for name, value in fields.items() if value not in (None, ())}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Smoother":
        wake_strength = fields.get("wake_strength")
        return cls(
            np.array(fields["transitions"], float).reshape(len(STAGES), len(STAGES)),
            float(fields["strength"]),
            float(fields["before"]),
            float(fields["after"]),
            None if wake_strength is None else float(wake_strength),
            tuple(map(float, fields.get("early_rem", ()))),
        )


def _forward_backward(evidence: Floats, steps: Integers, affinity: Floats, rem: Floats) -> Floats:
    """Posteriors shaped like `evidence`, (rows, nights, stages).

    A state is (epochs slept before the row, stage), and the last count stands for all later ones.
    """
    slept = np.arange(len(rem))
    weights = np.ones((len(rem), len(STAGES)))
    weights[:, _REM] = rem
    one_more = np.eye(len(rem))[np.minimum(slept + 1, slept[-1])]
    # Across a gap any stage may follow any other.
    follows = np.where((steps == 1)[..., None, None], affinity, 1)
    under_way, ended = steps >= _LONG_GAP_EPOCHS, steps == 0

    forward = np.zeros((*steps.shape, *weights.shape))
    forward[0, :, 0] = 1
    forward[0, :, -1, _WAKE + 1 :] = _EXCERPT_ODDS if len(rem) > 1 else 1
    for row in range(len(steps)):
        if row:
            counted = forward[row - 1].copy()
            counted[..., _WAKE + 1 :] = one_more.T @ counted[..., _WAKE + 1 :]
            if (late := under_way[row]).any():
                counted[late] = (slept == slept[-1])[:, None] * counted[late].sum(
                    axis=1, keepdims=True
                )
            forward[row] = counted @ follows[row]
        forward[row] *= weights * evidence[row, :, None]
        forward[row] /= forward[row].sum(axis=(1, 2), keepdims=True)

    posterior, backward = np.empty_like(evidence), np.ones(forward.shape[1:])
    for row in reversed(range(len(steps))):
        posterior[row] = (forward[row] * backward).sum(axis=1)
        backward = (backward * weights * evidence[row, :, None]) @ follows[row].transpose(0, 2, 1)
        backward[under_way[row]] = backward[under_way[row], -1:]
        backward[..., _WAKE + 1 :] = one_more @ backward[..., _WAKE + 1 :]
        backward[ended[row]] = 1
        backward /= backward.max(axis=(1, 2), keepdims=True)
    shares: Floats = posterior / posterior.sum(axis=2, keepdims=True)
    return shares


def sharpened(probabilities: Floats, exponent: float) -> Floats:
    """More confident above 1 and less below, with the same most likely stage."""
    weights = np.maximum(probabilities, 1e-12) ** exponent
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares
