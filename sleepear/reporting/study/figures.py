"""The figures of a study, from a block of its metrics.

Margins are fixed in inches, because automatic layout would take longer than the drawing.
"""

from dataclasses import fields
from functools import partial
from math import ceil
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sleepear.evaluation.bland_altman import BlandAltman
from sleepear.evaluation.results import Json
from sleepear.reporting.bland_altman import draw_bland_altman
from sleepear.reporting.confusion import add_confusion
from sleepear.reporting.labels import (
    COMPARED_STATISTICS,
    arm_label,
    block_reference,
    decimal,
    percent,
)
from sleepear.reporting.style import (
    FONT_SIZE,
    MUTED,
    RULE,
    TITLE_SIZE,
    arm_colours,
    marked,
    new_figure,
    quiet_axes,
)
from sleepear.wording import counted

_PLOTTED = ("total_sleep_time", "sleep_onset_latency", "waso", "nrem_time", "n3_time", "rem_time")
_MARKERS = {"scalp": "s", "ear_raw": "v", "ear_wavelet": "^", "ear_ipsd": "o", "ear_fused": "D"}
_MOST_NAMED, _LONGEST_NAME, _LONGEST_TITLE = 40, 14, 20
_FOOT, _LEGEND_COLUMNS = 0.25, 5


def confusion_figure(block: Json, simulated: bool) -> Figure | None:
    arms = {arm: found for arm, found in block["arms"].items() if found["epochs"]}
    if not arms:
        return None
    in_pairs = len(arms) in (2, 4) or any(arm.endswith("_personalised") for arm in arms)
    columns = 2 if in_pairs else min(len(arms), 3)
    wide, high = 3.8, 2.8
    width, height = columns * wide, ceil(len(arms) / columns) * high + _FOOT
    figure = _sheet(width, height, block, simulated)
    write = partial(figure.text, transform=figure.dpi_scale_trans)
    for index, (arm, found) in enumerate(arms.items()):
        row, column = divmod(index, columns)
        left, top = column * wide + 0.55, height - row * high
        add_confusion(figure, (left, top - 2.35, 3.05, 1.85), found["confusion"], FONT_SIZE - 0.5)
        summary = f"Accuracy {percent(found['accuracy'])}, kappa {decimal(found['kappa'])}"
        write(left, top - 0.22, arm_label(arm), size=TITLE_SIZE, weight="bold")
        write(left, top - 0.41, summary, size=FONT_SIZE, color=MUTED)
    return figure


def participants_figure(block: Json, simulated: bool) -> Figure | None:
    """Kappa of each participant in each arm, in rising order of the mean over the arms."""
    kappas = {
        person["participant"]: known
        for person in block["by_participant"]
        if (known := {a: f["kappa"] for a, f in person["arms"].items() if f["kappa"] is not None})
    }
    if len(kappas) < 2:
        return None
    people = sorted(kappas, key=lambda name: sum(kappas[name].values()) / len(kappas[name]))
    named = len(people) <= _MOST_NAMED
    names = [_short(name) for name in people] if named else []
    longest = max(map(len, names), default=0)
    width = min(max(7.4, 1 + 0.6 * len(people)), 11.1)
    upright = 0.1 * longest * len(people) > width - 1
    below = _FOOT + 0.5 + (0.085 * longest if upright else 0)
    height = below + 2.7 + 0.2 * ceil(len(block["arms"]) / _LEGEND_COLUMNS)
    figure = _sheet(width, height, block, simulated)
    axes = quiet_axes(
        figure.add_axes((0.65 / width, below / height, 1 - 0.8 / width, 2.5 / height))
    )
    arms = [arm for arm in block["arms"] if any(arm in each for each in kappas.values())]
    colours = arm_colours(block["arms"])
    for index, arm in enumerate(arms):
        shift = min(0.13, 0.8 / len(arms)) * (index - (len(arms) - 1) / 2)
        points = [(x + shift, kappas[p][arm]) for x, p in enumerate(people) if arm in kappas[p]]
        look: dict[str, Any] = {"color": colours[arm], "ms": 5.5 if named else 3.5, "mew": 0}
        axes.plot(
            *zip(*points, strict=True),
            _MARKERS.get(arm, "PX*h"[index % 4]),
            label=_short(arm_label(arm), _LONGEST_TITLE),
            **look,
        )
    for x in range(1, len(names), 2):
        axes.axvspan(x - 0.5, x + 0.5, color="#F3F5F7", lw=0, zorder=0)
    axes.set_xticks(range(len(names)), names, rotation=90 * upright, parse_math=False)
    lowest = min(min(each.values()) for each in kappas.values())
    axes.set(xlim=(-0.5, len(people) - 0.5), ylim=(min(lowest - 0.04, 0), 1.03), ylabel="Kappa")
    axes.set_xlabel("Participants, in order of their mean kappa")
    axes.grid(axis="y", color=RULE, lw=0.4)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    axes.legend(ncols=_LEGEND_COLUMNS, frameon=False, fontsize=FONT_SIZE, handletextpad=0, **place)
    return figure


