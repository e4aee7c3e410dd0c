import subprocess
import sys
import zlib
from importlib.metadata import distribution
from io import BytesIO

import joblib
import lightgbm
import numpy as np
import pytest

from sleepear.staging.models.lightgbm_trees import read_trees

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def stored(values, labels):
    options = {"n_estimators": 4, "num_leaves": 9, "n_jobs": 1, "verbose": -1}
    classifier, file = lightgbm.LGBMClassifier(**options).fit(values, labels), BytesIO()
    joblib.dump(classifier, file, compress=True)
    return classifier, file.getvalue()


@pytest.mark.parametrize("inputs", ["eeg", "eeg+demo"])
def test_yasas_trees_give_lightgbms_sums(inputs):
    path = distribution("yasa").locate_file(f"yasa/classifiers/clf_{inputs}_lgb_0.5.0.joblib")
    booster, trees = joblib.load(path).booster_, read_trees(path.read_bytes())
    assert trees.feature_names == booster.feature_name()
    rng = np.random.default_rng(0)
    # On the thresholds themselves, on either side of them, and missing.
    values = np.column_stack([rng.choice(each, 301) for each in trees.thresholds])
    values[100:] *= rng.uniform(0.9, 1.1, values[100:].shape)
    values[rng.random(values.shape) < 0.02] = np.nan
    expected = booster.predict(values, raw_score=True, num_threads=1)
    np.testing.assert_allclose(trees.margins(values), expected, atol=1e-12)


def test_lopsided_trees_give_lightgbms_sums():
    values = np.random.default_rng(0).standard_normal((600, 3))
    classifier, file = stored(values, np.digitize(values[:, 0] * values[:, 1], [-0.3, 0.3]))
    expected = classifier.booster_.predict(values, raw_score=True, num_threads=1)
    np.testing.assert_allclose(read_trees(file).margins(values), expected, atol=1e-12)


def test_trees_that_treat_missing_values_apart_are_refused():
    values = np.random.default_rng(0).standard_normal((600, 1))
    labels = np.digitize(values[:, 0], [-0.5, 0.5])
    values[::5] = np.nan
    with pytest.raises(ValueError, match="unknown kind"):
        read_trees(stored(values, labels)[1])


@pytest.mark.parametrize("content", [b"", b"text", zlib.compress(b"no trees")])
def test_another_file_is_refused(content):
    with pytest.raises(ValueError, match=r"decompressing|not found"):
        read_trees(content)


def test_staging_loads_neither_lightgbm_nor_torch():
    program = """
import sys, mne, numpy as np, sleepear
from sleepear.simulation.night import simulate_night
info = mne.create_info(["EEG"], 100, "eeg")
samples = simulate_night(1, stages=["N2"] * 10, sfreq=100).scalp.samples[None] * 1e-6
staged = sleepear.score(mne.io.RawArray(samples, info, verbose="error"))
print((staged.codes > 0).any(), {"lightgbm", "torch"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "True set()\n", done.stderr
