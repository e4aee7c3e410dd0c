"""A benchmark's main figures beside the paper's, as Markdown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from sleepear.benchmark import paper_table
from sleepear.benchmark.metrics import BANDS
from sleepear.benchmark.results import CLEAN, CONDITIONS, NOISES, BenchmarkResult, Measurement

_HEADINGS = [f"{NOISES[noise]}, {level} dB" for noise, level in paper_table.CELLS]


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
        runs = [[result.get(method, cell, group)] for cell in paper_table.CELLS]
        seconds = np.median([result.get(method, each, group).seconds for each in CONDITIONS])
        rows.append(
            [method, *_cells(runs, paper_table.METHODS.get(method)), f"{1e3 * seconds:,.1f}"]
        )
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
        runs = [[result.get(label, cell) for label in seeds] for cell in paper_table.CELLS]
        rows.append([*key, str(len(seeds)), *_cells(runs, paper_table.ABLATIONS.get(key))])
    return _table(["Ablation", "Setting", "Seeds", *_HEADINGS], rows)


def _cells(runs: Sequence[Sequence[Measurement]], paper: paper_table.Row | None) -> list[str]:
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
