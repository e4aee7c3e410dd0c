from datetime import datetime, timedelta
from pathlib import Path

import pytest

from sleepear.errors import SleepearError
from sleepear.hypnogram import Hypnogram, Stage
from sleepear.io.scorings.exports import hypnogram_csv
from sleepear.io.scorings.placement import place_reference
from sleepear.io.scorings.reading import read_hypnogram
from tests.samples import SAMPLES


@pytest.fixture
def read(tmp_path):
    def read(text, coding=None, encoding="utf-8"):
        (tmp_path / "scores.txt").write_bytes(text.encode(encoding))
        return read_hypnogram(tmp_path / "scores.txt", coding)

    return read


def words(hypnogram):
    return " ".join(hypnogram.stages)


def test_the_label_sample():
    hypnogram = read_hypnogram(SAMPLES / "hypnogram_labels.txt")
    assert (words(hypnogram), hypnogram.timed) == ("W N1 N2 N3 ? REM", False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_spelling_gives_the_same_stages(read, encoding, end):
    lines = ["# scored twice", "Stage", "wake", " n1 ", '"S2"', "Sleep stage 4", "MT", "R", "", ""]
    assert words(read(end.join(lines), encoding=encoding)) == "W N1 N2 N3 ? REM"


@pytest.mark.parametrize(
    ("coding", "stages"),
    [("aasm", "W REM"), ("R&K", "W N3"), ({0: "N1", 4: "N2"}, "N1 N2"), ("0=W,4=?", "W ?")],
)
def test_numbers_follow_the_coding(read, coding, stages):
    assert words(read("0\n4.0\n", coding)) == stages


@pytest.mark.parametrize(
    ("text", "coding", "message"),
    [
        ("0\n4\n", None, "line 1.*Give a coding"),
        ("0\n5\n", "aasm", 'line 2.*no number "5"'),
        ("0\n", "asm", 'Did you mean "aasm"'),
        ("W\n\nN2\n", None, "line 2.*missing epoch"),
        ("\nW\nN2\n", None, "line 1.*missing epoch"),
        ("W\nREN\n", None, 'line 2.*Did you mean "REM"'),
        ("\n", None, "no stages"),
        ("onset,duration,stage\n0,30,W\n0,30,W\n", None, "line 3.*repeats"),
        ("onset,duration,stage\n0,-30,W\n", None, "line 2.*duration"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, coding, message):
    with pytest.raises(SleepearError, match=message):
        read(text, coding)


def test_our_csv_survives_a_round_trip_and_a_german_spreadsheet(read):
    text = (SAMPLES / "hypnogram_v1.csv").read_text()
    assert words(read(text)) == "W ? N2 REM"
    assert hypnogram_csv(read(text)) == text
    assert hypnogram_csv(read(text.replace(",", ";").replace(".", ","))) == text


def test_rows_are_placed_by_their_onset(read):
    hypnogram = read("onset,duration,stage\n120,30,N2\n60,30,W\n")
    assert words(place_reference(hypnogram, Path("s"), 6)) == "? ? W ? N2 ?"


def test_an_untimed_scoring_may_differ_by_two_epochs_and_no_more():
    reference = Hypnogram((Stage.W,) * 4, timed=False)
    assert words(place_reference(reference, Path("s"), 6)) == "W W W W ? ?"
    assert words(place_reference(reference, Path("s"), 2)) == "W W"
    with pytest.raises(SleepearError, match="4 epochs and the recording has 7"):
        place_reference(reference, Path("s"), 7)
    assert words(place_reference(reference, Path("s"), 7, offset=60)) == "? ? W W W W ?"


def test_a_scoring_is_placed_by_the_clocks():
    start = datetime(2021, 1, 1, 0, 0, 10)
    reference = Hypnogram((Stage.W, Stage.N1, Stage.N2), start=start - timedelta(seconds=35))
    placed = place_reference(reference, Path("s"), 3, start)
    assert words(placed) == "N1 N2 ?"
    assert "5 s off" in placed.notes[-1]
    with pytest.raises(SleepearError, match="belong together"):
        place_reference(reference, Path("s"), 3, start + timedelta(days=1))
