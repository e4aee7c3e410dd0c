from datetime import datetime

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sleepear.errors import SleepearError
from sleepear.io.signals.edf_writer import write_edf
from sleepear.io.signals.reading import read_recording
from sleepear.recording import Recording

START = datetime(2021, 4, 24, 22, 30, 5)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "clean.edf"


@pytest.mark.parametrize(
    ("sfreq", "length"),
    [(256, 7680), (256, 7684), (250, 1009), (199.98, 19998), (200 / 1.0001, 600)],
)
def test_mne_finds_the_same_length_rate_start_and_samples(path, eeg, sfreq, length):
    samples = eeg(length) + 4000
    write_edf(path, [Recording(samples, sfreq, START, "mean(LB,LT)-mean(RB,RT)")], note="iPSD")
    raw = mne.io.read_raw_edf(path, verbose="error")
    assert (raw.n_times, raw.info["sfreq"]) == (length, sfreq)
    assert raw.info["meas_date"].replace(tzinfo=None) == START
    assert_allclose(raw.get_data()[0] * 1e6, samples, atol=0.01)
    edf = edfio.read_edf(path)
    assert edf.is_continuous
    assert (edf.local_patient_identification, edf.signals[0].prefiltering) == ("X X X X", "iPSD")


@pytest.mark.parametrize("start", [None, START.replace(microsecond=250000)])
def test_gaps_keep_their_place(path, eeg, start):
    first, second = eeg(2560) + 500, eeg(1280)
    first[512:1024] = first[7] = second[256:512] = np.nan
    write_edf(path, [Recording(first, 256, start, "Öhr"), Recording(second, 128, start, "Öhr")])
    for label, samples in (("Ohr", first), ("Ohr_2", second)):
        recording = read_recording(path, label)
        assert_allclose(recording.samples, samples, atol=0.01)
        assert recording.start == start
    gap = mne.io.read_raw_edf(path, preload=True, verbose="error").annotations[1]
    assert (gap["description"], gap["onset"], gap["duration"]) == ("BAD_gap", 2, 2)


def test_a_length_that_edf_cannot_hold_ends_in_the_shortest_gap(path, eeg):
    samples = eeg(1009)
    write_edf(path, [Recording(samples, 256)])
    assert_allclose(read_recording(path).samples, [*samples, *[np.nan] * 3], atol=0.01)


def test_an_empty_recording_is_refused(path):
    with pytest.raises(SleepearError, match="no signal"):
        write_edf(path, [Recording(np.zeros(0), 256)])
