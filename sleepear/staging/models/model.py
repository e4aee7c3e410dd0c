"""A recipe with the classifier that goes with it: all that turns features into a hypnogram."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from sleepear.hypnogram import (
    GOOD_QUALITY,
    STAGES,
    UNSCORED_CODE,
    Hypnogram,
    Stage,
    stages_from_codes,
)
from sleepear.recording import Integers
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.models.classifier import Classifier
from sleepear.staging.models.recipe import Recipe

SIMULATED_MODEL = "The model was trained on simulated data, and is not fit for real recordings."
_EARLY_REM_EPOCHS = 31
_SHORT_EPOCHS, _LOW_CONFIDENCE, _LOST_SHARE = 120, 0.6, 0.1


@dataclass(frozen=True, eq=False)
class Model:
    """With no classifier, the pretrained prior stages alone.

    `folds` gives the fold of each person whose labels it learned from, and `fold_classifiers`
    the classifier that was trained without that fold.
    """

    recipe: Recipe
    classifier: Classifier | None = None
    folds: dict[str, int] = field(default_factory=dict)
    fold_classifiers: tuple[Classifier | None, ...] = ()
    learned_from_simulation: bool = False

    def stage(
        self, features: NightFeatures, start: datetime | None, onset: float = 0.0
    ) -> Hypnogram:
        probabilities = np.full((len(features.quality), len(STAGES)), np.nan)
        codes = np.full(len(probabilities), UNSCORED_CODE)
        notes = [*features.notes, *_coverage_notes(features)]
        if len(epochs := features.scored_epochs):
            if self.classifier is None:
                found = self.recipe.prior.smoother(features.pooled(features.prior), epochs)
            else:
                found = self.classifier.probabilities(features)
                notes += self.classifier.warnings(features)
            probabilities[epochs], codes[epochs] = found, found.argmax(axis=1)
            if (confidence := found.max(axis=1).mean()) < _LOW_CONFIDENCE:
                notes.append(f"The mean confidence is only {confidence:.0%}. Review this night.")
        notes += _early_rem_notes(codes)
        stages = stages_from_codes(codes)
        return Hypnogram(stages, probabilities, features.quality, start, onset, notes=tuple(notes))

    def without(self, participant: str) -> "Model":
        """The model that has not seen this person's labels."""
        fold = self.folds.get(participant)
        return self if fold is None else Model(self.recipe, self.fold_classifiers[fold])


def _early_rem_notes(codes: Integers) -> list[str]:
    """REM at sleep onset suggests narcolepsy to a reader, and is far more often our mistake."""
    asleep = np.flatnonzero(codes > STAGES.index(Stage.W))
    if not len(asleep) or STAGES.index(Stage.REM) not in codes[asleep[0] :][:_EARLY_REM_EPOCHS]:
        return []
    return [
        "REM begins within 15 min of sleep onset. From one EEG channel, N1 and drowsy wake are "
        "often taken for REM: review that stretch before using the sleep or REM latency."
    ]


def _coverage_notes(features: NightFeatures) -> list[str]:
    lost = [reason for reason in features.quality if reason != GOOD_QUALITY]
    scored, notes = len(features.quality) - len(lost), []
    if len(lost) > _LOST_SHARE * len(features.quality):
        counts = ", ".join(f"{lost.count(reason)} {reason}" for reason in dict.fromkeys(lost))
        notes.append(
            f"{len(lost)} of {len(features.quality)} epochs could not be scored: {counts}."
        )
    if 0 < scored < _SHORT_EPOCHS:
        notes.append(
            f"Only {scored / 2:g} min could be scored. Stages are less certain in so short a "
            "recording, and quiet wake can pass for light sleep."
        )
    return notes
