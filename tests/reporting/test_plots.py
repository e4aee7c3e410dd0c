from datetime import datetime, time
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import sleepear
from sleepear.evaluation.results import NightResult
from sleepear.hypnogram import Stage
from sleepear.reporting.night.finished import FinishedNight
from sleepear.reporting.night.timeline_figure import hypnogram_pngs
from sleepear.reporting.plots import LOST_COLOUR, name_rows
from sleepear.reporting.style import STAGE_COLOURS, new_figure, png_bytes, svg_bytes
from tests.reporting.night_cases import scored, staged


@pytest.fixture
def ax():
    return new_figure(10, 2).add_subplot()


def colours_at(ax, points):
    pixels = imread(BytesIO(png_bytes(ax.figure)))[::-1, :, :3]
    return [tuple(pixels[int(y), int(x)]) for x, y in ax.transData.transform(points)]


def like(*colours):
    return [pytest.approx(to_rgb(colour), abs=0.01) for colour in colours]


def test_each_stage_is_drawn_at_its_time_and_in_its_row(ax):
    night = scored([0, 1, 2, 3, 4, -1], onset=3600)
    assert sleepear.plot_hypnogram(night, ax) is ax
    rows = {tick.get_text(): tick.get_position()[1] for tick in ax.get_yticklabels()}
    points = [(1 + (at + 0.5) / 120, rows.get(s, 2) + 0.2) for at, s in enumerate(night.stages)]
    expected = [STAGE_COLOURS[stage] for stage in night.stages[:-1]]
    assert colours_at(ax, points) == like(*expected, LOST_COLOUR)


def test_probabilities_are_stacked_with_wake_on_top(ax):
    sleepear.plot_probabilities(staged([0, 3, -1]), ax)
    points = [(0.5 / 120, 0.25), (1.5 / 120, 0.75), (1.5 / 120, 0.98), (2.5 / 120, 0.5)]
    wake, deep = STAGE_COLOURS[Stage.W], STAGE_COLOURS[Stage.N3]
    assert colours_at(ax, points) == like(wake, deep, wake, LOST_COLOUR)
    with pytest.raises(sleepear.SleepearError, match="no probabilities"):
        sleepear.plot_probabilities(scored([0]), ax)


def test_a_spectrogram_shows_a_rhythm_at_its_frequency_and_a_gap_as_a_gap(ax):
    seconds = np.arange(90 * 128) / 128
    samples = 30 * np.sin(2 * np.pi * 13.3 * seconds)
    samples += np.random.default_rng(0).normal(size=len(seconds))
    samples[60 * 128 :] = np.nan
    [image] = sleepear.plot_spectrogram(sleepear.Recording(samples, 128), ax).images
    shown, (*_, low, high) = image.get_array(), image.get_extent()
    assert low + (shown[:, 0].argmax() + 0.5) * (high - low) / len(shown) == pytest.approx(13.3)
    assert shown.mask.all(axis=0).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("hours", "fields", "first_tick", "label"),
    [
        (8, {"start": datetime(2024, 3, 1, 22, 45)}, 0.25, "23:00"),
        (8, {"start": None, "time_of_day": time(23, 30)}, 0.5, "00:00"),
        (8, {"start": None}, 0, "0:00"),
        (72, {"start": datetime(2024, 3, 1, 22)}, 2, "2024-03-02"),
    ],
)
def test_ticks_fall_on_round_clock_times(ax, hours, fields, first_tick, label):
    tick = sleepear.plot_hypnogram(scored([2] * 120 * hours, **fields), ax).get_xticklabels()[0]
    assert (tick.get_position()[0], tick.get_text()) == (pytest.approx(first_tick), label)


def test_a_hypnogram_leaves_no_trace_on_the_next():
    def picture(**hypnograms):
        return hypnogram_pngs(FinishedNight(NightResult("p", "1", hypnograms)), False)["ear_raw"]

    wake, deep = staged([0] * 4), staged([3] * 4)
    assert picture(ear_ipsd=wake, ear_raw=deep) == picture(ear_raw=deep) != picture(ear_raw=wake)


def test_the_name_of_a_row_stays_plain_text(ax):
    name_rows(ax, [("<b>$x$", 0.5)])
    texts = ElementTree.fromstring(svg_bytes(ax.figure)).iterfind(".//{*}text")
    assert "<b>$x$" in [each.text for each in texts]
