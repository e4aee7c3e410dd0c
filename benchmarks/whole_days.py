"""Staging of real daytime wake, and of the development night within whole days.

    python benchmarks/whole_days.py SHARED > reports/results/whole_days.csv

The afternoons are real scalp EEG, each staged without the wake networks that have seen that person.
The days are put together from degraded scalp EEG. Neither is ear-EEG. The controls are run on the
first of three seeds.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from conditions import day_under
from controls import as_one_period, with_constants
from sklearn.metrics import cohen_kappa_score

from sleepear import Hypnogram, Recording
from sleepear.denoising.methods import find_denoiser
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import stage_night
from training.data import afternoons, group_of

PLANS = ("alone", "quiet", "active", "ambulatory", "unworn", "three")


def variants(default: Recipe, plan: str, seed: int) -> Iterator[tuple[str, Recipe]]:
    yield "default", default
    if seed == 0 and plan != "three":
        yield "no periods", as_one_period(default)
    if seed == 0 and plan == "unworn":
        yield "no check for EEG", with_constants(default, no_eeg_peak=1)


def measures(staged: Hypnogram, human: np.ndarray, parts: np.ndarray) -> dict[str, float]:
    def mean(values: np.ndarray) -> float:
        return values.mean() if len(values) else np.nan

    found, night, unworn = staged.codes, parts == "night", parts == "unworn"
    day, nap, judged = ~night & ~unworn & (parts != "nap"), parts == "nap", (found >= 0) & ~unworn
    return {
        "night_kappa": cohen_kappa_score(human[night], found[night]) if night.any() else np.nan,
        "day_called_sleep": mean(found[day] > 0),
        "day_unscored": mean(found[day] < 0),
        "unworn_called_sleep": mean(found[unworn] > 0),
        "unworn_unscored": mean(found[unworn] < 0),
        "accuracy": mean((found == human)[judged]),
        "confidence": mean(staged.confidence[judged]),
        "nap_accuracy": mean((found == human)[nap & judged]),
        "nap_confidence": mean(staged.confidence[nap & judged]),
    }


def rows(shared: Path) -> Iterator[dict[str, object]]:
    default = Recipe(find_denoiser("ipsd"))
    for person, samples in afternoons(shared / "data"):
        unseen = replace(default, wake=default.wake.only(f"without{group_of(person)}"))
        for variant, recipe in variants(unseen, "afternoon", 0):
            staged = stage_night([Recording(samples, 100)], Model(recipe))
            found = measures(staged, np.zeros(len(staged), int), np.full(len(staged), "day"))
            yield {"plan": "afternoon", "condition": person, "seed": 0, "variant": variant} | found
    for plan in PLANS:
        for condition in ("clean", "mixed"):
            for seed in range(1 if plan == "three" else 3):
                recording, human, parts = day_under(shared, plan, condition, seed)
                for variant, recipe in variants(default, plan, seed):
                    found = measures(stage_night([recording], Model(recipe)), human, parts)
                    yield {
                        "plan": plan,
                        "condition": condition,
                        "seed": seed,
                        "variant": variant,
                    } | found


if __name__ == "__main__":
    pd.DataFrame(rows(Path(sys.argv[1]))).round(3).to_csv(sys.stdout, index=False)
