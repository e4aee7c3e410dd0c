"""Pool the answers of the pretrained stagers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sleepear.recording import Floats
from sleepear.staging.models.stagers import OPTIONAL, Stager, StagerInput


@dataclass(frozen=True)
class Blend:
    """Two weighted sums: of the log-odds of wake, and of the log-probabilities within sleep.

    Attributes
    ----------
    stagers
        By name.
    wake_weights, sleep_weights
        By stager. One that is not named has no say.
    optional_weight
        The share of an optional stager, if one is asked for.
    """

    stagers: Mapping[str, Stager]
    wake_weights: Mapping[str, float]
    sleep_weights: Mapping[str, float]
    optional_weight: float

    def __call__(self, seen: StagerInput, optional: str | None) -> Floats:
        """The log-probabilities of the five stages."""
        asked = dict.fromkeys([*self.wake_weights, *self.sleep_weights])
        answers = {name: self.stagers[name].log_probabilities(seen) for name in asked}
        blended = self.pooled(answers)
        if optional is not None:
            blended += self.optional_weight * (OPTIONAL[optional].log_probabilities(seen) - blended)
        normalised: Floats = special.log_softmax(blended, axis=1)
        return normalised

    def pooled(self, answers: Mapping[str, Floats]) -> Floats:
        """Log-probabilities from those of each stager."""
        wake = sum(
            weight * wake_log_odds(answers[name]) for name, weight in self.wake_weights.items()
        )
        sleep = sum(weight * answers[name][:, 1:] for name, weight in self.sleep_weights.items())
        return _joined(np.asarray(wake), np.asarray(sleep))


def wake_log_odds(log_probabilities: Floats) -> Floats:
    odds: Floats = log_probabilities[:, 0] - special.logsumexp(log_probabilities[:, 1:], axis=1)
    return odds


def outside_periods(log_probabilities: Floats) -> Floats:
    """The log-probabilities where no lasting sleep is near. Wake wins, and doubt still shows."""
    return _joined(
        np.logaddexp(wake_log_odds(log_probabilities) + np.log(2), 0), log_probabilities[:, 1:]
    )


def _joined(wake: Floats, sleep: Floats) -> Floats:
    """Log-probabilities from the log-odds of wake and the logits of the stages of sleep."""
    within = special.log_softmax(sleep, axis=1) + special.log_expit(-wake)[:, None]
    return np.column_stack([special.log_expit(wake), within])
