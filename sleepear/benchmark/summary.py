"""A benchmark's main figures beside the paper's, as Markdown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from sleepear.benchmark.metrics import BANDS
from sleepear.benchmark.results import (
    CLEAN,
    CONDITIONS,
    NOISES,
    BenchmarkResult,
    Condition,
    Measurement,
)

_CELLS = [Condition(noise, level) for noise in NOISES for level in (-5, 0)]
_HEADINGS = [f"{NOISES[noise]}, {level} dB" for noise, level in _CELLS]

# What the iPSD paper prints for its own data: mean SNR in dB and spectral MSE, for each of _CELLS.
_Row = tuple[tuple[float, float], ...]
_IPSD: _Row = ((3.97, 55.14), (5.78, 41.13), (3.63, 53.04), (5.95, 39.21))
_INTERLEAVED: _Row = ((2.58, 62.33), (5.13, 67.18), (1.62, 67.68), (4.31, 60.52))
_PAPER_METHODS: dict[str, _Row] = {
    "ipsd": _IPSD,
    "paper-learned": _IPSD,
    "paper-interleaved": _INTERLEAVED,
    "ipsd-zero": ((3.89, 58.34), (5.76, 48.67), (3.27, 56.62), (5.31, 44.12)),
    "wavelet": ((3.34, 3600), (5.07, 2700), (0.33, 690), (3.89, 430)),
    "frwt": ((-3.54, 9600), (3.43, 8300), (-0.06, 550), (3.53, 620)),
    "mvmd": ((-5.05, 14600), (2.18, 11300), (-6.05, 54000), (0.93, 30600)),
    "ceemdan": ((-3.85, 9800), (4.13, 7800), (0.25, 360), (3.26, 220)),
    "emd-log": ((2.28, 8000), (4.40, 8000), (0.32, 380), (3.55, 220)),
    "wpt-ica": ((-4.89, 16300), (1.74, 12300), (-0.09, 660), (2.36, 310)),
    "masked": ((2.01, 2800), (3.25, 2100), (-0.05, 420), (3.01, 190)),
}
_PAPER_ABLATIONS: dict[tuple[str, str], _Row] = {
    ("partition", "learned"): _IPSD,
    ("partition", "interleaved"): _INTERLEAVED,
    ("window", "4"): ((2.61, 60.03), (5.38, 55.27), (1.78, 60.07), (4.77, 45.13)),
    ("window", "8"): _IPSD,
    ("window", "10"): ((3.96, 55.47), (5.52, 46.92), (3.37, 56.62), (5.66, 42.12)),
    ("policy", "gru"): _IPSD,
    ("policy", "mlp"): ((3.88, 63.66), (5.73, 54.11), (3.19, 58.46), (5.23, 49.48)),
    ("policy", "rnn"): ((3.83, 65.89), (5.71, 51.24), (2.94, 61.30), (5.05, 51.55)),
    ("policy", "unet"): ((3.76, 69.07), (5.69, 52.46), (3.03, 59.34), (5.18, 50.01)),
}


def summary_markdown(result: BenchmarkResult) -> str:
    counts = ", ".join(f"{role} {len(paths)}" for role, paths in result.files.items() if paths)
    parts = [
        "# Denoising benchmark",
        f"Ten-second segments at {result.sfreq:g} Hz. Files (files.csv): {counts}. A cell is the "
        "mean SNR in dB, with the spectral MSE in brackets. *The paper's figures, in italics, are "
        "for its own data and its own baselines.* `none` is the noisy input. Spectral MSE counts "
        "every bin, so it means little for a signal that was low-passed when it was recorded.",
    ]
    if result.steps:
        parts.append(
            f"`masked`, the `paper-` controls and the ablations were trained here for "
            f"{result.steps:,} steps each, on noisy segments alone. The split is by file: check "
            "that no participant is on both sides."
        )
    if "ipsd" in result.methods:
        parts.append(
            "`ipsd` has the shipped weights and their longer training. Its figures hold only for "
            "recordings that its model card does not list as training data."
        )
    for group, methods in result.groups().items():
        count = result.segments if group == "all" else len(result.subset)
        title = "All segments" if group == "all" else "The segments that the slow methods got"
        parts += [f"## {title} (n = {count})", _comparison(result, group, methods)]
    parts += [
        "## Harm to clean signal",
        "Median change of band power in dB, with no noise added.",
        _table(["Method", "Segments", *BANDS], (_harm(result, name) for name in result.methods)),
    ]
    if result.ablations:
        parts += [
            "## Ablations",
            "On the paper's network, but for `spectral partition`. ± is the SD between seeds; a "
            "difference smaller than that is no finding.",
            _ablations(result),
        ]
    parts.append("![SNR](snr_curve.png)\n![Waveforms](waveforms.png)\n![Spectra](spectra.png)")
    return "\n\n".join(parts) + "\n"


def _comparison(result: BenchmarkResult, group: str, methods: Sequence[str]) -> str:
    rows = []
    for method in methods:
        runs = [[result.get(method, cell, group)] for cell in _CELLS]
        seconds = np.median([result.get(method, each, group).seconds for each in CONDITIONS])
        rows.append([method, *_cells(runs, _PAPER_METHODS.get(method)), f"{1e3 * seconds:,.1f}"])
    return _table(["Method", *_HEADINGS, "CPU ms a segment"], rows)


def _harm(result: BenchmarkResult, method: str) -> list[str]:
    medians = np.median(result.get(method, CLEAN).band_change_db, axis=0)
    return [method, str(result.count(method)), *(f"{change:z.1f}" for change in medians)]


def _ablations(result: BenchmarkResult) -> str:
    labels = defaultdict(list)
    for ablation, setting, _, label in result.ablations:
        labels[ablation, setting].append(label)
    rows = []
    for key, seeds in labels.items():
        runs = [[result.get(label, cell) for label in seeds] for cell in _CELLS]
        rows.append([*key, str(len(seeds)), *_cells(runs, _PAPER_ABLATIONS.get(key))])
    return _table(["Ablation", "Setting", "Seeds", *_HEADINGS], rows)


def _cells(runs: Sequence[Sequence[Measurement]], paper: _Row | None) -> list[str]:
    cells = []
    for index, seeds in enumerate(runs):
        snr = [found.snr_db.mean() for found in seeds]
        between = f" ± {np.std(snr, ddof=1):.2f}" if len(seeds) > 1 else ""
        error = np.mean([found.spectral_mse for found in seeds])
        theirs = f" *{paper[index][0]:.2f} ({paper[index][1]:,.0f})*" if paper else ""
        cells.append(f"{np.mean(snr):z.2f}{between} ({error:,.0f}){theirs}")
    return cells


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
