from collections import Counter
from datetime import datetime, time

import edfio
import numpy as np
import openpyxl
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


@pytest.mark.parametrize("remark", ["réveil".encode("latin-1"), "утроба".encode("cp1251")])
def test_a_remark_in_a_code_page_does_not_cost_the_stages(tmp_path, remark):
    marks = [(0, 30, "Éveil"), (12, None, "######"), (30, 30, "#veil"), (60, 30, "N2")]
    content = edfio.Edf([], annotations=[edfio.EdfAnnotation(*m) for m in marks]).to_bytes()
    content = content.replace(b"######", remark).replace(b"#veil", b"\xc9veil")
    (tmp_path / "s.edf").write_bytes(content)
    assert read_hypnogram(tmp_path / "s.edf").stages == ("W", "W", "N2")


def test_remlogic_with_aasm_names(read):
    head = "RemLogic Event Export /  / Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]"
    rows = (
        "W\t23:59:30\tW\t30 / W\t23:59:41\tAROUSAL\t7 / N1\t00:00:00\tN1\t30 / R\t00:00:30\tR\t30"
    )
    assert read(f"{head} / {rows}").stages == ("W", "N1", "REM")


def test_the_workbook_of_isruc(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Epoch", "Stage", "SpO2", "HR", "Events", "BPOS", "Txln", None, "ID:", 7])
    rows = [("W", None), ("W", "L Out"), ("N1", "Awake"), ("n2", "AR"), ("R", "L On")]
    for number, (stage, event) in enumerate(rows, 1):
        book.active.append([number, stage, 97, 60 + 3 * number, event, "R", 0])
    book.save(tmp_path / "7_1.xlsx")
    hypnogram = read_hypnogram(tmp_path / "7_1.xlsx")
    assert " ".join(hypnogram.stages) == "W W N1 N2 REM"
    assert (hypnogram.lights_off, hypnogram.lights_on) == (30, 120)


@pytest.mark.parametrize("head", ["", "# W | wake\n", "class instance channel start stop meta\n"])
@pytest.mark.parametrize(
    "times",
    [
        "0 30, 30 90, 41.5 47, 90 120",
        "0 +30, 30 +60, 41.5 +5.5, 90 +30",
        "0 ..., 30 ..., 41.5 47, 90 ...",
        "e:1 ., e:2 e:3, 41.5 47, e:4 e:4",
        "0+00:00:00 +30, 0+00:00:30 0+00:01:30, 0+00:00:41 +5, 0+00:01:30 +30",
        "23:59:30 00:00:00, 00:00:00 +60, 00:00:11 +5, 00:01:00 00:01:30",
        "29-07-16-23:59:30 +30, 30-07-16-00:00:00 +60, 30-07-16-00:00:11 +5, 30-07-16-00:01:00 +30",
    ],
)
@pytest.mark.parametrize("separator", "\t ")
def test_the_annotations_of_luna(tmp_path, head, times, separator):
    rows = zip(["W", "N2", "arousal", "R"], times.split(", "), strict=True)
    text = head + "".join(f"{name} . . {when} .\n" for name, when in rows)
    (tmp_path / "s.annot").write_text(text.replace(" ", separator))
    assert read_hypnogram(tmp_path / "s.annot").stages == ("W", "N2", "N2", "REM")


def test_luna_writes_l_while_the_lights_are_on(read):
    hypnogram = read("L / L / W / N2 / R / L")
    assert " ".join(hypnogram.stages) == "? ? W N2 REM ?"
    assert (hypnogram.lights_off, hypnogram.lights_on) == (60, 150)
    with pytest.raises(SleepearError, match=r"line 2.*light sleep or lights on"):
        read("W / L / R")


def nsrr(*concepts):
    event = "<EventConcept>{}</EventConcept><Start>{}</Start><Duration>30</Duration>"
    events = (event.format(name, 30 * at) for at, name in enumerate(concepts))
    return f"<a><ScoredEvent>{'</ScoredEvent><ScoredEvent>'.join(events)}</ScoredEvent></a>"


def test_the_older_labels_of_nsrr(read):
    sro = nsrr("SRO:Wake", "SRO:Stage1Sleep", "SRO:Stage34Sleep", "SRO:RapidEyeMovement")
    nrem = "SDO:NonRapidEyeMovementSleep-N"
    sdo = nsrr("SDO:WakeState", f"{nrem}1", f"{nrem}4", "SDO:RapidEyeMovementSleep", "SDO:Apnea")
    assert read(sro).stages == read(sdo).stages == ("W", "N1", "N3", "REM")
    for unknown in (["SRO:Wake", "SRO:Stage9Sleep"], ["X:Vigil"]):
        with pytest.raises(SleepearError, match=unknown[-1]):
            read(nsrr(*unknown))
