"""What we write, as pyEDFlib and MNE-BIDS read it, and what MNE-BIDS writes, as we read it."""

from datetime import datetime

import mne
import mne_bids
import pyedflib
import pytest
from numpy.testing import assert_allclose

from sleepear.hypnogram import Hypnogram, Stage
from sleepear.io.scorings.exports import export_files
from sleepear.io.signals.edf_writer import write_edf
from sleepear.io.signals.reading import read_recording
from sleepear.recording import Recording
from tests.signal_files import START, WRITERS

STAGES = tuple(map(Stage, ["W", "W", "?", "N2", "REM"]))


def into_bids(source, root):
    raw = mne.io.read_raw(source, verbose="error")
    raw.info["line_freq"] = 50
    where = mne_bids.BIDSPath("01", task="sleep", datatype="eeg", root=root)
    return mne_bids.write_raw_bids(raw, where, verbose="error")


@pytest.mark.parametrize(
    "start", [START, START.replace(microsecond=360_000), datetime(1924, 3, 1, 23), None]
)
def test_edflib_reads_the_hypnogram(tmp_path, start):
    path = tmp_path / "hypnogram.edf"
    path.write_bytes(export_files(Hypnogram(STAGES, start=start, onset=1.5))[path.name])
    with pyedflib.EdfReader(str(path)) as edf:
        onsets, durations, texts = edf.readAnnotations()
        hour = edf.getStartdatetime().hour
    assert_allclose(onsets, [1.5, 61.5, 91.5, 121.5], atol=1e-6)
    assert list(durations) == [60, 30, 30, 30]
    assert list(texts) == [f"Sleep stage {stage}" for stage in ("W", "?", "N2", "R")]
    assert hour == (start.hour if start else 0)


def test_mne_bids_reads_our_signal_with_our_events(tmp_path, eeg):
    samples = eeg(16_000)
    write_edf(tmp_path / "clean.edf", [Recording(samples, 100, START, "L-R")])
    where = into_bids(tmp_path / "clean.edf", tmp_path / "set")
    files = export_files(Hypnogram(STAGES, start=START, onset=1.5))
    for ending in ("events.tsv", "events.json"):
        (where.directory / f"sub-01_task-sleep_{ending}").write_bytes(files[f"hypnogram_{ending}"])
    raw = mne_bids.read_raw_bids(where, verbose="error")
    assert_allclose(raw.get_data()[0] * 1e6, samples, atol=0.01)
    assert list(raw.annotations.description) == list(STAGES)
    assert_allclose(raw.annotations.onset, [1.5, 31.5, 61.5, 91.5, 121.5])
    assert list(raw.annotations.duration) == [30] * 5


@pytest.mark.parametrize("kind", ["set-v7-flat", "set-v7-fdt", "vhdr"])
def test_a_recording_that_went_through_mne_bids_keeps_its_microvolts(tmp_path, eeg, kind):
    samples = eeg()
    source = WRITERS[kind](tmp_path, {"C3": samples, "C4": eeg()})
    recording = read_recording(into_bids(source, tmp_path / "set").fpath, "C3")
    assert_allclose(recording.samples, samples, atol=1e-4)
