"""What is known of sleep before any lab's labels: two pretrained classifiers, and their blend.

YASA's (Vallat and Walker 2021) learned from thousands of scalp nights, and expects a whole, clean
one. Ours sees five band powers only, but learned from noisy and from short recordings too.
"""

import hashlib
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xgboost
from scipy import special

from sleepear.hypnogram import STAGES, Stage
from sleepear.io.model_folders import model_folder_files, read_model_folder
from sleepear.recording import Floats
from sleepear.shipped import MODELS
from sleepear.staging.models.smoothing import Smoother

FORMAT = 1
INDEX = MODELS / "prior" / "prior.json"
# YASA scales its features over the night, which needs hours of it and more than one stage.
_WHOLE_NIGHT_EPOCHS, _WHOLE_NIGHT_SLEEP_SHARE = (20, 240), (0.15, 0.35)
_YASA_WEIGHT_CLEAN, _YASA_WEIGHT_BURIED, _YASA_WEIGHT_LEAST = 0.7, 0.4, 0.2


class Person(NamedTuple):
    age: float | None = None
    male: bool | None = None


UNKNOWN_PERSON = Person()


def person_of(age: float | None, sex: str | None) -> Person:
    return Person(age, None if sex is None else sex == "male")


@dataclass(frozen=True, eq=False)
class Prior:
    """`templates` is the scalp density in dB, as (stages, fine bands)."""

    rhythms: xgboost.Booster
    templates: Floats
    smoother: Smoother

    @cached_property
    def sha256(self) -> str:
        """The hash of ``prior.json``, which holds that of the trees."""
        return hashlib.sha256(self.files()[INDEX.name]).hexdigest()

    def rhythm_logits(self, features: pd.DataFrame) -> Floats:
        margins = self.rhythms.inplace_predict(features, predict_type="margin")
        logits: Floats = special.log_softmax(margins, axis=1)
        return logits

    def files(self) -> dict[str, bytes]:
        fields = {"templates": self.templates.round(2).tolist(), "smoother": self.smoother.fields()}
        parts = {"rhythms.ubj": bytes(self.rhythms.save_raw("ubj"))}
        return model_folder_files(INDEX.name, FORMAT, fields, parts)


@cache
def load_prior() -> Prior:
    return read_prior(INDEX, "Install sleepear again.")


def read_prior(path: Path, remedy: str) -> Prior:
    index, parts = read_model_folder(path, FORMAT, remedy)
    booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(parts["rhythms.ubj"]))
    return Prior(booster, np.array(index["templates"]), Smoother.from_fields(index["smoother"]))


def blend(yasa: Floats, rhythms: Floats, doubt: Floats) -> Floats:
    """Log-probabilities from both. `doubt`, 0 to 1, is how far noise buries each epoch's beta."""
    asleep = np.mean(rhythms.argmax(axis=1) != STAGES.index(Stage.W))
    whole_night = np.interp(len(rhythms), _WHOLE_NIGHT_EPOCHS, (0, 1))
    whole_night *= np.interp(asleep, _WHOLE_NIGHT_SLEEP_SHARE, (0, 1))
    weight = whole_night * np.interp(doubt, (0, 1), (_YASA_WEIGHT_CLEAN, _YASA_WEIGHT_BURIED))
    weight = np.maximum(weight, _YASA_WEIGHT_LEAST)
    blended: Floats = special.log_softmax(rhythms + weight[:, None] * (yasa - rhythms), axis=1)
    return blended


def unsigned_yasa_logits(features: pd.DataFrame, person: Person) -> Floats:
    """The mean over both polarities: which electrode of an ear pair is the reference is chance."""
    inverted = features.assign(**{name: -features[name] for name in features.filter(like="skew")})
    logits: Floats = (yasa_logits(features, person) + yasa_logits(inverted, person)) / 2
    return logits


def yasa_logits(features: pd.DataFrame, person: Person = UNKNOWN_PERSON) -> Floats:
    """Log-probabilities of W, N1, N2, N3, REM. Age and sex count only if both are known."""
    known = person.age is not None and person.male is not None
    classifier = _yasa_classifier("eeg+demo" if known else "eeg")
    booster = classifier.booster_
    if known:
        features = features.assign(age=int(person.age or 0), male=int(bool(person.male)))
    values = features[booster.feature_name()].to_numpy()
    labels = [{"R": "REM"}.get(label, label) for label in classifier.classes_]
    margins = booster.predict(values, raw_score=True, num_threads=1)
    logits: Floats = special.log_softmax(margins, axis=1)[:, [labels.index(s) for s in STAGES]]
    return logits


@cache
def _yasa_classifier(inputs: str) -> Any:
    import joblib

    path = distribution("yasa").locate_file(f"yasa/classifiers/clf_{inputs}_lgb_0.5.0.joblib")
    with warnings.catch_warnings():
        # About the label encoder in the file, from an older scikit-learn; only its trees are used.
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        return joblib.load(str(path))
