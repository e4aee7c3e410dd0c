from dataclasses import replace

import pandas as pd
import pytest

import sleepear
from sleepear.commands.pretrain import pretrain_into
from sleepear.denoising import settings
from sleepear.denoising.training.sources import TrainingSources
from sleepear.denoising.training.trainer import CHECKPOINT
from sleepear.io.signals.edf_writer import write_edf
from sleepear.progress import Progress
from sleepear.recording import Recording
from tests.signals import brain_like, snr_db, with_white
from tests.studies import call

CLEAN = brain_like(120, 100)


@pytest.fixture
def recording(tmp_path):
    write_edf(tmp_path / "night.edf", [Recording(with_white(CLEAN), 100, channel="EEG")])
    return tmp_path / "night.edf"


@pytest.mark.parametrize(
    "options",
    [
        ["--steps", 20],
        ["--steps", 20, "--network", "paper"],
        ["--steps", 2, "--preset", "paper", "--rollouts", 2],
    ],
    ids=["spectral", "paper", "fresh"],
)
def test_a_pretrained_folder_denoises(options, recording, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(settings, "PAPER", replace(settings.PAPER, fit_steps=30))
    model, out = tmp_path / "model", tmp_path / "clean.edf"
    assert call(capsys, "pretrain", recording, "--out", model, *options).status == 0
    assert pd.read_csv(model / "training_log.csv")["reward"].lt(0).all()
    assert not (model / CHECKPOINT).exists()
    assert call(capsys, "denoise", recording, "--denoiser", model, "--out", out).status == 0
    assert snr_db(CLEAN, sleepear.read_recording(out).samples) > 3


class InterruptedAfterTwoSteps(Progress):
    def track(self, items, task, total):
        for count, item in enumerate(items):
            if task == "Training" and count == 2:
                raise KeyboardInterrupt
            yield item


def test_an_interrupted_run_goes_on_to_the_same_files(recording, tmp_path):
    sources = TrainingSources([recording])
    quick = replace(settings.PAPER, steps=4, rollouts=2, fit_steps=2, policy="mlp")
    with pytest.raises(KeyboardInterrupt):
        pretrain_into(sources, quick, tmp_path / "cut", progress=InterruptedAfterTwoSteps())
    assert [path.name for path in (tmp_path / "cut").iterdir()] == [CHECKPOINT]
    folders = []
    for name in ("cut", "whole"):
        pretrain_into(sources, quick, tmp_path / name)
        folders.append({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()})
    assert folders[0] == folders[1]
    with pytest.raises(sleepear.SleepearError, match="already holds a trained denoiser"):
        pretrain_into(sources, quick, tmp_path / "whole")


def test_a_missing_device_is_refused_and_nothing_is_written(recording, tmp_path, capsys):
    done = call(capsys, "pretrain", recording, "--out", tmp_path / "model", "--device", "cuda:99")
    assert done.status == 2
    assert "--device cpu" in done.err
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize("name", ["training_log.csv", "denoiser.safetensors", "policy.safetensors"])
def test_a_file_in_the_way_is_refused_before_the_work(recording, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(sleepear.SleepearError, match=f"{name} would be written over"):
        pretrain_into(TrainingSources([recording]), settings.PAPER, tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_a_file_that_appears_during_the_work_is_kept(recording, tmp_path):
    class Meddling(Progress):
        def track(self, items, task, total):
            (tmp_path / "training_log.csv").write_text("mine")
            yield from items

    quick = settings.TrainingSettings(steps=1)
    pretrain_into(TrainingSources([recording]), quick, tmp_path, progress=Meddling())
    assert (tmp_path / "training_log.kept1.csv").read_text() == "mine"
