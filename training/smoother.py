"""Choose the pretrained smoother by kappa and by the error of the sleep statistics.

The transitions, and how rare early REM is, come from human hypnograms of the training split.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sleepear.evaluation.agreement import agreement
from sleepear.hypnogram import STAGES, UNSCORED_CODE
from sleepear.staging.models.smoothing import Smoother, count_transitions, early_rem_ratios
from training import nights as source
from training.statistic_errors import SCALES, statistic_errors

STRENGTHS = (0, 0.15, 0.3, 0.45)
# Both limits come from the development night. Below a first power of 3, its N1 at sleep onset is
# called REM. Above a second of 0.4, its real REM no longer comes through when put at sleep onset.
REM_POWERS = ((3, 0), (3, 0.2), (3, 0.4))
KAPPA_SCALE = 0.3


def human_hypnograms(data: Path) -> list[np.ndarray]:
    """Of the five scorers of DOD-H, each night takes one, in turn."""
    nights = [np.load(path)["stages"] for path in source.training_files(data, "ucd/*.npz")]
    nights += [stages for _, _, stages in source.sleep_edf(data)][::2]
    codes = {str(stage): code for code, stage in enumerate(STAGES)} | {"?": UNSCORED_CODE}
    records = pd.read_csv(data / "scorers" / "dodh.csv.gz").groupby("record")
    for number, (_, night) in enumerate(records):
        nights.append(night[f"scorer{number % 5 + 1}"].map(codes).to_numpy())
    return nights


def trial(smoother: Smoother, nights: list[tuple[np.ndarray, np.ndarray]]) -> dict[str, float]:
    """`nights` holds each one's probabilities and human stages."""
    rows = [(found, np.arange(len(found))) for found, _ in nights]
    batches = (smoother.of_nights(rows[first : first + 16]) for first in range(0, len(rows), 16))
    staged = [found.argmax(axis=1) for batch in batches for found in batch]
    human = [stages for _, stages in nights]
    kappa = agreement(np.concatenate(human), np.concatenate(staged)).kappa
    errors = statistic_errors(human, staged).abs().mean()
    loss = (1 - kappa) / KAPPA_SCALE + 2 * (errors / pd.Series(SCALES)).mean()
    settings = {name: getattr(smoother, name) for name in ("strength", "rem_powers")}
    return settings | {"loss": loss, "kappa": kappa} | dict(errors)


def choose_smoother(
    data: Path, nights: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[Smoother, pd.DataFrame]:
    """The best, and all that were tried: first the transitions, and then early REM."""
    humans = human_hypnograms(data)
    transitions, ratios = count_transitions(humans) + 1, early_rem_ratios(humans).clip(max=1)
    tried = {}
    for strength in STRENGTHS:
        smoother = Smoother(transitions, strength)
        tried[smoother] = trial(smoother, nights)
    plain = min(tried, key=lambda each: tried[each]["loss"])
    for powers in REM_POWERS:
        smoother = replace(plain, early_rem=tuple(ratios.round(3).tolist()), rem_powers=powers)
        tried[smoother] = trial(smoother, nights)
    return min(tried, key=lambda each: tried[each]["loss"]), pd.DataFrame(tried.values())
