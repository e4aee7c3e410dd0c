"""Rows that are not one epoch of 30 s are read by their times, or refused by the column's name."""

from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import accumulate, groupby

import mne
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepear.errors import SleepearError
from sleepear.io.scorings.reading import read_hypnogram

RUNS = "Wx10 N1x4 N2x20"
CHANGES = "Wx10 N1x4 N2x1"


def runs(hypnogram):
    return " ".join(f"{label}x{len(list(each))}" for label, each in groupby(hypnogram.labels))


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Stage / 0,300,W / 300,420,N1 / 420,1020,N2",
        "Von;Bis;Stadium / 0;299;W / 300;419;N1 / 420;1019;N2",
        "onset,offset,stage / 0,300,W / 300,420,N1 / 420,1020,N2",
        "onset,hasta,stage / 0,300,W / 300,420,N1 / 420,1020,N2",
        "Start epoch,End epoch,Stage / 1,10,W / 11,14,N1 / 15,34,N2",
        "first_epoch,last_epoch,stage / 0,9,W / 10,13,N1 / 14,33,N2",
        "StartEpoch,StopEpoch,Stage / 0,10,W / 10,14,N1 / 14,34,N2",
        "From (epoch),To,Stage / 1,10,W / 11,14,N1 / 15,34,N2",
        "start_min,end,stage / 0,5,W / 5,7,N1 / 7,17,N2",
        "start,end [min],stage / 0,5,W / 5,7,N1 / 7,17,N2",
        "stage,end / W,300 / N1,420 / N2,1020",
        "stage,End epoch / W,10 / N1,14 / N2,34",
        "stage,until / W,00:05:00 / N1,00:07:00 / N2,00:17:00",
        "*Duration_sec\t1020.0 / *Datafile\tn.edf / Wake\t300.0 / N1\t420.0 / N2\t1020.0",
        "stage,n_epochs / W,10 / N1,4 / N2,20",
        "stage,epochs / W,10 / N1,4 / N2,20",
        "Count,Stage / 10,W / 4,N1 / 20,N2",
        "start,duration,stage / [min],[min],[] / 0,5,W / 5,2,N1 / 7,10,N2",
        "start_min,end,stage / 0,300,W / 5,420,N1 / 7,1020,N2",
        "stage,minutes / W,5 / N1,2 / N2,10",
        "stage,stage_duration_ms / W,300000 / N1,120000 / N2,600000",
        "stage,Length / W,5 min / N1,2 min / N2,600 s",
        "stage,duration / W,00:05:00 / N1,00:02:00 / N2,00:10:00",
        "stage,Duration (30 s epochs) / W,10 / N1,4 / N2,20",
        ",stage,duration / 0,W,300 / 1,N1,120 / 2,N2,600",
        "epoch,stage,duration / 1,W,300 / 2,N1,120 / 3,N2,600",
        "No,stage,end / 1,W,300 / 2,N1,420 / 3,N2,1020",
        "epoch,stage,duration / 1,W,300 / 11,N1,120 / 15,N2,600",
        "Start,Epochs,Stage / 1,10,W / 11,4,N1 / 15,20,N2",
        "onset,epochs,stage / 0,10,W / 300,4,N1 / 420,20,N2",
        "inicio,duration,stage / 0,300,W / 300,120,N1 / 420,600,N2",
        "end,duration,stage / 300,300,W / 420,120,N1 / 1020,600,N2",
        "init_sec\tduration_sec\tstage / 0\t300\tW / 300\t120\tN1 / 420\t600\tN2",
        "0,300,W / 300,120,N1 / 420,600,N2",
        "time,duration,stage / 23:55:00,5,W / 00:00:00,2,N1 / 00:02:00,10,N2",
        "dateTime,level,seconds / 23:55:00,W,300 / 00:00:00,N1,120 / 00:02:00,N2,600",
        "From,To,Stage / 23:55,00:00,W / 00:00,00:02,N1 / 00:02,00:12,N2",
        "23:55:00,00:00:00,W / 00:00:00,00:02:00,N1 / 00:02:00,00:12:00,N2",
        "start,end,stage / 1711062000,1711062300,W / 1711062300,1711062420,N1"
        " / 1711062420,1711063020,N2",
    ],
)
def test_runs_are_read_by_their_times(read, text):
    assert runs(read(text)) == RUNS


@pytest.mark.parametrize(
    "text",
    [
        "Epoch,Stage / 1,W / 11,N1 / 15,N2",
        "Stage,Epoch / W,0 / N1,10 / N2,14",
        "Epoch length: 30 s / Epoch,Stage / 1,W / 11,N1 / 15,N2",
        "Rate: 30 s /  / 23:00:00; W / 23:05:00; N1 / 23:07:00; N2",
        "minutes,stage / 0,W / 5,N1 / 7,N2",
        "epoch,time,stage / 1,23:00:00,W / 11,23:05:00,N1 / 15,23:07:00,N2",
        "onset,sample,stage / 0,0,W / 300,30000,N1 / 420,42000,N2",
        "onset,stage,pulse / 0,W,70 / 300,N1,64 / 420,N2,58",
        "onset,stage / 0 days 00:00:00,W / 0 days 00:05:00,N1 / 0 days 00:07:00,N2",
    ],
)
def test_a_change_lasts_until_the_next(read, text):
    assert runs(read(text)) == CHANGES


