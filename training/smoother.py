"""Choose the pretrained smoother by kappa and by the error of the sleep statistics.

The transitions, and how rare early REM is, come from human hypnograms of the training split.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sleepear.evaluation.agreement import agreement
from sleepear.hypnogram import STAGES, UNSCORED_CODE
from sleepear.staging.models.learning import calibrate
from sleepear.staging.models.smoothing import Smoother, count_transitions, early_rem_ratios
from training.data import band_nights, training_files, waveform_nights
from training.statistic_errors import SCALES, statistic_errors

# The limits come from the development night. Stronger smoothing loses its brief awakenings, and
# higher powers lose its real REM when that is put at sleep onset.
STRENGTHS = (0, 0.05, 0.1)
REM_POWERS = ((1, 0), (1, 0.2), (2, 0), (2, 0.2))
KAPPA_SCALE = 0.3


def human_hypnograms(data: Path) -> list[np.ndarray]:
    """Of the five scorers of DOD-H, each night takes one, in turn."""
    nights = [np.load(path)["stages"] for path in training_files(data, "ucd/*.npz")]
    nights += [night.stages for night in band_nights(data)][::2]
    nights += [night.stages for night in waveform_nights(data) if "temazepam" in night.person]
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
    """The best, with its confidence calibrated, and a table of all that were tried."""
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
    best = min(tried, key=lambda each: tried[each]["loss"])
    smoothed = np.concatenate([best(found, np.arange(len(found))) for found, _ in nights])
    after = calibrate(smoothed, np.concatenate([stages for _, stages in nights]))[0]
    return replace(best, after=round(after, 2)), pd.DataFrame(tried.values())
