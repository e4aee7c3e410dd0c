from collections import Counter
from datetime import datetime, time

import edfio
import numpy as np
import pytest

from sleepear.errors import SleepearError
from sleepear.hypnogram import STAGES
from sleepear.io.scorings.reading import read_hypnogram
from tests.samples import SAMPLES

START = datetime(2010, 11, 17, 23, 58, 30)


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("domino.txt", START),
        ("noxturnal.csv", START),
        ("remlogic.txt", START.time()),
        ("nsrr.xml", START.time()),
        ("profusion.xml", None),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_each_format_is_known_by_its_content(tmp_path, name, clock, encoding):
    (tmp_path / "s").write_text((SAMPLES / f"hypnogram_{name}").read_text("utf-8"), encoding)
    hypnogram = read_hypnogram(tmp_path / "s")
    assert " ".join(hypnogram.stages) == "W N1 N2 N3 ? REM"
    assert (hypnogram.start or hypnogram.time_of_day) == clock


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("SC4001EC-Hypnogram.edf", [1997, 58, 250, 220, 125]),
        ("nfle4.txt", [64, 56, 415, 334, 249]),
        ("noxturnal_events_example_unicode.csv", [213, 66, 466, 364, 249]),
    ],
)
def test_real_files(shared, name, counts):
    found = Counter(read_hypnogram(shared / "data/formats" / name).stages)
    assert [found[stage] for stage in STAGES] == counts


def test_xml_entities_are_refused(read):
    with pytest.raises(SleepearError, match="entities"):
        read('<!DOCTYPE a [<!ENTITY b "00"><!ENTITY c "&b;&b;">]><a>&c;</a>')


def test_a_damaged_date_does_not_cost_the_stages(tmp_path):
    edf = edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage R")])
    content = bytearray(edf.to_bytes())
    content[88:168] = b"Startdate 17-NOV-201099999999 X X X".ljust(80)
    (tmp_path / "s.edf").write_bytes(content)
    hypnogram = read_hypnogram(tmp_path / "s.edf")
    assert (hypnogram.stages, hypnogram.start) == (("REM",), None)


def test_annotations_beside_signals_with_a_withheld_date(tmp_path):
    marks = [(30, 60, "Sleep stage N2"), (33.5, 0, "Lights off@@C3"), (41, 20, "Movement")]
    edf = edfio.Edf(
        [edfio.EdfSignal(np.arange(120.0), 1)],
        starttime=time(22),
        annotations=[edfio.EdfAnnotation(*mark) for mark in marks],
    )
    edf.write(tmp_path / "psg.edf")
    hypnogram = read_hypnogram(tmp_path / "psg.edf")
    assert (hypnogram.stages, hypnogram.lights_off) == (("?", "N2", "N2"), 33.5)
    assert (hypnogram.start, hypnogram.time_of_day) == (None, time(22))
