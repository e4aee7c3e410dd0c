import mne
import numpy as np
import pandas as pd
import pytest
import yasa

from sleepear.simulation.night import simulate_night
from sleepear.staging.features.yasa import to_epochs, yasa_features
from sleepear.staging.models.yasa_stager import yasa_logits

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


@pytest.fixture(scope="module")
def epochs():
    return to_epochs(simulate_night(1, hours=1).scalp.samples, 256, 120)


@pytest.fixture(scope="module")
def plain_yasa(epochs):
    info = mne.create_info(["eeg"], 100, "eeg")
    raw = mne.io.RawArray(epochs.reshape(1, -1) * 1e-6, info, verbose="error")
    return yasa.SleepStaging(raw, "eeg")


def test_features_equal_yasas(epochs, plain_yasa):
    ours = yasa_features(epochs, np.ones(120, bool))
    expected = plain_yasa.get_features()
    assert list(ours) == list(expected)
    for name in ours.filter(regex="^(?!eeg_nzc)"):
        np.testing.assert_allclose(ours[name], expected[name], rtol=1e-5, atol=1e-5, err_msg=name)
    # The filter makes the very first and last sample zero, so rounding decides their sign.
    np.testing.assert_array_equal(ours.eeg_nzc[1:-1], expected.eeg_nzc[1:-1])
    np.testing.assert_allclose(ours.filter(like="nzc_"), expected.filter(like="nzc_"), atol=0.01)


def test_pretrained_probabilities_equal_yasas(plain_yasa):
    expected = plain_yasa.predict().proba[["WAKE", "N1", "N2", "N3", "REM"]]
    np.testing.assert_allclose(np.exp(yasa_logits(plain_yasa.get_features())), expected)


def test_what_a_lost_epoch_holds_does_not_reach_its_neighbours(epochs):
    good = np.ones(120, bool)
    good[40:45] = False
    spoilt = epochs.copy()
    spoilt[~good] = 5000
    features = yasa_features(spoilt, good)
    pd.testing.assert_frame_equal(features, yasa_features(epochs, good))
    assert np.isfinite(features[good]).all().all()
    whole = yasa_features(epochs, np.ones(120, bool))
    np.testing.assert_allclose(features.eeg_std[good], whole.eeg_std[good], rtol=0.05)


@pytest.mark.parametrize("sfreq", [100.04, 199.9, 199.98])
def test_an_odd_rate_does_not_drift_off_the_epochs(sfreq):
    samples = np.zeros(round(960 * 30 * sfreq), np.float32)
    samples[round((950 * 30 + 29) * sfreq)] = 1
    assert abs(to_epochs(samples, sfreq, 960).argmax() - (950 * 3000 + 2900)) <= 2
