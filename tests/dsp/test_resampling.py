import mne
import numpy as np
import pytest

from sleepear.dsp.resampling import band_passed, resample, resample_night


@pytest.mark.parametrize("sfreq", [100, 100.04, 125, 128, 199.9, 250, 256, 512, 1000, 2048])
@pytest.mark.parametrize("length", [2, 3001, 200_000])
def test_the_quick_resampling_equals_scipys(sfreq, length):
    samples = np.random.default_rng(0).standard_normal(length) + np.linspace(3, -5, length)
    samples[length // 2 : length // 2 + length // 10] = np.nan
    expected, rate = resample(np.nan_to_num(samples), sfreq, 100)
    found = resample_night(samples, sfreq, 100)
    assert found[1] == rate
    np.testing.assert_allclose(found[0], expected, atol=1e-9)
    assert np.isnan(samples).sum() == length // 10


@pytest.mark.parametrize("length", [3000, 5926, 300_001])
def test_the_band_pass_equals_mnes(length):
    samples = np.random.default_rng(0).standard_normal(length)
    expected = mne.filter.filter_data(samples, 100, 0.4, 30, verbose="error")
    np.testing.assert_allclose(band_passed(samples, 100, (0.4, 30)), expected, atol=1e-9)
