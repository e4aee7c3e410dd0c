"""Smooth stage probabilities with a hidden Markov model that knows how a night is built.

Its state is the stage, and the number of epochs of N2 and N3 so far. So it knows which stage
follows which, and that REM is rare before the first consolidated sleep.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepear.hypnogram import STAGES, UNSCORED_CODE, Stage
from sleepear.recording import Floats, Integers

_WAKE, _REM = STAGES.index(Stage.W), STAGES.index(Stage.REM)
_SOUND = slice(STAGES.index(Stage.N2), STAGES.index(Stage.N3) + 1)
# A night is under way after this many epochs of N2 and N3, after a gap as long as the second, and
# in a file whose first few epochs are N2 or N3, which is an excerpt.
_EARLY_EPOCHS, _LONG_GAP_EPOCHS, _OPENING_EPOCHS = 100, 20, 4


def count_transitions(hypnograms: Iterable[Integers]) -> Floats:
    """How often each stage (row) is followed by each (column)."""
    counts = np.zeros((len(STAGES), len(STAGES)))
    for codes in hypnograms:
        scored = (codes[:-1] != UNSCORED_CODE) & (codes[1:] != UNSCORED_CODE)
        np.add.at(counts, (codes[:-1][scored], codes[1:][scored]), 1)
    return counts


def early_rem_ratios(hypnograms: Iterable[Integers]) -> Floats:
    """The share of REM in sleep after each count of N2 and N3 epochs, over its share later on."""
    rem, sleep = np.zeros((2, _EARLY_EPOCHS // 10 + 1))
    for codes in hypnograms:
        sound = (codes >= _SOUND.start) & (codes < _SOUND.stop)
        tens = np.minimum(np.cumsum(sound) - sound, _EARLY_EPOCHS) // 10
        np.add.at(rem, tens, codes == _REM)
        np.add.at(sleep, tens, codes > _WAKE)
    shares = rem / sleep
    ratios: Floats = np.maximum.accumulate(shares[:-1]).repeat(10) / shares[-1]
    return ratios


@dataclass(frozen=True, eq=False)
class Smoother:
    """How far to smooth, with temperatures that keep the confidence calibrated.

    Attributes
    ----------
    strength
        The power, 0 to 1, to which the transitions are raised. Features already average over
        minutes, so neighbours are not independent witnesses.
    before, after
        The inverse temperatures of the probabilities that go in, and of the posterior.
    early_rem
        After each count of N2 and N3 epochs, how common REM is, as a share of what it is later.
    rem_powers
        The powers of that share by which beginning REM, and each epoch of it, is less likely. A
        short or doubtful bout at sleep onset does not outweigh them, and a clear one does.
    """

    transitions: Floats
    strength: float
    before: float = 1.0
    after: float = 1.0
    early_rem: tuple[float, ...] = ()
    rem_powers: tuple[float, ...] = ()

    def __call__(self, probabilities: Floats, epochs: Integers) -> Floats:
        """Each epoch's probabilities given the whole night. `epochs` numbers the rows in time."""
        return self.of_nights([(probabilities, epochs)])[0]

    def within(self, probabilities: Floats, epochs: Integers, stretches: Iterable[slice]) -> Floats:
        """The probabilities, of which these stretches of rows are smoothed, each as a night."""
        found = probabilities.copy()
        for rows in stretches:
            found[rows] = self(probabilities[rows], epochs[rows])
        return found

    def of_nights(self, nights: Sequence[tuple[Floats, Integers]]) -> list[Floats]:
        """What a call for each night returns. It is quicker, as all advance together."""
        lengths = [len(epochs) for _, epochs in nights]
        evidence = np.ones((max(lengths), len(nights), len(STAGES)))
        # The epochs since the row before. Past a night's end, nothing follows from it.
        steps = np.zeros(evidence.shape[:2], np.int64)
        for night, (probabilities, epochs) in enumerate(nights):
            evidence[: len(epochs), night] = tempered(probabilities, self.before)
            steps[1 : len(epochs), night] = np.diff(epochs)
        found = _forward_backward(evidence, steps, *self._by_count())
        return [tempered(found[:length, at], self.after) for at, length in enumerate(lengths)]

    def _by_count(self) -> tuple[Floats, Floats]:
        """The factors on each change of stage, and on each stage, for each count of N2 and N3."""
        joint = self.transitions / self.transitions.sum()
        # Relative to chance, since the probabilities already hold how common each stage is.
        affinity = (joint / np.outer(joint.sum(axis=1), joint.sum(axis=0))) ** self.strength

        rem = np.array([*self.early_rem, 1])
        beginning, staying = (rem**power for power in self.rem_powers or (0, 0))
        changes, stages = np.tile(affinity, (len(rem), 1, 1)), np.ones((len(rem), len(STAGES)))
        changes[:, :_REM, _REM] *= beginning[:, None]
        stages[:, _REM] = staying
        return changes, stages

    def fields(self) -> dict[str, Any]:
        return vars(self) | {"transitions": self.transitions.tolist()}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Smoother":
        """Format 2 also has `wake_strength` and `waking`, at values that change nothing."""
        return cls(
            np.array(fields["transitions"], float).reshape(len(STAGES), len(STAGES)),
            strength=float(fields["strength"]),
            before=float(fields["before"]),
            after=float(fields["after"]),
            early_rem=tuple(map(float, fields.get("early_rem", ()))),
            rem_powers=tuple(map(float, fields.get("rem_powers", ()))),
        )


