from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import torch

from sleepear import SleepearError
from sleepear.denoising.methods import Denoiser
from sleepear.denoising.settings import PAPER, TrainingSettings
from sleepear.denoising.training.segments import NoisySegments, cut_segments, mix, training_sfreq
from sleepear.denoising.training.trainer import Trainer, checkpoint_bytes, resume
from tests.signals import brain_like, muscle_like, snr_db, with_white

SHARED = TrainingSettings(steps=4, batch=2, policy_every=2, rollouts=2, ppo_epochs=1)
FRESH = replace(PAPER, steps=3, rollouts=2, fit_steps=2, ppo_epochs=1)
SCHEDULES = {"spectral": SHARED, "paper": replace(SHARED, network="paper"), "fresh": FRESH}
each_schedule = pytest.mark.parametrize("settings", SCHEDULES.values(), ids=SCHEDULES)


def segments(sfreq=100):
    rate = training_sfreq(sfreq)
    return NoisySegments(cut_segments(with_white(brain_like(41, sfreq)), sfreq, rate, 500), rate)


def trained(settings, data=None):
    trainer = Trainer(data or segments(), settings)
    assert all(np.isfinite(list(figures.values())).all() for figures in trainer.run())
    return trainer.weights()


@each_schedule
@pytest.mark.parametrize(
    ("policy", "window", "sfreq"),
    [("gru", 4, 100), ("mlp", 8, 500), ("rnn", 10, 125), ("unet", 8, 164), ("unet", 10, 199.98)],
)
def test_every_policy_window_and_rate_trains(settings, policy, window, sfreq):
    settings, data = replace(settings, policy=policy, window=window, steps=1), segments(sfreq)
    before, after = Trainer(data, settings).weights().files(), trained(settings, data).files()
    assert before["policy.safetensors"] != after["policy.safetensors"]
    assert before["denoiser.safetensors"] != after["denoiser.safetensors"]


@each_schedule
@pytest.mark.parametrize("partition", ["interleaved", "random"])
def test_a_fixed_partition_trains_a_denoiser_and_no_policy(settings, partition):
    settings = replace(settings, partition=partition)
    weights = trained(settings)
    assert weights.policy == {}
    assert weights.sha256() != Trainer(segments(), settings).weights().sha256()


@each_schedule
def test_the_seed_alone_decides_the_weights(settings):
    first = trained(settings)
    torch.rand(1)
    state = torch.get_rng_state()
    assert trained(settings).files() == first.files()
    assert trained(replace(settings, seed=1)).sha256() != first.sha256()
    assert torch.equal(state, torch.get_rng_state())


@each_schedule
@pytest.mark.parametrize("stop", [1, 3])
def test_a_resumed_run_equals_a_whole_one(settings, stop, tmp_path):
    first, second = Trainer(segments(), settings), Trainer(segments(), settings)
    log = list(islice(first.run(), stop))
    (tmp_path / "state").write_bytes(checkpoint_bytes(first, log))
    assert resume(second, tmp_path / "state") == log
    list(second.run())
    assert second.weights().files() == trained(settings).files()


def test_a_foreign_or_damaged_checkpoint_is_refused(tmp_path):
    path, content = tmp_path / "state", checkpoint_bytes(Trainer(segments(), SHARED), [])
    path.write_bytes(content)
    with pytest.raises(SleepearError, match="other recordings or settings"):
        resume(Trainer(segments(128), SHARED), path)
    path.write_bytes(content[:-100])
    with pytest.raises(SleepearError, match="damaged"):
        resume(Trainer(segments(), SHARED), path)


@pytest.mark.parametrize("device", ["cuda:99", "meta", "gpu", "", "hpu"])
def test_a_device_that_cannot_train_is_refused(device):
    with pytest.raises(SleepearError, match=f'^Cannot train on "{device}": .* --device cpu.$'):
        Trainer(segments(), SHARED, device)


@pytest.mark.parametrize("noise", ["white", "muscle"])
def test_longer_training_does_not_lower_the_true_snr(noise):
    clean = brain_like(480).reshape(48, -1)
    white = np.random.default_rng(2).standard_normal(clean.shape)
    noisy = mix(clean, white if noise == "white" else muscle_like(clean.shape, seed=2), 0)
    snrs = []
    for steps in (30, 150):
        settings = TrainingSettings(steps=steps, batch=4, policy="mlp", policy_every=3)
        denoiser = Denoiser("ipsd", trained(settings, NoisySegments(noisy[:40], 256)))
        snrs.append(snr_db(clean[40:].ravel(), denoiser(noisy[40:].ravel(), 256)))
    # Runs this short scatter by hundredths of a dB; a policy that matches noise loses several.
    assert snrs[1] > snrs[0] - 0.1 > 6
