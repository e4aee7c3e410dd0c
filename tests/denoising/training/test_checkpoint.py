"""The sample is step 2 of 4, by version 0.1.0. So that it packs small, each hidden layer started
with all but six of its units at zero."""

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load

from sleepear.commands import pretrain
from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.training.segments import NoisySegments
from sleepear.denoising.training.trainer import CHECKPOINT, Trainer, checkpoint_bytes, resume
from sleepear.denoising.weights import load_weights
from tests.samples import unpack_sample

# A checkpoint holds a hash of its data, and whole numbers are the same on every processor.
DATA = NoisySegments(np.random.default_rng(0).integers(-50, 50, (4, 1000)).astype(float), 100.0)
SETTINGS = TrainingSettings(policy="mlp", window=4, steps=4, batch=2, policy_every=1)


@pytest.fixture
def stored(tmp_path):
    unpack_sample("checkpoint_v1", tmp_path)
    return tmp_path / "model" / CHECKPOINT


def test_format_1_restores_both_networks_and_both_optimisers(stored):
    trainer = Trainer(DATA, SETTINGS)
    log = resume(trainer, stored)
    assert trainer.step == len(log) == 2
    restored = load(checkpoint_bytes(trainer, log))
    torch.testing.assert_close(restored, load(stored.read_bytes()), rtol=0, atol=0)


def test_training_goes_on_from_format_1_to_a_denoiser(stored, monkeypatch):
    before = load(stored.read_bytes())["denoiser/weights/first.weight"].numpy()
    monkeypatch.setattr(pretrain, "load_segments", lambda *_: DATA)
    pretrain.pretrain_into(None, SETTINGS, stored.parent)
    log = pd.read_csv(stored.parent / "training_log.csv")
    assert log["step"].tolist() == [1, 2, 3, 4]
    assert log["loss"][:2].tolist() == [1.229945, 1.160865]
    after = load_weights(stored.parent).denoiser["first.weight"]
    assert 0 < np.abs(after - before).max() < 2 * SETTINGS.learning_rate
