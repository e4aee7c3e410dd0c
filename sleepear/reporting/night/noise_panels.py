"""A night's noise through time, and which of its electrodes counted when: panels and tables."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.io.text_safety import csv_text
from sleepear.recording import Floats
from sleepear.reporting.night.summary import NightSummary
from sleepear.reporting.plots import LOST_COLOUR
from sleepear.staging.signal_preview import NOISE_BANDS, SignalPreview


def noise_share(preview: SignalPreview) -> Floats | None:
    """Epochs by `NOISE_BANDS`; None for a bundle of format 1, which estimates none."""
    if preview.noise is None or preview.eeg is None:
        return None
    return preview.noise / (preview.noise + preview.eeg)


def draw_shares(
    ax: Axes, shares: Floats, labels: Sequence[str], edges: Floats, colours: str
) -> AxesImage:
    """A strip for each column of `shares`, which run from 0 to 1."""
    image = ax.imshow(
        shares.T.astype(np.float32),
        cmap=colormaps[colours].with_extremes(bad=LOST_COLOUR),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(edges[0], edges[-1], len(labels) - 0.5, -0.5),
    )
    beside = ax.get_yaxis_transform()
    for row, label in enumerate(labels):
        short = label if len(label) < 10 else f"\N{HORIZONTAL ELLIPSIS}{label[-8:]}"
        ax.text(
            -0.007,
            row,
            short,
            transform=beside,
            ha="right",
            va="center_baseline",
            size=7.5,
            parse_math=False,
        )
    ax.yaxis.set_visible(False)
    return image


def noise_tables(night: NightSummary) -> Iterator[tuple[str, str]]:
    noise: list[list[object]] = []
    weights: list[list[object]] = []
    for role, preview in sorted(night.previews.items()):
        if preview.noise is not None and preview.eeg is not None:
            for at in np.flatnonzero(np.isfinite(preview.eeg[:, 0])).tolist():
                cells = zip(
                    NOISE_BANDS, preview.eeg[at].tolist(), preview.noise[at].tolist(), strict=True
                )
                place = [role, night.seconds(at), EPOCH_SECONDS]
                noise += (
                    [*place, band, float(f"{a:.4g}"), float(f"{b:.4g}")] for band, a, b in cells
                )
        for at, shares in enumerate([] if preview.weights is None else preview.weights.tolist()):
            place = [role, night.seconds(at), EPOCH_SECONDS]
            weights += (
                [*place, label, round(share, 3)]
                for label, share in zip(preview.electrodes, shares, strict=True)
            )
    header = ["signal", "onset", "duration"]
    if noise:
        yield "tables/noise.csv", csv_text([*header, "band", "eeg_density", "noise_density"], noise)
    if weights:
        yield "tables/electrodes.csv", csv_text([*header, "electrode", "weight"], weights)
