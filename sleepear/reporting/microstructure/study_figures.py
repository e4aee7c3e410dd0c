"""The figures of the ear against the scalp, from ``sites`` in the metrics."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepear.evaluation.bland_altman import BlandAltman
from sleepear.evaluation.results import Json
from sleepear.hypnogram import STAGES
from sleepear.microstructure.findings import KIND_LABELS
from sleepear.reporting.bland_altman import draw_bland_altman
from sleepear.reporting.labels import ARM_LABELS
from sleepear.reporting.style import ARM_COLOURS, FONT_SIZE, INK, quiet_axes, titled_figure

_ROWS = {
    "density": "Power (dB re 1 µV²/Hz)",
    "gain": "Gain of the ear (dB)",
    "coherence": "Coherence",
}


def spectra_figure(sites: Json, simulated: bool) -> Figure:
    margins = {"top": 0.89, "bottom": 0.08, "wspace": 0.1, "hspace": 0.15}
    drawn = titled_figure("Ear and scalp by frequency", simulated, 6.2, **margins)
    hertz = sites["frequencies"]
    grid = drawn.subplots(len(_ROWS), len(STAGES), sharex=True, sharey="row")
    panels: dict[tuple[str, str], Axes] = {}
    for row, (quantity, label) in zip(grid, _ROWS.items(), strict=True):
        row[0].set_ylabel(label)
        panels |= {(quantity, s): quiet_axes(axes) for s, axes in zip(STAGES, row, strict=True)}
    lines = {}
    for curve in sites["curves"]:
        if axes := panels.get((curve["quantity"], curve["stage"])):
            colour = ARM_COLOURS[curve["signal"]]
            value, low, high = (np.array(curve[key], float) for key in ("value", "low", "high"))
            axes.fill_between(hertz, low, high, color=colour, alpha=0.16, lw=0)
            [lines[ARM_LABELS[curve["signal"]]]] = axes.plot(hertz, value, color=colour, lw=1.1)
    for stage in STAGES:
        panels["density", stage].set_title(stage, size=FONT_SIZE, color=INK)
        panels["coherence", stage].set(
            xlabel="Hz", xlim=(0, hertz[-1]), ylim=(0, 1.02), xticks=[0, 10, 20]
        )
    drawn.legend(
        lines.values(), lines, loc="upper right", ncols=3, frameon=False, fontsize=FONT_SIZE
    )
    return drawn


def densities_figure(sites: Json, simulated: bool) -> Figure:
    title = "Events per minute of N2 and N3"
    drawn = titled_figure(title, simulated, 3, top=0.8, bottom=0.17, wspace=0.25)
    first_of_kind: dict[str, Axes] = {}
    for place, events in enumerate(sites["events"], 1):
        kind, signal = events["event"], events["signal"]
        beside = first_of_kind.get(kind)
        axes = drawn.add_subplot(1, len(sites["events"]), place, sharex=beside, sharey=beside)
        first_of_kind.setdefault(kind, quiet_axes(axes))
        scalp, ear = (
            [n[site] / n["minutes"] for n in events["nights"]] for site in ("scalp", "ear")
        )
        draw_bland_altman(axes, scalp, ear, BlandAltman(**events["density"]), ARM_COLOURS[signal])
        axes.set_title(f"{KIND_LABELS[kind]}: {ARM_LABELS[signal]}", size=FONT_SIZE, color=INK)
        axes.set_xlabel("Mean of ear and scalp")
    drawn.axes[0].set_ylabel("Ear minus scalp")
    return drawn
