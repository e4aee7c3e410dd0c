"""Many short labels as one artist, in a fraction of the time that a `Text` for each takes."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform, Transform

# Of the font's size: half the height of its digits and capitals.
_HALF_HEIGHT = 0.36
_SHARE_BEFORE = {"left": 0, "center": 0.5, "right": 1}
_AS_ZEROS = str.maketrans("123456789", "0" * 9)


class Label(NamedTuple):
    """One line of plain text of `size` points, whose middle is at the height `y`."""

    x: float
    y: float
    text: str
    size: float
    colour: str = "black"
    align: Literal["left", "center", "right"] = "center"


class Lettering(Artist):
    zorder = Text.zorder

    def __init__(self, labels: Iterable[Label], transform: Transform) -> None:
        super().__init__()
        self._labels = list(labels)
        self.set_transform(transform)

    def draw(self, renderer: RendererBase) -> None:
        # An SVG takes its anchor from this, so that a label stays in place in any font.
        anchor = Text(transform=IdentityTransform())
        font, pen = anchor.get_fontproperties(), renderer.new_gc()
        places = self.get_transform().transform([label[:2] for label in self._labels])
        pixels = np.asarray(renderer.points_to_pixels(1)).item()
        widths: dict[tuple[str, float], float] = {}
        for label, (x, y) in zip(self._labels, places.tolist(), strict=True):
            font.set_size(label.size)
            # Measuring is as slow as drawing, and all digits have one width.
            if (shape := (label.text.translate(_AS_ZEROS), label.size)) not in widths:
                widths[shape] = renderer.get_text_width_height_descent(shape[0], font, False)[0]
            anchor.set_position((x, y))
            anchor.set_horizontalalignment(label.align)
            left = x - _SHARE_BEFORE[label.align] * widths[shape]
            baseline = y - _HALF_HEIGHT * label.size * pixels
            if renderer.flipy():
                baseline = renderer.get_canvas_width_height()[1] - baseline
            pen.set_foreground(label.colour)
            renderer.draw_text(pen, left, baseline, label.text, font, 0, mtext=anchor)
        pen.restore()


def name_rows(ax: Axes, rows: Iterable[tuple[str, float]]) -> None:
    """Small names at their heights, in place of the y axis and its ticks."""
    labels = (Label(-0.007, height, name, 7.5, align="right") for name, height in rows)
    ax.add_artist(Lettering(labels, ax.get_yaxis_transform()))
    ax.yaxis.set_visible(False)
