"""Train models/prior: the band-power classifier, the scalp templates and the transitions.

    python benchmarks/train_prior.py DATA models/prior > reports/results/prior.csv

It prints how the classifier does on people whom a second copy of it has not seen.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import training_nights as source
import xgboost
from splits import CHB_TRAINING_SAMPLES

from sleepear.dsp.frames import frequencies
from sleepear.evaluation.agreement import agreement
from sleepear.evaluation.folds import participant_folds
from sleepear.hypnogram import STAGES
from sleepear.io.atomic import write_atomically
from sleepear.staging.features.band_features import RHYTHM_BANDS, band_features
from sleepear.staging.features.band_powers import EpochSpectra, band_powers, epoch_spectra
from sleepear.staging.features.lasting_noise import persistent_noise
from sleepear.staging.features.template import FINE_BANDS
from sleepear.staging.models.prior import Prior
from sleepear.staging.models.smoothing import Smoother, count_transitions

HERTZ = frequencies(256)
SMOOTHING_STRENGTH = 0.3
LOW_PASSED_SHARE = 0.35
TREES = {
    "objective": "multi:softprob",
    "num_class": len(STAGES),
    "max_depth": 5,
    "eta": 0.15,
    "min_child_weight": 30,
    "colsample_bytree": 0.35,
    "max_bin": 48,
    "nthread": 1,
}
ROUNDS = 90


class Copy(NamedTuple):
    person: str
    condition: str
    stages: np.ndarray
    spectra: np.ndarray


def copy_of(
    night: source.Night, condition: str, muscle: np.ndarray, rng: np.random.Generator
) -> Copy:
    samples = source.degraded(night.samples, condition, muscle, rng)
    spectra = epoch_spectra(samples, 256, np.ones(len(night.stages), bool), with_noise=False)
    return Copy(night.person, condition, night.stages, spectra.total.astype(np.float32))


def copies(data: Path) -> Iterator[Copy]:
    rng, muscle = np.random.default_rng(0), source.muscle_pool(data)

    for night in source.awake_recordings(data):
        yield from (copy_of(night, condition, muscle, rng) for condition in source.CONDITIONS)
    for index, night in enumerate(source.nights(data, rng)):
        for condition in (0, 1 + index % 3, 1 + (index + 1) % 3):
            yield copy_of(night, source.CONDITIONS[condition], muscle, rng)
    yield from blinking_copies(data, muscle)


def blinking_copies(data: Path, muscle: np.ndarray) -> Iterator[Copy]:
    """The training minutes of chb01: awake, with blinks that could pass for slow waves."""
    rng = np.random.default_rng(2)
    samples = source.condition(
        np.load(data / "eeg" / "chb01.npz")["signal"][0, :CHB_TRAINING_SAMPLES], 256
    )
    for index, part in enumerate(np.split(samples, 12)):
        for condition in ("clean", source.CONDITIONS[1 + index % 3]):
            yield copy_of(source.Night("chb01", part, np.zeros(8, int)), condition, muscle, rng)


def selections(copy: Copy, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, float]]:
    """The recordings that a copy can stand for: kind, epochs, and the share to learn from."""
    stages, epochs = copy.stages, np.arange(len(copy.stages))
    if len(stages) < 20:
        # Few real recordings are awake throughout, and fewest from near the ear.
        for first in (0, 1, 2) * (6 if copy.person.startswith("muse") else 1):
            yield "awake", epochs[min(first, len(epochs) - 1) :], 1
        return
    yield "night", epochs, 0.3
    # People sleep badly in some studies: the same night with less of its sleep.
    kept = (rng.random(len(stages) // 20 + 1) < rng.uniform(0.25, 0.7)).repeat(20)[epochs]
    yield "restless night", epochs[kept | (stages == 0)], 0.25
    for first in rng.integers(len(stages), size=2):
        yield "nap", epochs[first : first + rng.integers(20, 240)], 0.25
    # Nobody sleeps a few minutes of N1 or REM alone: what looks like that is quiet wake.
    for stage in (0, 0, 0, 0, 2, 2, 2, 3, 3):
        own = epochs[stages == stage]
        if len(own) > 10:
            first = rng.integers(len(own) - 10)
            yield f"short {STAGES[stage]}", own[first : first + rng.integers(1, 16)], 1
    yield "all wake", epochs[stages == 0], 0.6


def examples(everything: list[Copy]) -> pd.DataFrame:
    rng, tables = np.random.default_rng(1), []
    for copy in everything:
        for kind, epochs, share in selections(copy, rng):
            total = copy.spectra[epochs].astype(float)
            condition = copy.condition
            if rng.random() < LOW_PASSED_SHARE:
                total = total / (1 + (HERTZ / rng.uniform(35, 62)) ** 10) ** 2
                condition += " low-passed"
            spectra = EpochSpectra(HERTZ, total, *persistent_noise(HERTZ, total))
            if spectra.is_noisy and rng.random() < 0.15:
                spectra, condition = spectra.with_noise_left_in(), "not denoised"
            table = band_features(band_powers(spectra, RHYTHM_BANDS), np.ones(len(epochs), bool))
            table = table.assign(stage=copy.stages[epochs], person=copy.person)
            table = table.assign(condition=condition, kind=kind)
            tables.append(table[rng.random(len(table)) < share])
    return pd.concat(tables, ignore_index=True)


def fit(table: pd.DataFrame) -> xgboost.Booster:
    features = table.drop(columns=["stage", "person", "condition", "kind"])
    return xgboost.train(TREES, xgboost.DMatrix(features, table.stage), ROUNDS)


def templates(everything: list[Copy]) -> np.ndarray:
    """The median over the clean central-channel nights of each stage's mean level."""
    levels = defaultdict(list)
    for copy in everything:
        if copy.condition == "clean" and copy.person.startswith("ucd"):
            spectra = EpochSpectra(HERTZ, copy.spectra, 0 * copy.spectra, 0 * copy.spectra)
            level = 10 * np.log10(band_powers(spectra, FINE_BANDS).power)
            for stage in np.unique(copy.stages):
                levels[stage].append(level[copy.stages == stage].mean(axis=0))
    return np.array([np.median(levels[stage], axis=0) for stage in range(len(STAGES))], float)


