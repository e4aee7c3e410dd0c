"""A stager trained on a lab's labels: boosted trees on top of the prior, then the smoother."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xgboost
from scipy import special

from sleepear.notes import Kind, Note
from sleepear.recording import Floats
from sleepear.staging.features.band_features import RHYTHMS
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.models.smoothing import Smoother

# A night is unfamiliar when a band, or the tilt between bands, is this far outside all others.
_LEVEL_MARGIN_DB, _TILT_MARGIN_DB = 10.0, 7.0
# More than storing a recording again changes, and less than two nights of pure noise differ.
_SAME_LEVEL_DB = 1e-3
TRAINED_ON_THIS = Note(
    Kind.TRAINED_ON_THIS,
    "The model was trained on this very recording, which flatters its agreement.",
)


@dataclass(frozen=True, eq=False)
class Layer:
    """Trees that correct the probabilities before them.

    `trust` is, for each stage, how much of its probability the trees decide. A stage that the
    labels lacked keeps the probability that it had.
    """

    trees: bytes  # in XGBoost's own UBJ format
    trust: Floats

    @cached_property
    def booster(self) -> xgboost.Booster:
        return xgboost.Booster({"nthread": 1}, model_file=bytearray(self.trees))

    def corrected(self, values: Floats, prior: Floats) -> Floats:
        """Log-probabilities from log-probabilities."""
        rows = xgboost.DMatrix(values, base_margin=prior, nthread=1)
        return blended(self.booster.predict(rows, output_margin=True), prior, self.trust)


def blended(margins: Floats, prior: Floats, trust: Floats) -> Floats:
    kept = (1 - trust) * special.softmax(prior, axis=1)
    decided = special.softmax(margins + np.log(trust + 1e-30), axis=1)
    result: Floats = np.log(kept + (1 - kept.sum(axis=1, keepdims=True)) * decided + 1e-9)
    return result


@dataclass(frozen=True, eq=False)
class Classifier:
    """Layers of trees, and the smoother that goes with them.

    Attributes
    ----------
    levels
        `NightFeatures.levels` of each night that it was trained on.
    between_periods
        Whether it also stages what lies between the periods of sleep, which is otherwise wake.
    """

    feature_names: tuple[str, ...]
    layers: tuple[Layer, ...]
    smoother: Smoother
    levels: Floats
    between_periods: bool = False

    def log_probabilities(self, features: NightFeatures) -> Floats:
        """For each row, before smoothing."""
        values, result = features.columns(self.feature_names), features.prior
        for layer in self.layers:
            result = layer.corrected(values, result)
        is_ours = features.rows_in_periods | self.between_periods
        return np.where(is_ours[:, None], result, features.prior)

    def probabilities(self, features: NightFeatures) -> Floats:
        """For each scored epoch."""
        pooled = features.pooled(self.log_probabilities(features))
        return self.smoother.within(
            pooled, features.scored_epochs, features.stretches(self.between_periods)
        )

    def learned_from(self, features: NightFeatures) -> bool:
        """Whether a training night had these very band levels, whatever it was called."""
        if not features.levels.size:
            return False
        return bool((np.abs(self.levels - features.levels).max(axis=1) < _SAME_LEVEL_DB).any())

    def warnings(self, features: NightFeatures) -> tuple[Note, ...]:
        if self.learned_from(features):
            return (TRAINED_ON_THIS,)

        def beyond(night: Floats, known: Floats) -> Floats:
            distance: Floats = night - np.clip(night, known.min(axis=0), known.max(axis=0))
            return distance

        def tilt(levels: Floats) -> Floats:
            centred: Floats = levels - levels.mean(axis=-1, keepdims=True)
            return centred

        for distance, margin, measure in (
            (beyond(features.levels, self.levels), _LEVEL_MARGIN_DB, "power"),
            (beyond(tilt(features.levels), tilt(self.levels)), _TILT_MARGIN_DB, "relative power"),
        ):
            band = int(np.abs(distance).argmax())
            if abs(distance[band]) > margin:
                side = "above" if distance[band] > 0 else "below"
                text = (
                    f"This night is far outside what the model was trained on: its {RHYTHMS[band]} "
                    f"{measure} is {abs(distance[band]):.0f} dB {side} that of every training "
                    "night. Check the channel, its unit and the electrodes."
                )
                return (Note(Kind.UNFAMILIAR_NIGHT, text),)
        return ()
