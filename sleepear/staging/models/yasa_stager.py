"""YASA's classifier (Vallat and Walker 2021), which learned from thousands of scalp nights."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import pandas as pd
from scipy import special

from sleepear.errors import SleepearError
from sleepear.hypnogram import STAGES
from sleepear.recording import Floats
from sleepear.staging.features.night_features import UNKNOWN_PERSON, Person
from sleepear.staging.models.lightgbm_trees import Trees, read_trees

# Its classes are in the order of the alphabet.
_CLASS_OF_STAGE = [sorted(STAGES).index(stage) for stage in STAGES]


def unsigned_yasa_logits(features: pd.DataFrame, person: Person) -> Floats:
    """The mean over both polarities: which electrode of an ear pair is the reference is chance."""
    inverted = features.assign(**{name: -features[name] for name in features.filter(like="skew")})
    logits: Floats = (yasa_logits(features, person) + yasa_logits(inverted, person)) / 2
    return logits


def yasa_logits(features: pd.DataFrame, person: Person = UNKNOWN_PERSON) -> Floats:
    """Log-probabilities of W, N1, N2, N3, REM. Age and sex count only if both are known."""
    known = person.age is not None and person.male is not None
    trees = _yasa_trees("eeg+demo" if known else "eeg")
    if known:
        features = features.assign(age=int(person.age or 0), male=int(bool(person.male)))
    margins = trees.margins(features[trees.feature_names].to_numpy())
    logits: Floats = special.log_softmax(margins, axis=1)[:, _CLASS_OF_STAGE]
    return logits


@cache
def _yasa_trees(inputs: str) -> Trees:
    name = f"yasa/classifiers/clf_{inputs}_lgb_0.5.0.joblib"
    path = Path(str(distribution("yasa").locate_file(name)))
    try:
        return read_trees(path.read_bytes())
    except (OSError, ValueError) as error:
        raise SleepearError(
            f"Cannot read YASA's classifier {path} ({error}). "
            'Run: pip install --force-reinstall --no-deps "yasa>=0.8.1,<0.9"'
        ) from ImportError("yasa")
