import numpy as np

from sleepear.benchmark import metrics


def test_snr_and_psnr_follow_their_definitions():
    clean = np.array([[1.0, -3.0, 1.0, 1.0]])
    np.testing.assert_allclose(metrics.snr_db(clean, clean + 0.1), 10 * np.log10(3 / 0.01))
    np.testing.assert_allclose(metrics.psnr_db(clean, clean + 0.1), 10 * np.log10(9 / 0.01))


def test_a_tenfold_amplitude_is_twenty_decibels_everywhere():
    clean = np.random.default_rng(0).standard_normal((2, 2560))
    np.testing.assert_allclose(metrics.spectral_mse(clean, 10 * clean), [400, 400])
    np.testing.assert_allclose(metrics.band_change_db(clean, 10 * clean, 256), np.full((2, 5), 20))


def test_a_spindle_changes_sigma_alone():
    clean = np.random.default_rng(0).standard_normal(2000)
    spindle = np.sin(2 * np.pi * 14 * np.arange(2000) / 200)
    changes = metrics.band_change_db(clean, clean + spindle, 200)
    assert [band for band, db in zip(metrics.BANDS, changes, strict=True) if db > 1] == ["sigma"]
