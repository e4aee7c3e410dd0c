from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import sleepear
from sleepear.denoising.methods import find_denoiser
from sleepear.io.signals.edf_writer import write_edf
from sleepear.recording import Fault, Recording
from sleepear.simulation.night import simulate_night
from sleepear.staging import days
from sleepear.staging.features.night_features import Person
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.shared_analysis import analyse_night
from tests.signal_files import BORN, NAME, WRITERS, make_raw
from tests.studies import CYCLE, call


@pytest.fixture(scope="module")
def scalp():
    return simulate_night(1, 1, stages=CYCLE).scalp


def score(samples, sfreq):
    return sleepear.score(make_raw({"C3": samples}, sfreq), denoiser="none")


def test_a_raw_scores_as_its_file(tmp_path, scalp):
    write_edf(tmp_path / "night.edf", [scalp])
    expected = sleepear.score(tmp_path / "night.edf", denoiser="none")
    samples = sleepear.read_recording(tmp_path / "night.edf").samples
    assert score(samples, scalp.sfreq).stages == expected.stages


@pytest.mark.parametrize("mains", [50, 60])
def test_offset_drift_and_hum_leave_the_hypnogram(scalp, mains):
    seconds = np.arange(len(scalp.samples)) / scalp.sfreq
    spoiled = scalp.samples + 40_000 + 2 * seconds + 200 * np.sin(2 * np.pi * mains * seconds)
    clean = score(scalp.samples, scalp.sfreq)
    is_tied = np.diff(np.sort(clean.probabilities)[:, -2:])[:, 0] < 0.01
    assert is_tied.sum() <= 1
    assert (score(spoiled, scalp.sfreq).codes == clean.codes)[~is_tied].all()


def test_only_spoiled_epochs_are_lost(scalp):
    epochs = scalp.samples.reshape(len(CYCLE), -1).copy()
    epochs[20], epochs[30], epochs[40] = np.nan, 0, np.clip(50 * epochs[40], -500, 500)
    quality = score(epochs.ravel(), scalp.sfreq).quality
    lost = {epoch: reason for epoch, reason in enumerate(quality) if reason != "ok"}
    assert lost == {20: "missing", 30: "flat", 40: "clipped"}


def test_a_nap_is_scored_with_a_warning_and_less_than_an_epoch_refused(scalp):
    nap = score(scalp.samples[: round(300 * scalp.sfreq)], scalp.sfreq)
    assert len(nap.stages) == 10
    assert any("Only 5 min" in note for note in nap.notes)
    with pytest.raises(sleepear.SleepearError, match="less than one 30 s epoch"):
        score(scalp.samples[: round(29 * scalp.sfreq)], scalp.sfreq)


@pytest.mark.parametrize("kind", ["edf", "set-v7", "vhdr", "fif", "csv"])
def test_no_patient_detail_reaches_an_output(tmp_path, capsys, scalp, kind):
    short, out = replace(scalp, samples=scalp.samples[: round(60 * scalp.sfreq)]), tmp_path / "out"
    if kind == "edf":
        write_edf(path := tmp_path / "night.edf", [short])
        content = path.read_bytes()
        path.write_bytes(content[:8] + f"X F 19-JUL-1961 {NAME}".encode().ljust(80) + content[88:])
    else:
        path = WRITERS[kind](tmp_path, {"C3": short.samples}, scalp.sfreq)
    outcomes = [
        call(capsys, "score", path, "--denoiser", "none", "--out", out),
        call(capsys, "denoise", path, "--denoiser", "none", "--out", out / "clean.edf"),
        call(capsys, "score", path, "--channel", "absent", "--out", out),
    ]
    assert [outcome.status for outcome in outcomes] == [0, 0, 2]
    texts = [outcome.out + outcome.err for outcome in outcomes]
    texts += [file.read_text("latin-1") for file in out.rglob("*") if file.is_file()]
    for detail in (NAME, str(BORN), "JUL-1961"):
        assert not any(detail in text for text in texts)


@pytest.mark.parametrize(
    ("hours", "start", "expected"),
    [
        (30, datetime(2024, 4, 21, 22), [30]),
        (80, datetime(2024, 4, 21, 22), [14, 24, 24, 18]),
        (52, datetime(2024, 4, 21, 10), [26, 26]),
        (50, None, [24, 26]),
    ],
)
def test_a_long_recording_is_cut_at_noon_without_a_remnant(hours, start, expected):
    samples = np.broadcast_to(np.float32(0), round(hours * 3600 * 199.98))
    parts = [day for _, day in days.days_of(Recording(samples, 199.98, start))]
    assert [day.duration / 3600 for day in parts] == pytest.approx(expected, abs=1e-5)
    assert sum(len(day.samples) for day in parts) == len(samples)


def test_without_periods_days_are_joined_in_time(monkeypatch, scalp):
    monkeypatch.setattr(days, "_DAY_EPOCHS", len(CYCLE))
    monkeypatch.setattr(days, "_LEAST_EPOCHS", 10)
    monkeypatch.setattr(days, "LONGEST_DAY", len(CYCLE) + 10)
    samples = np.r_[scalp.samples, scalp.samples * np.nan, scalp.samples]
    fault = Fault((2 * len(CYCLE) + 5) * 30.0, 30.0, "flat")
    recipe = Recipe(find_denoiser("none"), plain=True)

    def features_of(recording):
        return analyse_night([recording], {"": recipe}, Person(), None)[0][""]

    one = features_of(Recording(scalp.samples, scalp.sfreq))
    three = features_of(Recording(samples, scalp.sfreq, faults=(fault,)))
    assert three.epochs.tolist() == [*range(80), *range(160, 165), *range(166, 240)]
    assert (three.quality[100], three.quality[165]) == ("missing", "flat")
    np.testing.assert_array_equal(three.values[:80], one.values)
    assert "day by day, in 3 parts" in str(three.notes[0])