def bland_altman_figure(block: Json, simulated: bool) -> Figure | None:
    """A row for each sleep statistic and a column for each arm; a row shares its scales."""
    matched = [each for night in block["by_night"] if (each := night["matched_statistics"])]
    arms = {arm: each for arm, found in block["arms"].items() if (each := found["bland_altman"])}
    rows = [
        name for name in _PLOTTED if any(name in e and e[name]["nights"] for e in arms.values())
    ]
    if len(matched) < 2 or not rows:
        return None
    width, height = 1 + max(2.02 * len(arms), 3.4), 1.45 * len(rows) + 0.6 + _FOOT
    figure = _sheet(width, height, block, simulated)
    margins = {"left": 0.9 / width, "right": 1 - 0.12 / width, "top": 1 - 0.3 / height}
    margins |= {"bottom": (_FOOT + 0.5) / height, "wspace": 0.1, "hspace": 0.3}
    grid = figure.subplots(
        len(rows), len(arms), sharex="row", sharey="row", squeeze=False, gridspec_kw=margins
    )
    colours = arm_colours(block["arms"])
    for row, name in zip(grid, rows, strict=True):
        for axes, (arm, found) in zip(row, arms.items(), strict=True):
            pairs = [(each["reference"][name], each["arms"][arm][name]) for each in matched]
            known = [pair for pair in pairs if None not in pair]
            limits = BlandAltman(**{f.name: found[name][f.name] for f in fields(BlandAltman)})
            reference, estimate = [pair[0] for pair in known], [pair[1] for pair in known]
            draw_bland_altman(quiet_axes(axes), reference, estimate, limits, colours[arm])
        row[0].set_ylabel(f"{COMPARED_STATISTICS[name]}\ndifference, min", size=FONT_SIZE - 1)
        row[0].yaxis.set_label_coords(-0.45 / (row[0].get_position().width * width), 0.5)
        for axis in (row[0].xaxis, row[0].yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for axes, arm in zip(grid[0], arms, strict=True):
        axes.set_title(
            _short(arm_label(arm), _LONGEST_TITLE), size=TITLE_SIZE, weight="bold", loc="left", y=1
        )
    across = "Mean of arm and reference, min"
    figure.text(0.5 + 0.4 / width, (_FOOT + 0.08) / height, across, size=FONT_SIZE, ha="center")
    return figure


def _sheet(width: float, height: float, block: Json, simulated: bool) -> Figure:
    """A figure that says at its foot what it is of, since it travels without the page."""
    figure = new_figure(width, height)
    foot = f"Against {block_reference(block, simulated)}"
    if width > 5:
        foot += f", in a comparison of {counted(block['compared_nights'], 'night')}"
    figure.text(0.1 / width, 0.07 / height, marked(foot, simulated), size=8, color=MUTED)
    return figure


def _short(name: str, longest: int = _LONGEST_NAME) -> str:
    """An id that fits under an axis. SVG cannot hold control characters."""
    name = "".join(each if each.isprintable() else "?" for each in name)
    half = longest // 2
    cut = f"{name[: half - 1]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
    return name if len(name) <= longest else cut
