import json

import numpy as np
import pytest
import torch
from scipy import special

from sleepear.staging.models.blend import Blend, outside_periods
from sleepear.staging.models.prior import INDEX, load_prior, read_prior
from sleepear.staging.models.waveform_stager import WaveformNetworks, typical_amplitude
from tests.samples import SAMPLES
from training.layers import named_layers
from training.waveform import Network

AWAKE, DEEP = np.log([[0.8, 0.1, 0.05, 0.025, 0.025]]), np.log([[0.01, 0.01, 0.08, 0.89, 0.01]])


def test_a_stager_with_no_weight_for_wake_only_tells_the_stages_of_sleep_apart():
    blend = Blend({}, {"one": 1}, {"other": 1}, optional_weight=0)
    found = np.exp(blend.pooled({"one": AWAKE, "other": DEEP}))
    np.testing.assert_allclose(found, [[0.8, *(0.2 * np.array([1, 8, 89, 1]) / 99)]])


def test_between_periods_wake_wins_and_doubt_still_shows():
    found = np.exp(outside_periods(np.vstack([AWAKE, DEEP])))
    assert found[:, 0] == pytest.approx([0.9, 0.505])
    assert found.sum(axis=1) == pytest.approx([1, 1])


def test_a_prior_brings_its_own_numbers(tmp_path):
    for name, content in load_prior().files.items():
        (tmp_path / name).write_bytes(content)
    index = json.loads((tmp_path / INDEX.name).read_text())
    index["blend"]["optional_weight"] = 0.77
    (tmp_path / INDEX.name).write_text(json.dumps(index))
    assert read_prior(tmp_path / INDEX.name, "").blend.optional_weight == 0.77
    assert read_prior(SAMPLES / "bundle_v2" / INDEX.name, "").blend.peak_gain == 1.8


def test_the_waveform_network_gives_in_numpy_what_it_gave_in_training():
    torch.manual_seed(0)
    network, fifths = Network().eval(), np.random.default_rng(0).normal(0, 20, (70, 600))
    with torch.no_grad():
        trained = network(torch.tensor(fifths / typical_amplitude(fifths)).float(), np.array([70]))
    layers = named_layers({"one": {k: v.numpy() for k, v in network.state_dict().items()}})
    applied = WaveformNetworks(layers)
    np.testing.assert_allclose(applied.of_fifths("one", fifths), trained, atol=1e-4)
    whole = np.repeat(-3 * fifths, 5, axis=1)
    np.testing.assert_allclose(applied(whole), special.log_softmax(trained, axis=1), atol=1e-4)
