"""Train models/prior: the band-power classifier, the scalp templates and the smoother.

    python -m training.prior DATA models/prior reports/results

Two further copies of the classifier each see half of the people. prior.csv says how they do on the
others, and smoothers.csv how the smoother was chosen on those.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xgboost

from sleepear.denoising.spectral.band_spectra import BandSpectra, pooled
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate, load_noise_estimator
from sleepear.evaluation.agreement import agreement
from sleepear.evaluation.folds import participant_folds
from sleepear.hypnogram import STAGES
from sleepear.io.atomic import write_atomically
from sleepear.io.model_folders import model_folder_files
from sleepear.staging.features.band_features import denoised_band_features
from sleepear.staging.features.template import FINE_BANDS
from sleepear.staging.models.prior import FORMAT, INDEX, TREES_FILE
from sleepear.staging.quality import buried_epochs
from training import nights as source
from training.nights import N2, N3, REM, Night, W
from training.noise import Noises
from training.smoother import choose_smoother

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
    # A long wait for sleep, which is mostly quiet wake.
    waiting = np.resize(epochs[stages == W], rng.integers(60, 240))
    yield "late sleep", np.concatenate([waiting, epochs[: rng.integers(200, 700)]]), 0.1
    yield "all wake", epochs[stages == W], 0.15


def recorded(night: Night, noises: Noises, sources: int, rng: np.random.Generator) -> NoiseEstimate:
    noisy = noises.mixed(night, rng, sources=sources, variety=VARIETY).noisy
    return load_noise_estimator()(BandSpectra.of_seconds(noisy))


def features_of(estimate: NoiseEstimate) -> pd.DataFrame:
    return denoised_band_features(estimate, estimate.measured.has_signal)


def examples(nights: list[Night], noises: Noises, rng: np.random.Generator) -> pd.DataFrame:
    tables = []
    for whole in nights * COPIES:
        for kind, epochs, share in selections(whole, rng):
            night = Night(whole.person, whole.power[epochs], whole.stages[epochs])
            sources = rng.choice(3, p=SOURCE_SHARES)
            estimate, condition = (
                recorded(night, noises, sources, rng),
                "noisy" if sources else "clean",
            )
            kept = (rng.random(len(epochs)) < share) & ~buried_epochs(estimate)
            if rng.random() < NOT_DENOISED_SHARE:
                estimate, condition = estimate.with_noise_left_in(), "not denoised"
            labels = {"stage": night.stages, "person": night.person, "condition": condition}
            tables.append(features_of(estimate).assign(**labels, kind=kind)[kept])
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


def held_out_classifiers(table: pd.DataFrame) -> dict[str, xgboost.Booster]:
    """For each person, the one that has not seen them."""
    halves = {}
    # Each source by itself, so that the few awake people are spread over both halves.
    for _, people in table.person.groupby(table.person.str.rstrip("0123456789")):
        halves |= participant_folds(list(people), 2, seed=0)
    boosters = [fit(table[table.person.map(halves) != held]) for held in (0, 1)]
    return {person: boosters[half] for person, half in halves.items()}


def held_out_results(table: pd.DataFrame, unseen: dict[str, xgboost.Booster]) -> pd.DataFrame:
    found = pd.Series(0, table.index)
    for person, rows in table.groupby("person"):
        found[rows.index] = unseen[person].inplace_predict(rows.drop(columns=LABELS)).argmax(axis=1)
    results, sources = [], table.person.str.rstrip("0123456789")
    for key, rows in table.assign(found=found).groupby([sources, "kind", "condition"]):
        kappa = agreement(rows.stage.to_numpy(), rows.found.to_numpy()).kappa
        shown = kappa if rows.stage.nunique() > 1 else None
        results.append([*key, len(rows), shown, (rows.found == W).mean()])
    return pd.DataFrame(
        results, columns=["source", "kind", "condition", "epochs", "kappa", "wake_share"]
    )


def main(data: Path, out: Path, results: Path) -> None:
    rng = np.random.default_rng(0)
    nights, noises = list(source.nights(data, rng)), Noises(data, rng)
    table = examples([*nights, *source.awake_recordings(data)], noises, rng)
    unseen = held_out_classifiers(table)
    staged = [
        (
            unseen[night.person].inplace_predict(features_of(recorded(night, noises, at % 2, rng))),
            night.stages,
        )
        for at, night in enumerate(nights)
    ]
    smoother, tried = choose_smoother(data, staged)
    fields = {"templates": templates(nights).round(2).tolist(), "smoother": smoother.fields()}
    parts = {TREES_FILE: bytes(fit(table).save_raw("ubj"))}
    for name, content in model_folder_files(INDEX.name, FORMAT, fields, parts).items():
        write_atomically(out / name, content)
    for name, found in (("prior", held_out_results(table, unseen)), ("smoothers", tried)):
        write_atomically(results / f"{name}.csv", found.round(3).to_csv(index=False))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
