from xml.etree import ElementTree

import numpy as np
import pytest

from sleepear.reporting.lettering import Label, Lettering
from sleepear.reporting.style import DPI, drawn_canvas, new_figure, svg_bytes


def lettered(label):
    figure = new_figure(2, 1)
    figure.add_artist(Lettering([label], figure.dpi_scale_trans))
    return figure


@pytest.mark.parametrize(("align", "share"), [("left", 0), ("center", 0.5), ("right", 1)])
def test_the_ink_lies_where_the_label_is_anchored(align, share):
    canvas = drawn_canvas(lettered(Label(1, 0.25, "9876", 10, align=align)))
    rows, columns = np.nonzero(np.asarray(canvas.buffer_rgba())[..., 0] < 128)
    assert columns.min() + share * np.ptp(columns) == pytest.approx(DPI, abs=3)
    assert (rows.min() + rows.max()) / 2 == pytest.approx(0.75 * DPI, abs=2)


def test_in_an_svg_a_label_stays_plain_text_and_is_centred_in_any_font():
    svg = ElementTree.fromstring(svg_bytes(lettered(Label(1, 0.25, "<b>$x$", 10))))
    [text] = svg.iterfind(".//{*}text")
    assert (text.text, float(text.get("x"))) == ("<b>$x$", 72)
    assert "text-anchor: middle" in text.get("style")
