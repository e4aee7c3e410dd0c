import json
import shutil

import numpy as np
import pytest
import torch

from sleepear import SleepearError
from sleepear.denoising.spectral import gains
from sleepear.denoising.spectral.network import SpectralDenoiser
from sleepear.denoising.weights import INDEX, PRETRAINED, load_weights


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(PRETRAINED, tmp_path / "model")


def test_numpy_applies_the_network_that_torch_trained():
    layers = load_weights().denoiser
    network = SpectralDenoiser()
    network.load_state_dict({name: torch.tensor(values) for name, values in layers.items()})
    features = np.random.default_rng(0).standard_normal((50, gains.FEATURE_COUNT), np.float32)
    expected = network.gains(torch.tensor(features)).detach().numpy()
    np.testing.assert_allclose(gains.network_gains(features, layers), expected, atol=1e-5)


def test_a_changed_byte_is_refused(folder):
    part = folder / "denoiser.safetensors"
    part.write_bytes(part.read_bytes()[:-1] + b"\x01")
    with pytest.raises(SleepearError, match=r"denoiser\.safetensors is damaged"):
        load_weights(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "Upgrade sleepear"),
        ({"files": {"../x": ""}}, "outside its folder"),
        ({"files": []}, "damaged"),
        ({"settings": {"window": 7}}, "damaged"),
    ],
)
def test_a_bad_index_is_refused(folder, change, message):
    (folder / INDEX).write_text(json.dumps(json.loads((folder / INDEX).read_text()) | change))
    with pytest.raises(SleepearError, match=message):
        load_weights(folder)
