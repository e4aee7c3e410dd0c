"""A benchmark's SNR curve, and one segment as waveforms and as spectra."""

from collections.abc import Iterator
from io import BytesIO
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepear.benchmark.metrics import spectrum_db
from sleepear.benchmark.results import LEVELS_DB, NOISES, BenchmarkResult, Condition, Measurement

_EXAMPLE_DB, _EXAMPLE_SECONDS = 0, 4
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00")
_MARKERS = ("o", "s", "^", "x")
_LINES = ("-", "--", ":")


def benchmark_figures(result: BenchmarkResult) -> dict[str, bytes]:
    """Each picture as PNG, by file name."""
    figures = {"snr_curve": _snr_curve, "waveforms": _waveforms, "spectra": _spectra}
    pictures = {}
    for name, draw in figures.items():
        picture = BytesIO()
        draw(result).savefig(picture, format="png", dpi=100)
        pictures[f"{name}.png"] = picture.getvalue()
    return pictures


def _snr_curve(result: BenchmarkResult) -> Figure:
    groups = result.groups()
    figure = Figure(figsize=(11, 4.3 * len(groups)), layout="constrained")
    grid = figure.subplots(len(groups), len(NOISES), sharey=True, squeeze=False)
    styles = {"none": {"color": "#999999"}} | {
        method: {"color": colour, "marker": marker, "ls": _LINES[index // len(_COLOURS) % 3]}
        for index, (method, colour, marker) in enumerate(
            zip(result.methods[1:], cycle(_COLOURS), cycle(_MARKERS))
        )
    }
    for row, (group, methods) in zip(grid, groups.items(), strict=True):
        for axes, (noise, title) in zip(row, NOISES.items(), strict=True):
            for method in methods:
                found = [result.get(method, Condition(noise, level), group) for level in LEVELS_DB]
                means = [each.snr_db.mean() for each in found]
                axes.plot(LEVELS_DB, means, label=_name(method), lw=1.2, ms=4, **styles[method])
            axes.set(title=f"{title}, n = {len(found[0].snr_db)}", xticks=LEVELS_DB)
            axes.set(xlabel="Input SNR, dB")
            axes.grid(alpha=0.3)
        row[0].set_ylabel("Mean output SNR, dB")
    figure.legend(handles=grid[-1, 0].lines, loc="outside right upper", frameon=False)
    return figure


def _waveforms(result: BenchmarkResult) -> Figure:
    figure = Figure(figsize=(12, 1 + 0.95 * len(result.methods)), layout="constrained")
    shown = round(_EXAMPLE_SECONDS * result.sfreq)
    seconds = np.arange(shown) / result.sfreq
    for axes, found in _panels(figure, result, "seconds", "µV"):
        axes.plot(seconds, found.example[:shown], color=_COLOURS[0], lw=0.8)
        axes.plot(seconds, result.example[:shown], color="black", lw=0.6)
        reach = 1.6 * np.abs(result.example[:shown]).max()
        axes.set(xlim=(0, _EXAMPLE_SECONDS), ylim=(-reach, reach) if reach else None)
    return figure


def _spectra(result: BenchmarkResult) -> Figure:
    figure = Figure(figsize=(10, 1 + 0.95 * len(result.methods)), layout="constrained")
    hertz, clean = spectrum_db(result.example, result.sfreq)
    for axes, found in _panels(figure, result, "Hz", "dB re 1 µV²/Hz"):
        axes.plot(*spectrum_db(found.example, result.sfreq), color=_COLOURS[0], lw=1)
        axes.plot(hertz, clean, color="black", lw=0.7)
        axes.set(xlim=(0, hertz[-1]), ylim=(clean.max() - 75, clean.max() + 10))
    return figure


def _panels(
    figure: Figure, result: BenchmarkResult, across: str, up: str
) -> Iterator[tuple[Axes, Measurement]]:
    """A row for each method and a column for each noise."""
    grid = figure.subplots(len(result.methods), len(NOISES), squeeze=False)
    figure.suptitle(f"First test segment, {_EXAMPLE_DB} dB input: clean in black, output in orange")
    figure.supylabel(up, size=10)
    for column, (noise, title) in enumerate(NOISES.items()):
        grid[0, column].set_title(title)
        grid[-1, column].set_xlabel(across)
        for row, method in enumerate(result.methods):
            axes = grid[row, column]
            axes.tick_params(labelsize=8, labelbottom=method == result.methods[-1])
            if column == 0:
                axes.set_ylabel(_name(method), rotation=0, ha="right", va="center")
            yield axes, result.get(method, Condition(noise, _EXAMPLE_DB))


def _name(method: str) -> str:
    return "noisy input" if method == "none" else method
