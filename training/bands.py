"""The band-power classifier and the scalp templates of models/prior."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xgboost

from sleepear.denoising.spectral.band_spectra import BandSpectra, pooled
from sleepear.denoising.spectral.noise_estimate import load_noise_estimator
from sleepear.evaluation.agreement import agreement
from sleepear.hypnogram import STAGES
from sleepear.staging.features.band_features import denoised_band_features
from sleepear.staging.features.template import FINE_BANDS
from sleepear.staging.quality import buried_epochs
from training.data import GROUPS, N2, N3, W
from training.days import day_of, few_minutes, within_day
from training.nights import Night, Sources, of_group, pick
from training.noise import Noises

NIGHTS, VARIETY = 120, 0.3
# Of recordings with 0, 1 and 2 sources of noise; and of noisy ones that are staged as they are.
SOURCE_SHARES, NOT_DENOISED_SHARE = (0.35, 0.47, 0.18), 0.1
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
LABELS = ["stage", "group", "condition", "kind"]
MARGIN = 60


def periods(
    sources: Sources, noises: Noises, group: int, rng: np.random.Generator
) -> Iterator[tuple[str, Night, float]]:
    """The periods that one night can stand for: kind, epochs, and the share to learn from."""
    night = sources.night(group, rng)
    asleep = np.flatnonzero(night.stages != W)
    night = night.at(slice(max(asleep[0] - MARGIN, 0), asleep[-1] + MARGIN))
    stages, epochs = night.stages, np.arange(len(night.stages))
    asleep, deep = epochs[stages != W], epochs[np.isin(stages, (N2, N3))]
    yield "night", night, 0.25
    kind = rng.choice(["restless night", "sleep alone", "night in a day"])
    if kind == "restless night":  # people sleep badly in some studies
        kept = (rng.random(len(stages) // 20 + 1) < rng.uniform(0.25, 0.7)).repeat(20)[epochs]
        yield kind, night.at(kept | (stages == W)), 0.25
    elif kind == "sleep alone":  # or their wake was cut from the file
        yield (
            kind,
            night.at(asleep[rng.integers(len(asleep) // 2) :][: rng.integers(40, 800)]),
            0.25,
        )
    else:
        day = day_of(sources, noises, group, 2 * MARGIN, rng)
        yield kind, within_day(night, slice(asleep[0], asleep[-1] + 1), day, MARGIN, rng), 0.2
    part = deep[rng.integers(len(deep) // 2) :][: rng.integers(20, 240)]
    yield "N2 and N3 alone", night.at(part), 0.1
    first = rng.choice([0, rng.integers(len(stages) - 20)])
    yield "nap or excerpt", night.at(slice(first, first + rng.integers(20, 300))), 0.4
    day = day_of(sources, noises, group, 2 * MARGIN, rng)
    nap = slice(asleep[0], asleep[0] + rng.integers(15, 150))
    yield "nap in a day", within_day(night, nap, day, MARGIN, rng), 0.2
    # Wake that was taken for a period must not come out as sleep.
    yield "wake alone", day_of(sources, noises, group, rng.integers(60, 160), rng), 0.15
    yield "wake alone", pick(of_group(sources.awake, group), rng), 1
    for _ in range(2):
        yield "a few minutes", few_minutes(night, rng), 1


def examples(sources: Sources, noises: Noises, rng: np.random.Generator) -> pd.DataFrame:
    """Features and `LABELS`, a row for each epoch."""
    tables = []
    for group in [*range(GROUPS)] * NIGHTS:
        for kind, night, share in periods(sources, noises, group, rng):
            count = rng.choice(3, p=SOURCE_SHARES)
            noisy = noises.mixed(night, rng, sources=count, variety=VARIETY, loose_share=0).noisy
            estimate = load_noise_estimator()(BandSpectra.of_seconds(noisy))
            condition = "noisy" if count else "clean"
            kept = (rng.random(len(night.stages)) < share) & ~buried_epochs(estimate)
            if rng.random() < NOT_DENOISED_SHARE:
                estimate, condition = estimate.with_noise_left_in(), "not denoised"
            table = denoised_band_features(estimate, estimate.measured.has_signal)
            labels = {"stage": night.stages, "group": group, "condition": condition, "kind": kind}
            tables.append(table.assign(**labels)[kept])
    return pd.concat(tables, ignore_index=True)


def fit(table: pd.DataFrame) -> xgboost.Booster:
    return xgboost.train(TREES, xgboost.DMatrix(table.drop(columns=LABELS), table.stage), ROUNDS)


def templates(sources: Sources, rng: np.random.Generator) -> np.ndarray:
    """The median over the central-channel nights of each stage's mean level."""
    levels = defaultdict(list)
    for night in (sources.completed(each, rng) for each in sources.central * 3):
        level = 10 * np.log10(pooled(BandSpectra.of_seconds(night.power).quiet, FINE_BANDS))
        for stage in np.unique(night.stages):
            levels[stage].append(level[night.stages == stage].mean(axis=0))
    return np.array([np.median(levels[stage], axis=0) for stage in range(len(STAGES))], float)


def held_out_results(table: pd.DataFrame, unseen: list[xgboost.Booster]) -> pd.DataFrame:
    found = pd.Series(0, table.index)
    for group, rows in table.groupby("group"):
        found[rows.index] = unseen[group].inplace_predict(rows.drop(columns=LABELS)).argmax(axis=1)
    results = []
    for key, rows in table.assign(found=found).groupby(["kind", "condition"]):
        kappa = agreement(rows.stage.to_numpy(), rows.found.to_numpy()).kappa
        shown = kappa if rows.stage.nunique() > 1 else None
        results.append([*key, len(rows), shown, (rows.found == W).mean()])
    return pd.DataFrame(results, columns=["kind", "condition", "epochs", "kappa", "wake_share"])
