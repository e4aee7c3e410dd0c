"""A benchmark's results as tidy CSV."""

import numpy as np

from sleepear.benchmark.metrics import BANDS
from sleepear.benchmark.results import CLEAN, CONDITIONS, BenchmarkResult, Measurement
from sleepear.io.text_safety import csv_text
from sleepear.recording import Floats

_MEASURES = ("snr_db", "psnr_db", "spectral_mse")
_COLUMNS = (
    "noise",
    "input_snr_db",
    "segments",
    *(f"{measure}_{statistic}" for measure in _MEASURES for statistic in ("mean", "sd")),
    "cpu_seconds_per_segment",
)


def benchmark_tables(result: BenchmarkResult) -> dict[str, str]:
    """The content of each table, by file name."""
    compared = [(name, group) for group, names in result.groups().items() for name in names]
    results = [
        (method, group, *condition, *_statistics(result.get(method, condition, group)))
        for method, group in compared
        for condition in CONDITIONS
    ]
    ablations = [
        (ablation, setting, seed, *condition, *_statistics(result.get(label, condition)))
        for ablation, setting, seed, label in result.ablations
        for condition in CONDITIONS
    ]
    ablated = [(label, "all") for *_, label in result.ablations]
    bands = [
        (method, group, band, len(changes), _rounded(np.median(changes)), *_mean_and_sd(changes))
        for method, group in dict.fromkeys(compared + ablated)
        for band, changes in zip(
            BANDS, result.get(method, CLEAN, group).band_change_db.T, strict=True
        )
    ]
    band_columns = ("segments", "change_db_median", "change_db_mean", "change_db_sd")
    files = [(role, str(path)) for role, paths in result.files.items() for path in paths]
    return {
        "results.csv": csv_text(("method", "group", *_COLUMNS), results),
        "ablations.csv": csv_text(("ablation", "setting", "seed", *_COLUMNS), ablations),
        "band_change.csv": csv_text(("method", "group", "band", *band_columns), bands),
        "files.csv": csv_text(("role", "file"), files),
    }


def _statistics(found: Measurement) -> list[float | None]:
    spreads = [value for name in _MEASURES for value in _mean_and_sd(getattr(found, name))]
    # The median leaves out the imports that a method's first call pays for.
    return [len(found.seconds), *spreads, round(float(np.median(found.seconds)), 5)]


def _mean_and_sd(values: Floats) -> tuple[float, float | None]:
    return _rounded(values.mean()), _rounded(values.std(ddof=1)) if len(values) > 1 else None


def _rounded(value: float | np.floating) -> float:
    return round(float(value), 3) + 0.0  # no negative zero
