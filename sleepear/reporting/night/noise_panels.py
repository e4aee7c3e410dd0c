"""A night's noise through time, and which of its electrodes counted when."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from sleepear.recording import Floats
from sleepear.reporting.plots import LOST_COLOUR, name_rows
from sleepear.staging.signal_preview import SignalPreview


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
    short = (name if len(name) < 10 else f"\N{HORIZONTAL ELLIPSIS}{name[-8:]}" for name in labels)
    name_rows(ax, ((name, row) for row, name in enumerate(short)))
    return image
