"""YASA's classifier (Vallat and Walker 2021), which learned from thousands of scalp nights."""

import warnings
from functools import cache
from importlib.metadata import distribution
from typing import Any

import pandas as pd
from scipy import special

from sleepear.hypnogram import STAGES
from sleepear.recording import Floats
from sleepear.staging.features.night_features import UNKNOWN_PERSON, Person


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
