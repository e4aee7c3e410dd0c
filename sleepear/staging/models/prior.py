"""What we know of sleep before any lab's labels: a classifier of five band powers, and more."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xgboost
from scipy import special

from sleepear.io.model_folders import model_folder_files, read_model_folder
from sleepear.recording import Floats
from sleepear.shipped import MODELS
from sleepear.staging.models.smoothing import Smoother

# Format 1 has the same files, for the bands and the features of `front_end_v1`.
FORMAT = 2
INDEX = MODELS / "prior" / "prior.json"


@dataclass(frozen=True, eq=False)
class Prior:
    """`templates` is the scalp density in dB, as (stages, fine bands)."""

    trees: xgboost.Booster
    templates: Floats
    smoother: Smoother
    format: int = FORMAT

    @cached_property
    def sha256(self) -> str:
        """The hash of ``prior.json``, which holds that of the trees."""
        return hashlib.sha256(self.files()[INDEX.name]).hexdigest()

    def band_logits(self, features: pd.DataFrame) -> Floats:
        margins = self.trees.inplace_predict(features, predict_type="margin")
        logits: Floats = special.log_softmax(margins, axis=1)
        return logits

    def files(self) -> dict[str, bytes]:
        fields = {"templates": self.templates.round(2).tolist(), "smoother": self.smoother.fields()}
        parts = {"rhythms.ubj": bytes(self.trees.save_raw("ubj"))}
        return model_folder_files(INDEX.name, self.format, fields, parts)


@cache
def load_prior() -> Prior:
    return read_prior(INDEX, "Install sleepear again.")


def read_prior(path: Path, remedy: str) -> Prior:
    index, parts = read_model_folder(path, FORMAT, remedy)
    booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(parts["rhythms.ubj"]))
    return Prior(
        booster,
        np.array(index["templates"]),
        Smoother.from_fields(index["smoother"]),
        index["format"],
    )
