"""The sample is a benchmark of `masked` by version 0.1.0, with its recordings. The pictures are
left out, and all cached measurements but one."""

import pandas as pd
import pytest
from safetensors.numpy import load_file

from sleepear.benchmark import models, run
from sleepear.benchmark.results import Measurement
from tests.samples import unpack_sample
from tests.studies import call


@pytest.fixture
def stored(tmp_path):
    return unpack_sample("benchmark_v1", tmp_path)


def test_a_rerun_uses_the_stored_model_and_knows_its_own_files(
    stored, tmp_path, capsys, monkeypatch
):
    out = tmp_path / "out"
    before = pd.read_csv(out / "results.csv")
    (out / "summary.md").write_text("my edits")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "benchmark_figures", lambda result: {})
    # A changed program trains its own models. The sample's are filed under its version.
    monkeypatch.setattr(models, "program_digest", lambda *packages: "0.1.0")
    monkeypatch.delattr(models, "load_segments")

    options = ["--noise-channel", "EMG", "--methods", "masked", "--steps", 20, "--out", out]
    assert call(capsys, "benchmark", tmp_path / "eeg", "--noise", "emg", *options).status == 0

    after = pd.read_csv(out / "results.csv")
    assert set(before) <= set(after)
    assert after["snr_db_mean"].tolist() == pytest.approx(before["snr_db_mean"].tolist(), abs=0.01)
    assert (out / "files.csv").read_bytes() != stored[out / "files.csv"]
    assert {path.name: path.read_text() for path in out.rglob("*.kept*")} == {
        "summary.kept1.md": "my edits"
    }
    assert all(path.exists() for path in stored)


def test_a_cached_measurement_opens(stored):
    (path,) = (path for path in stored if path.parent.parent.name == "cache")
    measurement = Measurement(**load_file(path))
    assert (measurement.band_change_db.shape, measurement.example.shape) == ((1, 5), (1000,))
