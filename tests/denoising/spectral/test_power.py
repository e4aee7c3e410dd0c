"""The output that keeps band power, and the estimate of the noise under it."""

import numpy as np
import pytest
from scipy import signal

import sleepear
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.denoising.spectral.noise_estimate import load_noise_estimator
from sleepear.dsp.conditioning import condition
from sleepear.simulation.night import simulate_night
from tests.signals import muscle_like

RATE, EPOCH = 256, 30 * 256
STAGES = np.array(["W"] * 20 + ["N1"] * 6 + ["N2"] * 40 + ["N3"] * 24 + ["N2"] * 20 + ["REM"] * 10)
BANDS = ((0.5, 4), (4, 8), (8, 12), (12, 16))


@pytest.fixture(scope="module")
def clean():
    return condition(simulate_night(2, stages=STAGES).scalp.samples, RATE).astype(float)


def band_db(samples, epochs, bands=BANDS):
    hertz, density = signal.welch(samples.reshape(len(STAGES), -1)[epochs], RATE, nperseg=1024)
    return np.array(
        [10 * np.log10(density[:, (hertz >= a) & (hertz < b)].mean()) for a, b in bands]
    )


def noise(kind, count):
    white = np.random.default_rng(3).standard_normal(count)
    if kind == "pink":
        hertz = np.fft.rfftfreq(count, 1 / RATE).clip(0.2)
        return 90 * np.fft.irfft(np.fft.rfft(white) / np.sqrt(hertz), count)
    if kind == "sweat":
        return 2000 * signal.sosfilt(signal.butter(3, 0.45, fs=RATE, output="sos"), white)
    return 30 * white if kind == "white" else 70 * muscle_like(count)


@pytest.mark.parametrize("kind", ["white", "pink", "sweat", "muscle"])
def test_band_power_comes_back_where_noise_comes_and_goes(clean, kind):
    spoilt = (np.arange(len(STAGES)) >= 35) & (np.arange(len(STAGES)) < 62)
    noisy = condition(clean + spoilt.repeat(EPOCH) * noise(kind, len(clean)), RATE)
    found = sleepear.denoise(noisy, RATE, preserve="power")
    before, after = (band_db(each, spoilt) - band_db(clean, spoilt) for each in (noisy, found))
    assert before.max() > 3
    assert np.abs(after).max() < min(2, before.max() / 2)
    sound = np.arange(len(STAGES)) > 66
    assert np.abs(band_db(found, sound) - band_db(clean, sound)).max() < 0.5


def test_least_squares_dulls_what_power_keeps(clean):
    noisy, asleep = clean + 1.5 * noise("white", len(clean)), STAGES == "N2"
    waveform, power = (sleepear.denoise(noisy, RATE, preserve=p) for p in ("waveform", "power"))
    sigma = [band_db(each, asleep)[-1] - band_db(clean, asleep)[-1] for each in (waveform, power)]
    assert sigma[0] < -2 < sigma[1] < 1
    assert max(np.std(waveform - clean), np.std(power - clean)) < np.std(noisy - clean) / 3


def test_the_same_muscle_partly_stays_in_wake_and_goes_if_it_lasts_all_night(clean):
    awake, muscle, fast = STAGES == "W", 0.3 * noise("muscle", len(clean)), [(20, 45)]

    def removed_db(added, epochs):
        noisy = clean + added
        return band_db(noisy, epochs, fast) - band_db(
            sleepear.denoise(noisy, RATE, preserve="power"), epochs, fast
        )

    # It lifts the band by 7 dB.
    assert removed_db(awake.repeat(EPOCH) * muscle, awake) < 4 < removed_db(muscle, awake)
    assert removed_db(muscle, ~awake) > 7


def test_the_estimate_does_not_rest_on_an_empty_band_above_64_hz(clean):
    emptied = signal.resample_poly(signal.resample_poly(clean, 1, 2), 2, 1)
    for samples in (clean, emptied):
        estimate = load_noise_estimator()(BandSpectra.of_signal(samples, RATE))
        assert estimate.excess_db[:, :16].mean() < 0.2


@pytest.mark.parametrize("method", ["ipsd", "wavelet", "lowpass"])
@pytest.mark.parametrize("sfreq", [100, 199.98, 500])
def test_power_follows_scale_and_offset_and_keeps_gaps(clean, method, sfreq):
    noisy = (clean + noise("white", len(clean)))[40 * EPOCH :][: round(95.3 * sfreq)]
    noisy[1000:1003] = noisy[round(28 * sfreq) : round(63 * sfreq)] = np.nan
    found = sleepear.denoise(noisy, sfreq, method, preserve="power")
    moved = sleepear.denoise(-1e-6 * (noisy + 20_000), sfreq, method, preserve="power")
    np.testing.assert_array_equal(np.isnan(found), np.isnan(noisy))
    np.testing.assert_allclose(moved / -1e-6 - 20_000, found, atol=0.5)
    assert np.nanstd(found) < 0.95 * np.nanstd(noisy)


@pytest.mark.parametrize("preserve", ["waveform", "power"])
@pytest.mark.parametrize("length", [0, 1, 70, 129, 385, EPOCH + 1, EPOCH + 129, 40 * EPOCH + 3])
def test_any_length_keeps_its_shape(length, preserve):
    found = sleepear.denoise(noise("white", length), RATE, preserve=preserve)
    assert found.shape == (length,)
    assert np.isfinite(found).all()


def test_an_unknown_thing_to_preserve_is_refused():
    with pytest.raises(sleepear.SleepearError, match='Did you mean "power"'):
        sleepear.denoise(np.zeros(999), RATE, preserve="powr")