def test_a_run_without_a_length_does_not_move_the_later_ones(read):
    with pytest.raises(SleepearError, match="line 3 has no length"):
        read("stage,duration / W,300 / N1,n/a / N2,600")


def test_a_list_of_changes_may_repeat_a_stage(read):
    text = "onset,stage / 0,W / 120,W / 300,N1 / 330,N2 / 600,N3"
    assert runs(read(text)) == "Wx10 N1x1 N2x9 N3x1"


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Wake\t300.0 / N1\t420.0 / N2\t1020.0", "2"),
        ("Wake\t30 / N1\t60 / N2\t90", "2"),
        ("W,10 / N1,4 / N2,20", "2"),
        ("10 W / 4 N1 / 20 N2", "1"),
        ("W,300 / W,60 / N1,120 / N1,600", "2"),
        ("W,20 / W,20 / N1,20", "2"),
        ("1,W / 11,N1 / 15,N2", "1"),
        ("1,10,W / 11,14,N1 / 15,34,N2", "2"),
        ("W,00:05:00 / N1,00:07:00 / N2,00:17:00", "2"),
        ("State,Time / W,300 / N1,420 / N2,1020", "Time"),
        ("stage,time / W,300 / N1,120 / N2,600", "time"),
        ("Stage,Epoch / W,10 / N1,14 / N2,34", "Epoch"),
        ("minutes,stage / 2,W / 5,N1 / 10,N2", "minutes"),
        ("stage,duration / W,10 / N1,4 / N2,20", "duration"),
        ("stage,duration / W,0.5 / W,0.5 / N2,0.5", "duration"),
        ("From,To,Stage / 1,10,W / 11,14,N1 / 15,34,N2", "To"),
        ("From,To,Stage / 1,100,W / 101,240,N1 / 241,340,N2", "To"),
        ("start,end,stage / 0,3000,W / 3000,6000,W / 6000,9000,N1", "end"),
        ("desde,hasta,stage / 0,300,W / 300,420,N1 / 420,1020,N2", "desde"),
        ("stage,kesto / W,10 / N1,4 / N2,20", "kesto"),
        ("stage,minutes / W,about 5 / N1,2 / N2,10", "minutes"),
        ("stage,step / W,20 / W,20 / N1,20", "step"),
        ("aika,stage / 0,W / 5,W / 10,N1", "aika"),
        ("epoch,aika,stage / 1,0,W / 2,5,W / 3,10,N1", "aika"),
        ("sample,stage / 0,W / 3000,W / 9000,N1", "sample"),
        ("onset (frames),stage / 0,W / 30,W / 60,N1", r"onset \(frames\)"),
        ("onset,stage,x / 0,W,60 / 300,N1,30 / 420,N2,90", "x"),
        ("stage,end / W,23:05:00 / N1,23:07:00 / N2,23:17:00", "end"),
        ("time,stage / 00:00,W / 05:00,N1 / 07:00,N2", "time"),
    ],
)
def test_a_column_that_is_not_understood_is_named(read, text, column):
    with pytest.raises(SleepearError, match=f'[Cc]olumn "{column}" '):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "stage,code / W,0 / W,0 / N1,1 / N2,2",
        "Epoch,Stage,Lux,TxIn / 1,W,120,30 / 2,W,3,60 / 3,N1,0,30 / 4,N2,0,90",
        "stage,delta / W,11.5 / W,9.1 / N1,20.3 / N2,44.0",
        "7,W / 7,W / 7,N1 / 7,N2",
        "end,stage / 30,W / 60,W / 90,N1 / 120,N2",
        "end,stage / 23:00:30,W / 23:01:00,W / 23:01:30,N1 / 23:02:00,N2",
        "Sampling rate: 256 Hz / sampling_period 0.01 / Epochs: 4 / W / W / N1 / N2",
    ],
)
def test_other_numbers_leave_epochs_as_they_are(read, text):
    assert runs(read(text)) == "Wx2 N1x1 N2x1"


