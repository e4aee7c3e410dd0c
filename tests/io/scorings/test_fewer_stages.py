"""Scorings of two to four stages, as consumer devices give."""

from pathlib import Path

import edfio
import pytest

from sleepear.errors import SleepearError
from sleepear.hypnogram import codes_at_level
from sleepear.io.scorings.placement import place_reference
from sleepear.io.scorings.reading import read_hypnogram


@pytest.mark.parametrize(
    ("text", "count", "labels"),
    [
        ("wake / light / Deep sleep / rem / ?", 4, "W Light Deep REM ?"),
        ("Awake / Core / SWS", 4, "W Light Deep"),
        ("W / Deep / REM", 4, "W Deep REM"),
        ("W / NREM / R", 3, "W NREM REM"),
        ("W / NREM / SWS", 3, "W NREM NREM"),
        ("awake / asleep", 2, "W Sleep"),
        ("Sleep / W / Sleep", 2, "Sleep W Sleep"),
        ("Sleep / W / S / S", 2, "W Sleep Sleep"),
        ("epoch,sleep / 1,W / 2,Sleep", 2, "W Sleep"),
        ("time,level,seconds / 23:00:00,wake,30 / 23:00:30,light,60", 4, "W Light Light"),
        ("onset,duration,event / 0,30,Wake / 9,2,tap / 30,30,Light", 4, "W Light"),
        ("N1 / N2 / Deep", 5, "N1 N2 N3"),
        ("Sleep / W / N1", 5, "W N1"),
        ("Tijd,Light,Fase / 0,12,W / 30,0,N2", 5, "W N2"),
        ("onset,duration,event / 0,60,N2 / 12,0,Sleep / 30,9,Light", 5, "N2 N2"),
        ("N2 / " * 10 + "NREM", 5, "N2 " * 10 + "?"),
    ],
)
def test_the_level_is_that_of_the_labels(read, text, count, labels):
    hypnogram = read(text)
    assert (hypnogram.stage_count, " ".join(hypnogram.labels)) == (count, labels)


def test_no_five_stage_label_is_made_up_and_placing_keeps_the_level(read):
    scoring = read("0 / 1 / 2 / 3", {0: "W", 1: "Light", 2: "Deep", 3: "REM"})
    placed = place_reference(scoring, Path("s"), 6, offset=30)
    assert placed.labels == ("?", "W", "Light", "Deep", "REM", "?")
    assert (placed.stages, set(placed.codes)) == (("?",) * 6, {-1})


def test_codes_compare_at_any_level_that_both_have(read):
    five, four = read("W / N1 / N2 / N3 / R / ?"), read("W / Light / Light / Deep / R / ?")
    expected = {4: [0, 1, 1, 3, 4, -1], 3: [0, 1, 1, 1, 4, -1], 2: [0, 1, 1, 1, 1, -1]}
    for count, codes in expected.items():
        assert list(codes_at_level(five, count)) == list(codes_at_level(four, count)) == codes
    with pytest.raises(SleepearError, match="4 stages"):
        codes_at_level(four, 5)


def test_annotations_and_other_libraries_keep_the_level(tmp_path):
    marks = [edfio.EdfAnnotation(0, 30, "Wake"), edfio.EdfAnnotation(30, 60, "Sleep stage NREM")]
    edfio.Edf([], annotations=marks).write(tmp_path / "s.edf")
    hypnogram = read_hypnogram(tmp_path / "s.edf")
    assert list(hypnogram.to_mne().description) == ["W", "NREM"]
    assert list(hypnogram.to_yasa().hypno) == ["WAKE", "NREM", "NREM"]