def transitions(data: Path) -> np.ndarray:
    nights = [np.load(path)["stages"] for path in source.training_files(data, "ucd/*.npz")]
    return count_transitions(nights + [stages for _, _, stages in source.sleep_edf(data)][::2]) + 1


def print_held_out(table: pd.DataFrame) -> None:
    # Each source by itself, so that the few awake people are spread over both halves.
    sources = table.person.str.rstrip("0123456789")
    halves = {}
    for _, people in table.person.groupby(sources):
        halves |= participant_folds(list(people), 2, seed=0)
    half, found = table.person.map(halves), np.zeros(len(table), int)
    for held in (0, 1):
        booster = fit(table[half != held])
        found[half == held] = booster.inplace_predict(
            table.loc[half == held, booster.feature_names]
        ).argmax(axis=1)
    print("source,kind,condition,epochs,kappa,wake_share")
    for key, rows in table.assign(found=found).groupby([sources, "kind", "condition"]):
        kappa = agreement(rows.stage.to_numpy(), rows.found.to_numpy()).kappa
        shown = f"{kappa:.3f}" if "night" in key[1] or key[1] == "nap" else ""
        print(*key, len(rows), shown, f"{(rows.found == 0).mean():.3f}", sep=",")


def main(data: Path, out: Path, everything: list[Copy]) -> None:
    table = examples(everything)
    smoother = Smoother(transitions(data), SMOOTHING_STRENGTH)
    for name, content in Prior(fit(table), templates(everything), smoother).files().items():
        write_atomically(out / name, content)
    print_held_out(table)


if __name__ == "__main__":
    data, out = map(Path, sys.argv[1:])
    main(data, out, list(copies(data)))
