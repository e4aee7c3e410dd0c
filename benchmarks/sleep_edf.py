"""The classifier and smoother on Sleep-EDF band powers: Fpz-Cz, one participant left out in turn.

    python benchmarks/sleep_edf.py DATA > reports/results/sleep_edf.csv

Training is from scratch, because the shipped prior has seen these nights.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sleepear.evaluation.agreement import agreement
from sleepear.evaluation.calibration import expected_calibration_error
from sleepear.hypnogram import STAGES, UNSCORED_CODE
from sleepear.staging.features.band_features import RHYTHMS, band_features, without_night_features
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.features.yasa import with_context
from sleepear.staging.models.learning import LabelledNight, Learning, train


def nights(data: Path) -> Iterator[LabelledNight]:
    codes = {str(stage): code for code, stage in enumerate(STAGES)} | {"?": UNSCORED_CODE}
    table = pd.read_csv(data / "sleepedf_bands.csv.gz")
    for (person, _), night in table.groupby(["participant", "night"]):
        own = night.filter(like="Fpz-Cz").reset_index(drop=True)
        good = own.notna().all(axis=1).to_numpy()
        power = own[[f"Fpz-Cz_{band}_psd" for band in RHYTHMS]].to_numpy()[good]
        rhythms = band_features(power, 0 * power, good)
        features = with_context(np.log(own), good)[good].join(without_night_features(rhythms))
        no_prior = np.zeros((len(features), len(STAGES)))
        features = NightFeatures(
            tuple(features), features.to_numpy(), np.flatnonzero(good), no_prior, np.zeros(5), ()
        )
        yield LabelledNight(str(person), features, night.stage.map(codes).to_numpy())


def main(data: Path) -> None:
    everyone = list(nights(data))
    truth, found = [], {"classifier": [], "classifier and smoother": []}
    for person in sorted({night.participant for night in everyone}):
        others = [night for night in everyone if night.participant != person]
        model = train(others, Learning(from_prior=False))
        for night in everyone:
            if night.participant == person:
                truth.append(night.labels)
                found["classifier"].append(np.exp(model.log_probabilities(night.features)))
                found["classifier and smoother"].append(model.probabilities(night.features))
    labels = np.concatenate(truth)
    print("stager,epochs,kappa,accuracy,calibration_error")
    for name, pieces in found.items():
        probabilities = np.concatenate(pieces)
        stages, confidence = probabilities.argmax(axis=1), probabilities.max(axis=1)
        result, error = (
            agreement(labels, stages),
            expected_calibration_error(confidence, stages == labels),
        )
        print(f"{name},{result.epochs},{result.kappa:.4f},{result.accuracy:.4f},{error:.4f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
