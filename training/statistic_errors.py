"""How far the sleep statistics of staged nights lie from the human's."""

import numpy as np
import pandas as pd

from sleepear.evaluation.sleep_statistics import statistics_of

# What counts as one unit of error in each: about the SD between the nights of a study.
SCALES = {
    "total_sleep_time": 60,
    "sleep_onset_latency": 20,
    "persistent_sleep_latency": 30,
    "rem_latency": 60,
    "waso": 40,
    "awakenings": 12,
    "n1_time": 30,
    "n2_time": 50,
    "n3_time": 30,
    "rem_time": 30,
}


def statistic_errors(human: list[np.ndarray], staged: list[np.ndarray]) -> pd.DataFrame:
    """Staged less human, a row for each night; NaN where either has no value."""
    theirs, ours = (
        pd.DataFrame([vars(statistics_of(codes)) for codes in nights], dtype=float)[list(SCALES)]
        for nights in (human, staged)
    )
    return ours - theirs
