"""The published figures, on the real recordings. Each bound lies within 0.03 of its figure."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import cohen_kappa_score

import sleepear
from sleepear import Recording
from sleepear.denoising.methods import find_denoiser
from sleepear.dsp.conditioning import condition
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import stage_night

FLOORS = {
    "clean": 0.82,
    "weak": 0.82,
    "white": 0.76,
    "muscle": 0.66,
    "mixed": 0.75,
    "drying": 0.8,
    "sweat": 0.79,
    "four": 0.78,
    "prerau": 0.76,
}
DEGRADED = ("clean", "weak", "white", "muscle", "mixed")


def staged(samples, sfreq):
    return stage_night([Recording(samples, sfreq)], Model(Recipe(find_denoiser("ipsd"))))


@pytest.fixture(scope="module")
def ucddb018(shared):
    stored = np.load(shared / "data" / "ucd" / "ucddb018.npz")
    return stored["counts"] * stored["step"], stored["stages"]


@pytest.mark.parametrize("name", [*DEGRADED, "drying", "sweat", "four"])
def test_degraded_scalp_eeg(shared, tmp_path, name):
    tool = shared / "tools" / ("degrade.py" if name in DEGRADED else "electrodes.py")
    options = [tmp_path, "--condition", name, "--only", "ucddb018"]
    subprocess.run([sys.executable, "-B", tool, *options], check=True)
    channel = "mean(LB,LT)-mean(RB,RT)" if name == "four" else "ear"
    found = sleepear.score(tmp_path / "ucddb018.edf", channel)
    human = sleepear.read_hypnogram(tmp_path / "ucddb018.txt").codes
    assert cohen_kappa_score(human, found.codes) >= FLOORS[name]
    assert abs(np.nanmean(found.confidence) - np.mean(human == found.codes)) < 0.1
    statistics = sleepear.sleep_statistics(found)
    if name in ("clean", "white", "mixed"):
        assert abs(statistics.total_sleep_time - 247) <= 30
    if name == "clean":
        assert statistics.awakenings >= 9
        assert statistics.rem_latency > 15
        assert abs(statistics.sleep_onset_latency - 97) <= 25
    if name == "white":
        inverted = staged(-sleepear.read_recording(tmp_path / "ucddb018.edf", "ear").samples, 256)
        assert np.mean(inverted.codes != found.codes) < 0.02


def test_another_person_with_next_to_no_wake(shared):
    stored = np.load(shared / "data" / "sleep" / "prerau.npz")
    found = staged(stored["signal"][0], 100)
    assert cohen_kappa_score(stored["stages"], found.codes) >= FLOORS["prerau"]


def test_real_rem_that_is_put_at_sleep_onset_comes_through(ucddb018):
    epochs, stages = ucddb018
    order = np.r_[130:190, 228:232, np.flatnonzero(stages == 4), 420:600, 260:330]
    found = staged(epochs[order].ravel(), 128)
    assert np.count_nonzero(found.codes[stages[order] == 4] == 4) >= 10
    assert "early_rem" in [flag.reason for flag in found.flags]


def test_band_power_of_real_sleep_comes_back_and_wake_keeps_its_muscle(ucddb018):
    epochs, stages = ucddb018
    clean = condition(signal.resample_poly(epochs.ravel(), 2, 1), 256)
    noisy = clean + np.random.default_rng(0).normal(0, 30, len(clean))

    def error_db(samples, among, bands):
        found = sleepear.denoise(samples, 256, preserve="power")
        rows = np.stack([found, clean]).reshape(2, len(stages), -1)[:, among]
        hertz, density = signal.welch(rows, 256, nperseg=512)
        powers = [density[..., (hertz >= a) & (hertz < b)].mean(axis=(1, 2)) for a, b in bands]
        return np.abs([10 * np.log10(ours / true) for ours, true in powers]).max()

    assert error_db(noisy, np.isin(stages, (2, 3)), [(0.5, 4), (4, 8), (8, 12), (12, 16)]) < 1
    assert error_db(clean, stages == 0, [(20, 45)]) < 0.5