@pytest.mark.parametrize(
    ("head", "seconds"),
    [
        ("time_base 1.000000 / sampling_period 0.01 / epoch_nb 120 / epoch_list", 1),
        ("# epoch_length=20", 20),
        ("Epoch length (s): 10", 10),
        ("Epochenlänge: 20 Sekunden", 20),
        ("Scored in 20-second epochs", 20),
        ("Window: 1 min", 60),
        ("# step: 20", 20),
        ("Sampling rate: 0.2 Hz", 5),
        ("Stage (20 s)", 20),
    ],
)
def test_a_stated_step_is_used(read, head, seconds):
    text = " / ".join([head, *"0" * (60 // seconds), *"5" * (60 // seconds)])
    assert runs(read(text, "rk")) == "Wx2 REMx2"


def test_visbrain_states_the_step_in_another_file(tmp_path):
    (tmp_path / "h.txt").write_text("0\n" * 60 + "4\n" * 30)
    (tmp_path / "h_description.txt").write_text("time 1.0\nW 0\nREM 4\n")
    assert runs(read_hypnogram(tmp_path / "h.txt", "aasm")) == "Wx2 REMx1"


@pytest.mark.parametrize(
    ("text", "seconds", "expected"),
    [
        ("W / W / W / N2 / N2 / N2", 20, "Wx2 N2x2"),
        ("Epoch,Stage / 1,W / 4,N2 / 9,N3", 20, "Wx2 N2x3 N3x1"),
        ("stage,count / W,3 / N2,2", 60, "Wx6 N2x4"),
        ("onset,stage / 0,W / 300,W / 600,N2", 300, "Wx20 N2x10"),
        ("sample,stage / 0,W / 3000,W / 6000,N2", 30, "Wx2 N2x1"),
    ],
)
def test_epoch_length_is_for_a_file_that_does_not_say(read, text, seconds, expected):
    assert runs(read(text, epoch_length=seconds)) == expected


@pytest.mark.parametrize("text", ["Rate: 30 s / W / W / N2", "onset,stage / 0,W / 30,W / 60,N2"])
def test_a_file_that_says_wins_over_epoch_length(read, text):
    hypnogram = read(text, epoch_length=20)
    assert runs(hypnogram) == "Wx2 N2x1"
    assert "20 s was not used" in " ".join(hypnogram.notes)


@pytest.mark.parametrize("seconds", [0, -30, float("nan"), 3000])
def test_an_impossible_epoch_length_is_refused(read, seconds):
    with pytest.raises(SleepearError, match="Give it in seconds"):
        read("W", epoch_length=seconds)


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize("first", [120, 86400 + 120])
def test_undated_annotations_of_mne_count_from_the_start(tmp_path, name, first):
    mne.Annotations([first, first + 180], [180, 900], ["W", "N2"]).save(tmp_path / name)
    hypnogram = read_hypnogram(tmp_path / name)
    assert runs(hypnogram) == f"?x{first // 30} Wx6 N2x30"
    assert (hypnogram.start, hypnogram.time_of_day, hypnogram.timed) == (None, None, True)


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
def test_dated_annotations_of_mne_keep_their_clock(tmp_path, name):
    mne.Annotations([120], [60], ["W"], "2024-03-21 23:00:00.000000").save(tmp_path / name)
    hypnogram = read_hypnogram(tmp_path / name)
    first = hypnogram.start + timedelta(seconds=30 * hypnogram.stages.index("W"))
    assert first == datetime(2024, 3, 21, 23, 2)


@pytest.mark.parametrize("head", ["timestamp,stage / ", "time (ms),stage / ", ""])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**9])
def test_unix_time_is_a_clock(read, head, per_second):
    rows = (f"{(1711065540 + 30 * at) * per_second},{s}" for at, s in enumerate("WWRR"))
    hypnogram = read(head + " / ".join(rows))
    assert (runs(hypnogram), hypnogram.start) == ("Wx2 REMx2", datetime(2024, 3, 21, 23, 59))
    assert "UTC" in hypnogram.notes[0]


@pytest.mark.parametrize(
    "rows", ["W / N2", "onset,stage / 0,W / 30,N2", "time,stage / 00:00:00,W / 00:00:30,N2"]
)
def test_a_stated_start_dates_second_0(read, rows):
    hypnogram = read(f"Start time: 22:10:00 / {rows}")
    assert (runs(hypnogram), hypnogram.time_of_day, hypnogram.timed) == (
        "Wx1 N2x1",
        time(22, 10),
        True,
    )


PER_EPOCH = {"s": 30, "min": 0.5, "epochs": 1}


@settings(max_examples=300)
@given(
    counts=st.lists(st.integers(1, 40), min_size=8, max_size=25),
    kinds=st.sampled_from(["end", "duration", "start end", "start duration", "end duration"]),
    unit=st.sampled_from(list(PER_EPOCH)),
    title=st.sampled_from(["{kind} ({unit})", "{kind}_{unit}", "{kind}", "x{at}x"]),
    stage_first=st.booleans(),
)
def test_runs_are_read_right_or_refused(tmp_path_factory, counts, kinds, unit, title, stage_first):
    counts = [3, 1, 2, *counts]
    stages = [("W", "N1", "N2", "N3", "REM")[at % 5] for at in range(len(counts))]
    ends = list(accumulate(counts))
    values = {"start": [0, *ends[:-1]], "end": ends, "duration": counts}
    columns = [
        [title.format(kind=kind, unit=unit, at=at), *(n * PER_EPOCH[unit] for n in values[kind])]
        for at, kind in enumerate(kinds.split())
    ]
    columns.insert(0 if stage_first else len(columns), ["stage", *stages])
    path = tmp_path_factory.getbasetemp() / "runs.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True)))
    expected = " ".join(f"{stage}x{count}" for stage, count in zip(stages, counts, strict=True))
    with suppress(*[] if "unit" in title else [SleepearError]):
        assert runs(read_hypnogram(path)) == expected
