"""A stored bundle keeps giving the very stages that the release which wrote it gave.

``bundle_stages.json`` has one letter for each epoch. Add to it for a new format, and never write
an entry again.
"""

import json

import numpy as np
import pytest

import sleepear
from sleepear.io.signals.edf_writer import write_edf
from sleepear.simulation.electrode_faults import drying, four_electrodes, with_fault
from sleepear.simulation.night import night_stages, simulate_night
from tests.samples import SAMPLES

STORED = json.loads((SAMPLES / "bundle_stages.json").read_text())
CODES = {"W": 0, "1": 1, "2": 2, "3": 3, "R": 4, "?": -1}


def whole_night():
    """Clean until its electrode dries out, so that the rules for both cases are at work."""
    return [with_fault(simulate_night(11, sfreq=200).scalp, drying, 11)], None


def two_days():
    awake = ["W"] * 13 * 120
    stages = [*night_stages(12, 1, 7), *awake, *night_stages(12, 2, 7), *awake[:480]]
    return [simulate_night(12, stages=stages, sfreq=100).ear], None


def mean_of_four():
    return four_electrodes(simulate_night(13, hours=3).ear, 13), "mean(L1,L2)-mean(R1,R2)"


@pytest.fixture(scope="module", params=[whole_night, two_days, mean_of_four])
def recording(request, tmp_path_factory):
    path, (signals, channel) = tmp_path_factory.mktemp("stored") / "night.edf", request.param()
    write_edf(path, signals)
    return request.param.__name__, path, channel


@pytest.mark.parametrize("bundle", STORED)
def test_exact_stages(recording, bundle):
    name, path, channel = recording
    found = sleepear.score(path, channel, model=SAMPLES / bundle)
    stored = np.array([CODES[letter] for letter in STORED[bundle][name]])
    changed = np.flatnonzero(found.codes != stored)
    # Another processor rounds otherwise, which can decide a tie and nothing else.
    assert len(changed) <= 2
    lead = found.confidence[changed] - found.probabilities[changed, stored[changed]]
    assert (stored[changed] >= 0).all()
    assert (lead < 0.03).all()
