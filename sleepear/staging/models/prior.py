"""What we know of sleep before any lab's labels: a classifier of five band powers, and more."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xgboost
from scipy import special

from sleepear.io.model_folders import read_model_folder
from sleepear.recording import Floats
from sleepear.shipped import MODELS
from sleepear.staging.models.ramped_blend import RAMPED_BLENDS, RampedBlend
from sleepear.staging.models.smoothing import Smoother

# Format 1 has the same files, for the bands and the features of `front_end_v1`.
FORMAT = 2
INDEX = MODELS / "prior" / "prior.json"
TREES_FILE = "rhythms.ubj"


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior, and the `files` that it was read from, by name.

    `templates` is the scalp density in dB, as (stages, fine bands).
    """

    trees: xgboost.Booster
    templates: Floats
    blend: RampedBlend
    smoother: Smoother
    format: int
    files: dict[str, bytes]

    @cached_property
    def sha256(self) -> str:
        """The hash of ``prior.json``, which holds that of the trees."""
        return hashlib.sha256(self.files[INDEX.name]).hexdigest()

    def band_logits(self, features: pd.DataFrame) -> Floats:
        margins = self.trees.inplace_predict(features, predict_type="margin")
        logits: Floats = special.log_softmax(margins, axis=1)
        return logits


@cache
def load_prior() -> Prior:
    return read_prior(INDEX, "Install sleepear again.")


def read_prior(path: Path, remedy: str) -> Prior:
    index, parts = read_model_folder(path, FORMAT, remedy)
    return Prior(
        xgboost.Booster({"nthread": 1}, model_file=bytearray(parts[TREES_FILE])),
        np.array(index["templates"]),
        RAMPED_BLENDS[index["format"]],
        Smoother.from_fields(index["smoother"]),
        index["format"],
        parts | {INDEX.name: path.read_bytes()},
    )
