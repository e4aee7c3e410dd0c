import csv
import shutil

import numpy as np
import pytest

from sleepear.benchmark import models, plan, run
from sleepear.benchmark.results import CONDITIONS
from sleepear.benchmark.sources import Sources
from sleepear.io.signals.edf_writer import write_edf
from sleepear.progress import SILENT
from sleepear.recording import Recording
from tests.signals import brain_like, muscle_like
from tests.studies import call


@pytest.fixture
def data(tmp_path):
    for seed in range(5):
        eeg, emg = brain_like(30, 100, seed), 20 * muscle_like(2560, 256, seed)
        write_edf(tmp_path / "eeg" / f"{seed}.edf", [Recording(eeg, 100, channel="EEG")])
        write_edf(tmp_path / "emg" / f"{seed}.edf", [Recording(emg, 256, channel="EEG")])
    return tmp_path


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(run, "benchmark_figures", lambda result: {})


def benchmark(capsys, data, *options, clean="eeg"):
    places = [data / clean, "--noise", data / "emg", "--out", data / "out"]
    return call(capsys, "benchmark", *places, *options)


def rows(path, **wanted):
    table = csv.DictReader(path.read_text().splitlines())
    return [row for row in table if wanted.items() <= row.items()]


def test_every_method_is_also_measured_on_the_slow_methods_segments(capsys, data, monkeypatch):
    monkeypatch.setattr(plan, "_SLOW", ("frwt",))
    options = ["--methods", "lowpass,frwt", "--segments", 4, "--slow-segments", 2]
    assert benchmark(capsys, data, *options).status == 0
    results = data / "out" / "results.csv"
    assert {(row["method"], row["group"], row["segments"]) for row in rows(results)} == {
        *((method, "all", "4") for method in ("none", "lowpass")),
        *((method, "subset", "2") for method in ("none", "lowpass", "frwt")),
    }
    levels = [float(row["snr_db_mean"]) for row in rows(results, method="none", group="all")]
    assert levels == [-10, -5, 0, 5, 10] * 2
    beta, _ = rows(data / "out" / "band_change.csv", method="lowpass", band="beta")
    assert float(beta["change_db_median"]) < -10
    assert "*-3.54 (9,600)*" in (data / "out" / "summary.md").read_text()
    assert (data / "out" / "snr_curve.png").read_bytes().startswith(b"\x89PNG")

    slow = rows(results, method="frwt")
    monkeypatch.setattr(plan, "_SLOW", ("lowpass",))
    monkeypatch.setattr(run, "benchmark_figures", lambda result: {})
    benchmark(capsys, data, *options)
    thinned = rows(results, method="frwt", group="subset")
    assert [row["snr_db_mean"] for row in thinned] == [row["snr_db_mean"] for row in slow]


@pytest.mark.usefixtures("no_pictures")
def test_a_rerun_reuses_only_what_still_holds(capsys, data, monkeypatch):
    options = ["--methods", "masked,paper-random", "--segments", 1, "--steps"]
    assert benchmark(capsys, data, *options, 1).status == 0
    tested = rows(data / "out" / "files.csv", role="test signal")
    assert [row["file"] for row in tested] == [str(data / "eeg" / "4.edf")]
    first = (data / "out" / "results.csv").read_text()
    with monkeypatch.context() as patch:
        patch.delattr(models, "load_segments")
        patch.delattr(run, "metrics")
        assert benchmark(capsys, data, *options, 1).status == 0
    assert (data / "out" / "results.csv").read_text() == first

    for path in (data / "out" / "cache" / "none").iterdir():
        path.write_bytes(b"cut short")
    assert benchmark(capsys, data, *options, 2).status == 0
    assert len(list((data / "out" / "models").iterdir())) == 4


@pytest.mark.usefixtures("no_pictures")
def test_a_changed_program_trains_and_measures_again(capsys, data, monkeypatch):
    options = ["--methods", "masked", "--segments", 1, "--steps", 1]
    for code in ("before", "after"):
        for module in (models, run):
            monkeypatch.setattr(module, "program_digest", lambda *packages, code=code: code)
        assert benchmark(capsys, data, *options).status == 0
    assert len(list((data / "out" / "models").iterdir())) == 2
    assert len(list((data / "out" / "cache" / "none").iterdir())) == 2 * (len(CONDITIONS) + 1)


def test_training_data_differ_when_the_samples_beside_a_header_do(tmp_path):
    header, samples = tmp_path / "a.vhdr", tmp_path / "a.eeg"
    header.write_text("Brain Vision Data Exchange Header File\n[Common Infos]\nDataFile=a.eeg\n")
    sources = Sources([], [], train=[header])
    samples.write_bytes(b"one night")
    first = sources.training_identity()
    samples.write_bytes(b"another night")
    assert sources.training_identity() != first


def test_ablations_share_their_variants_and_one_budget():
    full = plan.Plan(None, segments=72, slow_segments=8, steps=7, seeds=3, ablations=True)
    trained = [entry for entry in full.entries() if entry.training]
    assert len({entry.label for entry in trained}) == len(trained) == 2 * 3 * 3 + 2 + 3 + 1
    assert {entry.training.steps for entry in trained} == {7}


def test_clean_segments_lose_their_mean_and_nothing_else(data):
    sources = Sources([data / "eeg" / "0.edf"], [data / "emg"]).resolved(training=False)
    segments = brain_like(30, 100).reshape(3, -1)
    expected = segments - segments.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(run.load_mixtures(sources, 72, SILENT).clean, expected, atol=0.05)


def test_a_copy_of_a_test_file_is_refused_for_training(capsys, data):
    copy = shutil.copy(data / "eeg" / "2.edf", data / "copy.edf")
    outcome = benchmark(capsys, data, "--train", copy)
    assert outcome.status == 2
    assert "is the same recording as" in outcome.err


@pytest.mark.parametrize(
    ("clean", "options", "message"),
    [
        ("eeg", ["--methods", "wavlet"], 'Did you mean "wavelet"?'),
        ("eeg/0.edf", [], "cannot be split"),
        ("eeg/9.edf", [], "does not exist"),
        ("empty", [], "holds no EDF"),
        ("eeg", ["--channel", "Cz"], 'no channel "Cz"'),
    ],
)
def test_bad_calls_are_refused_before_any_work(capsys, data, clean, options, message):
    (data / "empty").mkdir()
    outcome = benchmark(capsys, data, *options, clean=clean)
    assert outcome.status == 2
    assert message in outcome.err
    assert not (data / "out").exists()
