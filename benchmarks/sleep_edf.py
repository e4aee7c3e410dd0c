"""The classifier and smoother on Sleep-EDF band powers: Fpz-Cz, one participant left out in turn.

    python benchmarks/sleep_edf.py DATA > reports/results/sleep_edf.csv

Training is from scratch, because the shipped prior has seen these nights. Coverage is the share of
nights in which the 95% interval of a statistic holds the human's value.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sleepear.evaluation.agreement import agreement, expected_calibration_error
from sleepear.evaluation.sleep_statistics import statistics_of
from sleepear.evaluation.statistic_intervals import statistic_intervals
from sleepear.hypnogram import STAGES, UNSCORED_CODE, Hypnogram, stages_from_codes
from sleepear.staging.features.band_features import RHYTHMS, band_features, without_night_features
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.features.yasa import with_context
from sleepear.staging.models.learning import LabelledNight, Learning, train
from training.statistic_errors import statistic_errors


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


def held_out(everyone: list[LabelledNight]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each night the human's stages, and the probabilities before and after smoothing."""
    for person in sorted({night.participant for night in everyone}):
        others = [night for night in everyone if night.participant != person]
        model = train(others, Learning(from_prior=False))
        for night in everyone:
            if night.participant == person:
                alone = np.exp(model.log_probabilities(night.features))
                yield night.labels, alone, model.probabilities(night.features)


def measures(human: list[np.ndarray], found: list[np.ndarray]) -> Iterator[tuple[str, str, float]]:
    labels, probabilities = np.concatenate(human), np.concatenate(found)
    stages, confidence = probabilities.argmax(axis=1), probabilities.max(axis=1)
    yield "stages", "kappa", agreement(labels, stages).kappa
    yield "stages", "calibration_error", expected_calibration_error(confidence, stages == labels)
    staged = [Hypnogram(stages_from_codes(each.argmax(axis=1)), each) for each in found]
    errors = statistic_errors(human, [each.codes for each in staged])
    intervals = [statistic_intervals(each) for each in staged]
    for name in errors:
        truths = np.array([getattr(statistics_of(codes), name) for codes in human], float)
        ends = np.array([each.get(name, (np.nan, np.nan)) for each in intervals], float)
        yield name, "bias", errors[name].mean()
        yield name, "mean_absolute_error", errors[name].abs().mean()
        yield (
            name,
            "coverage",
            np.mean(((ends[:, 0] <= truths) & ~(ends[:, 1] < truths))[np.isfinite(truths)]),
        )
        yield name, "median_width", np.nanmedian(ends[:, 1] - ends[:, 0])


def main(data: Path) -> None:
    human, *stagers = map(list, zip(*held_out(list(nights(data))), strict=True))
    print("stager,of,measure,value")
    for name, found in zip(("classifier", "classifier and smoother"), stagers, strict=True):
        for of, measure, value in measures(human, found):
            print(f"{name},{of},{measure},{value:.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
