from datetime import datetime

import numpy as np

from sleepear.io.signals.edf_writer import write_edf
from sleepear.recording import Recording
from sleepear.review.signals import Derivation
from sleepear.study.corrections.records import StagedSignal
from sleepear.study.timeline.grid import Placement


def derivation(path, samples, sfreq, placement):
    write_edf(path, [Recording(samples, sfreq, datetime(2026, 3, 1, 22), "EEG")])
    return Derivation(path, StagedSignal("ear", "", (None,), None, placement), None, None)


def noise(seconds, sfreq):
    return 5 * np.random.default_rng(0).standard_normal(seconds * sfreq, np.float32)


def test_a_late_fast_signal_is_shown_at_the_nights_seconds(tmp_path):
    samples = noise(120, 500)
    samples[500 * 20 :][:20] += 300
    found = derivation(tmp_path / "a.edf", samples, 500, Placement(-45, 5))
    [trace] = found.traces(range(1, 3), filtered=True)
    assert len(trace.samples) == 60 * 256
    assert np.isnan(trace.samples).sum() == 15 * 256
    assert abs(np.nanargmax(trace.samples) / 256 - 35.02) < 0.03


def test_several_days_come_a_day_at_a_time_and_join_up(tmp_path):
    samples, noon = noise(31 * 3600, 100), 14 * 120
    samples[3000 * noon + 500] = 400
    found = derivation(tmp_path / "a.edf", samples, 100, Placement(0, 31 * 120))
    [trace] = found.traces(range(noon - 1, noon + 1), filtered=False)
    assert np.isfinite(trace.samples).all()
    assert trace.samples.argmax() == 3500
    first, decibels = found.spectrogram(noon + 5)
    assert (first, len(decibels)) == (noon, 17 * 120)
