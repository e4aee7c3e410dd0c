import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sleepear
from sleepear.denoising.spectral import noise_frames
from tests.signals import brain_like, muscle_like, snr_db, with_white

METHODS = ["ipsd", "wavelet"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sfreq", [100, 128, 199.98, 250, 256, 500, 1024])
def test_white_noise_is_reduced_at_any_rate(method, sfreq):
    clean = brain_like(40, sfreq)
    assert snr_db(clean, sleepear.denoise(with_white(clean), sfreq, method)) > 4


@pytest.mark.parametrize("method", METHODS)
def test_muscle_is_reduced(method):
    clean = brain_like(40)
    muscle = muscle_like(len(clean))
    assert snr_db(clean, sleepear.denoise(clean + 25 * muscle / muscle.std(), 256, method)) > 6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gain", [1e-6, -1, 1e4])
def test_output_follows_scale_and_offset(method, gain):
    noisy = with_white(brain_like(20))
    moved = sleepear.denoise(gain * (noisy + 20_000), 256, method) / gain - 20_000
    np.testing.assert_allclose(moved, sleepear.denoise(noisy, 256, method), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@given(length=st.integers(0, 900), sfreq=st.sampled_from([100, 125, 256, 512]))
def test_any_length_keeps_its_shape(method, length, sfreq):
    noisy = np.random.default_rng(length).standard_normal(length)
    result = sleepear.denoise(noisy, sfreq, method)
    assert result.shape == noisy.shape
    assert np.isfinite(result).all()
    assert (result**2).sum() <= 1.2 * (noisy**2).sum()


def test_rows_are_denoised_by_themselves_and_the_input_is_kept():
    noisy = with_white(brain_like(60)).reshape(2, 3, -1)
    before = noisy.copy()
    result = sleepear.denoise(noisy, 256)
    np.testing.assert_array_equal(result[1, 2], sleepear.denoise(noisy[1, 2], 256))
    np.testing.assert_array_equal(noisy, before)


def test_blocks_leave_no_seam(monkeypatch):
    noisy = with_white(brain_like(120))
    whole = sleepear.denoise(noisy, 256)
    monkeypatch.setattr(noise_frames, "_BLOCK_EPOCHS", 1)
    np.testing.assert_allclose(sleepear.denoise(noisy, 256), whole, atol=0.1)  # of 25 uV


@pytest.mark.parametrize("method", METHODS)
def test_gaps_stay_and_do_not_spread(method):
    clean = brain_like(60)
    noisy = with_white(clean)
    noisy[3000:5000] = noisy[9000] = np.nan
    result, kept = sleepear.denoise(noisy, 256, method), np.isfinite(noisy)
    np.testing.assert_array_equal(np.isfinite(result), kept)
    assert snr_db(clean[kept], result[kept]) > 5


@pytest.mark.parametrize("method", METHODS)
def test_silence_stays_silent(method):
    np.testing.assert_array_equal(sleepear.denoise(np.full(3000, 7.0), 256, method), 7)
    partly = np.concatenate([np.zeros(20_000), with_white(brain_like(20))])
    assert np.abs(sleepear.denoise(partly, 256, method)[:15_000]).max() < 0.5


@pytest.mark.parametrize("sfreq", [100, 128, 256])
def test_a_clean_signal_comes_through(sfreq):
    clean = brain_like(60, sfreq)
    assert np.abs(sleepear.denoise(clean, sfreq) - clean).max() < 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(500), 64), "100 Hz or more"),
        ((np.zeros(500), 256, "wavlet"), 'Did you mean "wavelet"'),
        ((["a"], 256), "real numbers"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(sleepear.SleepearError, match=message):
        sleepear.denoise(*arguments)