def _forward_backward(evidence: Floats, steps: Integers, changes: Floats, stages: Floats) -> Floats:
    """Posteriors shaped like `evidence`, (rows, nights, stages).

    A state is (N2 and N3 epochs before the row, stage), and the last count stands for all above
    it. The messages are arrays of (counts, nights, stages).
    """
    counts, nights = len(stages), np.arange(steps.shape[1])
    is_unbroken = (steps == 1).all(axis=1).tolist()

    def moved(message: Floats, row: int, factors: Floats) -> Floats:
        result: Floats = message @ factors
        if not is_unbroken[row]:  # across a gap any stage may follow any other
            result[:, steps[row] != 1] = message[:, steps[row] != 1].sum(axis=2, keepdims=True)
        return result

    def after_gap(row: int) -> Iterable[int]:
        return () if is_unbroken[row] else nights[steps[row] > 1]

    forward = stages[:, None] * evidence[:, None]
    is_excerpt = evidence[:_OPENING_EPOCHS, :, _SOUND].sum(axis=2).min(axis=0) > 0.5
    message: Floats = np.zeros(forward.shape[1:])
    message[np.where(is_excerpt, -1, 0), nights] = 1
    for row, state in enumerate(forward):
        if row:
            counted = forward[row - 1].copy()
            sound, before = counted[..., _SOUND], forward[row - 1, ..., _SOUND]
            sound[0], sound[1:] = 0, before[:-1]
            sound[-1] += before[-1]
            for night in after_gap(row):
                at_gap, counted[:, night] = counted[:, night].copy(), 0
                np.add.at(counted[:, night], _states_after_gap(steps[row, night], counts), at_gap)
            message = moved(counted, row, changes)
        state *= message
        state /= state.sum(axis=(0, 2), keepdims=True)

    backward: Floats = np.ones(forward.shape[1:])
    reverse = changes.transpose(0, 2, 1).copy()
    for row in reversed(range(len(steps))):
        forward[row] *= backward
        backward = moved(backward * stages[:, None] * evidence[row], row, reverse)
        for night in after_gap(row):
            backward[:, night] = backward[:, night][_states_after_gap(steps[row, night], counts)]
        backward[:-1, :, _SOUND] = backward[1:, :, _SOUND]
        if not is_unbroken[row]:
            backward[:, steps[row] == 0] = 1
        backward /= backward.max(axis=(0, 2), keepdims=True)
    posterior = forward.sum(axis=1)
    shares: Floats = posterior / posterior.sum(axis=2, keepdims=True)
    return shares


def _states_after_gap(step: int, counts: int) -> tuple[Integers, Integers]:
    """The count and stage that each state becomes. Epochs lost in N2 or N3 count as more of it."""
    count, stage = np.indices((counts, len(STAGES)))
    count[:, _SOUND] += step - 1
    if step >= _LONG_GAP_EPOCHS:
        count += counts
    return count.clip(max=counts - 1), stage


def tempered(probabilities: Floats, inverse_temperature: float) -> Floats:
    """The probabilities, made surer above 1 and less so below. The likeliest stage stays."""
    weights = np.maximum(probabilities, 1e-12) ** inverse_temperature
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares
