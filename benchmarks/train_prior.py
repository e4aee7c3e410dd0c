"""Train models/prior: the band-power classifier, the scalp templates and the transitions.

    python benchmarks/train_prior.py DATA models/prior > reports/results/prior.csv

It prints how the classifier does on people whom a second copy of it has not seen.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import training_nights as source
import xgboost
from training_nights import N2, N3, REM, Night, W
from training_noise import Noises

from sleepear.denoising.spectral.band_spectra import BandSpectra, pooled
from sleepear.denoising.spectral.noise_estimate import load_noise_estimator
from sleepear.evaluation.agreement import agreement
from sleepear.evaluation.folds import participant_folds
from sleepear.hypnogram import STAGES
from sleepear.io.atomic import write_atomically
from sleepear.staging.features.band_features import denoised_band_features
from sleepear.staging.features.template import FINE_BANDS
from sleepear.staging.models.prior import Prior
from sleepear.staging.models.smoothing import Smoother, count_transitions

SMOOTHING_STRENGTH = 0.3
COPIES, VARIETY = 5, 0.3
# Of recordings with 0, 1 and 2 sources of noise; and of noisy ones that are staged as they are.
SOURCE_SHARES, NOT_DENOISED_SHARE = (0.3, 0.5, 0.2), 0.1
TREES = {
    "objective": "multi:softprob",
    "num_class": len(STAGES),
    "max_depth": 5,
    "eta": 0.17,
    "min_child_weight": 30,
    "colsample_bytree": 0.3,
    "max_bin": 32,
    "nthread": 1,
}
ROUNDS = 90
LABELS = ["stage", "person", "condition", "kind"]


def selections(night: Night, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, float]]:
    """The recordings that a night can stand for: kind, epochs, and the share to learn from."""
    stages, epochs = night.stages, np.arange(len(night.stages))
    if len(stages) < 20:
        # Few real recordings are awake throughout, and fewest from near the ear.
        for _ in range(4 if night.person.startswith("muse") else 1):
            yield "awake", epochs[rng.integers(min(3, len(epochs))) :], 1
        return
    yield "night", epochs, 0.12
    # People sleep badly in some studies: the same night with less of its sleep.
    kept = (rng.random(len(stages) // 20 + 1) < rng.uniform(0.25, 0.7)).repeat(20)[epochs]
    yield "restless night", epochs[kept | (stages == W)], 0.15
    # Others sleep soundly, or their wake was cut from the file. The lightest part is not wake.
    asleep = epochs[stages != W]
    yield "sleep alone", asleep[rng.integers(len(asleep) // 2) :][: rng.integers(40, 800)], 0.12
    deep = epochs[np.isin(stages, (N2, N3))]
    yield "N2 and N3 alone", deep[rng.integers(len(deep) // 2) :][: rng.integers(20, 240)], 0.15
    yield (
        "nap",
        epochs[rng.choice([0, rng.integers(len(stages) - 20)]) :][: rng.integers(20, 240)],
        0.4,
    )
    # Nobody sleeps a few minutes of N1 alone, and few of REM: what looks like that is quiet wake.
    for stage in rng.choice([W, N2, N3, REM], 3, p=[0.42, 0.33, 0.2, 0.05]):
        own = epochs[stages == stage]
        if len(own) > 10:
            yield (
                f"short {STAGES[stage]}",
                own[rng.integers(len(own) - 10) :][: rng.integers(1, 16)],
                1,
            )
    yield "all wake", epochs[stages == W], 0.15


def examples(nights: list[Night], noises: Noises, rng: np.random.Generator) -> pd.DataFrame:
    estimator, tables = load_noise_estimator(), []
    for whole in nights * COPIES:
        for kind, epochs, share in selections(whole, rng):
            night = Night(whole.person, whole.power[epochs], whole.stages[epochs])
            sources = rng.choice(3, p=SOURCE_SHARES)
            noisy = noises.mixed(night, rng, sources=sources, variety=VARIETY).noisy
            estimate, condition = (
                estimator(BandSpectra.of_seconds(noisy)),
                "noisy" if sources else "clean",
            )
            if rng.random() < NOT_DENOISED_SHARE:
                estimate, condition = estimate.with_noise_left_in(), "not denoised"
            table = denoised_band_features(estimate, np.ones(len(epochs), bool))
            table = table.assign(
                stage=night.stages, person=night.person, condition=condition, kind=kind
            )
            tables.append(table[rng.random(len(table)) < share])
    return pd.concat(tables, ignore_index=True)


def fit(table: pd.DataFrame) -> xgboost.Booster:
    return xgboost.train(TREES, xgboost.DMatrix(table.drop(columns=LABELS), table.stage), ROUNDS)


def templates(nights: list[Night]) -> np.ndarray:
    """The median over the central-channel nights of each stage's mean level."""
    levels = defaultdict(list)
    for night in nights:
        if night.person.startswith("ucd"):
            level = 10 * np.log10(pooled(BandSpectra.of_seconds(night.power).quiet, FINE_BANDS))
            for stage in np.unique(night.stages):
                levels[stage].append(level[night.stages == stage].mean(axis=0))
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
        shown = f"{kappa:.3f}" if rows.stage.nunique() > 1 else ""
        print(*key, len(rows), shown, f"{(rows.found == 0).mean():.3f}", sep=",")


def train(data: Path, out: Path) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    nights = [*source.nights(data, rng), *source.awake_recordings(data)]
    table = examples(nights, Noises(data, rng), rng)
    smoother = Smoother(transitions(data), SMOOTHING_STRENGTH)
    for name, content in Prior(fit(table), templates(nights), smoother).files().items():
        write_atomically(out / name, content)
    return table


if __name__ == "__main__":
    print_held_out(train(*map(Path, sys.argv[1:])))
