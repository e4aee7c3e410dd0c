import numpy as np
import pytest

import sleepear
from sleepear.denoising.training import adaptation
from sleepear.denoising.weights import load_weights
from tests.signals import brain_like, snr_db, with_white


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    monkeypatch.setattr(adaptation, "STEPS", 20)


def test_the_denoiser_moves_and_the_policy_does_not():
    weights = load_weights()
    before = weights.files()
    after = adaptation.adapt(weights, with_white(brain_like(300, 100)), 100).files()
    assert after["denoiser.safetensors"] != before["denoiser.safetensors"]
    assert after["policy.safetensors"] == before["policy.safetensors"]
    assert weights.files() == before


def test_stretches_too_short_alone_are_learned_from_together():
    clean = brain_like(400)
    noisy = with_white(clean)
    noisy[50_000:51_000] = np.nan
    kept = np.isfinite(noisy)
    adapted, pretrained = (sleepear.denoise(noisy, 256, name) for name in ("ipsd-adapt", "ipsd"))
    assert np.abs(adapted - pretrained)[kept].max() > 0.01
    assert snr_db(clean[kept], adapted[kept]) > snr_db(clean[kept], pretrained[kept]) - 0.1


def test_a_short_signal_gets_the_pretrained_weights():
    noisy = with_white(brain_like(60))
    adapted = sleepear.denoise(noisy, 256, "ipsd-adapt")
    np.testing.assert_allclose(adapted, sleepear.denoise(noisy, 256), atol=1e-4)


def test_a_clean_signal_comes_through():
    clean = brain_like(300)
    assert snr_db(clean, sleepear.denoise(clean, 256, "ipsd-adapt")) > 40
