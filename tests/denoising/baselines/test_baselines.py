import sys
from importlib import import_module

import numpy as np
import pytest

from sleepear.denoising.baselines import blocks, emd_log, frwt, masked, mvmd, wpt_ica
from sleepear.denoising.training.segments import NoisySegments
from sleepear.errors import SleepearError
from tests.signals import brain_like, muscle_like, snr_db, with_white


@pytest.fixture(params=["frwt", "mvmd", "ceemdan", "emd_log", "wpt_ica", "lowpass"])
def denoise(request):
    return import_module(f"sleepear.denoising.baselines.{request.param}").denoise


@pytest.mark.parametrize("sfreq", [100, 256, 512])
def test_white_noise_is_reduced(denoise, sfreq):
    clean = brain_like(4, sfreq) / 25
    assert snr_db(clean, denoise(with_white(clean).astype(np.float32), sfreq)) > 3


def test_muscle_is_reduced(denoise):
    clean, muscle = brain_like(4) / 25, muscle_like(1024)
    assert snr_db(clean, denoise((clean + muscle / muscle.std()).astype(np.float32), 256)) > 6


@pytest.mark.parametrize("length", [25, 333])
def test_short_input_keeps_its_shape_and_repeats(denoise, length):
    noisy = np.random.default_rng(length).standard_normal(length).astype(np.float32)
    result = denoise(noisy, 100)
    assert (result.shape, result.dtype) == (noisy.shape, np.float32)
    assert (result**2).sum() <= 1.2 * (noisy**2).sum()
    np.testing.assert_array_equal(result, denoise(noisy, 100))


def test_blocks_add_up_to_the_signal_even_where_it_is_flat():
    samples = brain_like(47.3)
    samples[2000:8000] = 3
    joined = blocks.in_blocks(lambda block: block.samples, samples, 256)
    np.testing.assert_allclose(joined, samples, atol=1e-4)


@pytest.mark.parametrize("seconds", [10.1, 19.1, 33])
def test_blocks_that_disagree_leave_no_step(seconds):
    samples, signs = np.resize([1.0, -1.0], round(seconds * 256)), iter([1, -1] * 3)
    joined = blocks.in_blocks(lambda block: np.full(2560, next(signs)), samples, 256)
    assert np.ptp(joined) >= 1
    assert np.abs(np.diff(joined)).max() < 0.15


def test_the_decompositions_lose_nothing():
    np.testing.assert_allclose((frwt.filter_bank(500, 5, 0.5) ** 2).sum(axis=0), 1)
    samples = brain_like(3.3)
    np.testing.assert_allclose(wpt_ica.packet_bands(samples, 4).sum(axis=0), samples, atol=1e-6)


def test_variational_modes_settle_on_the_tones():
    hertz, power = np.arange(128.0), np.zeros(128)
    power[[20, 50]] = 1
    assert list(mvmd.mode_gains(power, hertz, 2).argmax(axis=1)) == [20, 50]


def test_a_missing_extra_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(SleepearError, match=r"pip install .*\[baselines\]"):
        emd_log.denoise(brain_like(3), 256)


def test_masked_learns_from_noisy_signal_and_has_no_seam(monkeypatch):
    clean = brain_like(30) / 25
    noisy = with_white(clean)
    layers = masked.train(NoisySegments(noisy.reshape(-1, 256), 256), steps=60)
    result = masked.apply(noisy, 256, layers)
    assert snr_db(clean, result) > 5
    monkeypatch.setattr(masked, "_BLOCK", 12_000)
    np.testing.assert_allclose(masked.apply(noisy, 256, layers), result, atol=1e-4)


def test_masked_fits_a_short_recording_with_a_gap(monkeypatch):
    monkeypatch.setattr(masked, "_STEPS_FOR_A_RECORDING", 2)
    stretch = np.random.default_rng(0).standard_normal(25).astype(np.float32)
    result = masked.fit(np.append(stretch, np.nan), 100)(stretch, 100)
    assert result.shape == (25,)
    assert np.isfinite(result).all()
