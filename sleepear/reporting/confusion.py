"""A confusion matrix with recall and precision beside each row."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from sleepear.evaluation.agreement import agreement_of_hypnograms, measures, plain
from sleepear.hypnogram import CLASSES, STAGES, Hypnogram
from sleepear.reporting.labels import percent

# Across a matrix of five stages, whose cells are one wide. Fewer stages get wider cells.
_SIZE = len(STAGES)
_MARGINS = (("Recall", "recall", 5.15), ("Precision", "precision", 6.45))
_RIGHT_EDGE = 7.15
_DARK_SHARE = 0.6


def plot_confusion(reference: Hypnogram, predicted: Hypnogram, ax: Axes | None = None) -> Axes:
    """Draw the confusion matrix of two hypnograms, with each stage's recall and precision.

    Rows are the reference. Cells count epochs and are shaded by their share of the row.

    Parameters
    ----------
    reference, predicted
        Of the same epochs, which are compared in order. Those that are ``?`` in either are left
        out. If one has fewer than five stages, both are compared at its level.
    ax
        Where to draw; by default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    counts = agreement_of_hypnograms(reference, predicted).confusion
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(5, 3.4), layout="constrained").add_subplot()
    draw_confusion(ax, counts)
    return ax


def draw_confusion(ax: Axes, confusion: ArrayLike, size: float = 9) -> None:
    """Draw square counts, with text of `size` points. Recall and precision lie inside the axis."""
    counts = np.asarray(confusion)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    names = list(CLASSES[len(counts)])
    edges = np.linspace(0, _SIZE, len(names) + 1) - 0.5
    middles = ((edges[:-1] + edges[1:]) / 2).tolist()
    ax.pcolormesh(edges, edges, shares, cmap=colormaps["Blues"], vmin=0, vmax=1, ec="white", lw=1)

    def write(x: float, y: float, text: str, colour: str = "black", points: float = size) -> None:
        ax.text(x, y, text, color=colour, size=points, ha="center", va="center", in_layout=False)

    count_size = size * min(1, 4.6 / len(f"{counts.max():,}"))
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > _DARK_SHARE else "black"
        write(middles[column], middles[row], f"{count:,}", colour, count_size)
    found = measures(counts)
    for _, measure, x in _MARGINS:
        for row, value in enumerate(plain(found[measure])):
            write(x, middles[row], percent(value))
    ax.set_xticks(
        [*middles, *(x for _, _, x in _MARGINS)], [*names, *(name for name, _, _ in _MARGINS)]
    )
    # Names such as Light are wider than the margin.
    upright: dict[str, Any] = {} if len(names) == _SIZE else {"rotation": 90, "va": "center"}
    ax.set_yticks(middles, names, **upright)
    ax.set(xlim=(-0.5, _RIGHT_EDGE), ylim=(_SIZE - 0.5, -0.5))
    ax.set_xlabel("Predicted", size=size, x=_SIZE / 2 / (_RIGHT_EDGE + 0.5))
    ax.set_ylabel("Reference", size=size)
    ax.tick_params(length=0, labelsize=size)
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)
