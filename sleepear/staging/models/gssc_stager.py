"""The Greifswald Sleep Stage Classifier (Hanna and Flöel 2023), a deep network.

It is under the AGPL, so it is an extra that the user installs, and none of it is kept here.
"""

import hashlib
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any

from sleepear.errors import SleepearError
from sleepear.recording import Floats

# The files of gssc 0.0.9. They are pickled modules, and loading one runs whatever it holds.
WEIGHTS_SHA256 = {
    "sig_net_v1.pt": "aa4bdcd7e29653138b096b3447d8db2d48508dc729e739b7ba9806dfd3c7c433",
    "gru_net_v1.pt": "124cfc858f49e3599b0798e494d7378d0d57a83d249faf79702da4cd8ee83304",
}
_INSTALL = "Run: pip install gssc==0.0.9 (that is the extra sleepear[gssc])"
# What it was trained on: this band, this many samples an epoch, and unit variance over the night.
_PASS_BAND, _EPOCH_SAMPLES = (0.3, 30), 2560
_CHUNK_EPOCHS = 8  # stays in the processor's cache


def gssc_log_probabilities(epochs: Floats, sfreq: float) -> Floats:
    """For the rows of one night in their order, as (epochs, W N1 N2 N3 REM)."""
    import torch

    from sleepear.dsp.resampling import band_passed, resample

    encoder, context = _networks()
    filtered = band_passed(epochs.ravel(), sfreq, _PASS_BAND)
    samples = resample(filtered, sfreq, sfreq * _EPOCH_SAMPLES / epochs.shape[1])[0]
    samples = (samples - samples.mean()) / samples.std()
    rows = torch.tensor(samples, dtype=torch.float32).reshape(-1, 1, _EPOCH_SAMPLES)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums then have one order, whatever the number of cores
    try:
        with torch.inference_mode():
            chunks = torch.split(rows, _CHUNK_EPOCHS)
            encoded = torch.cat([encoder({"eeg": each}, rep_output="rep_only") for each in chunks])
            found: Floats = context(encoded.transpose(1, 2), None)[0][:, 0].double().numpy()
    finally:
        torch.set_num_threads(threads)
    return found


@cache
def check_gssc() -> None:
    """Refuse now, and not after the work, if GSSC cannot be used."""
    for name in WEIGHTS_SHA256:
        _checked_weights(name)


def _checked_weights(name: str) -> bytes:
    spec = find_spec("gssc")
    if spec is None or spec.origin is None:
        raise SleepearError(
            f"The stager gssc is not installed. It is under the AGPL. {_INSTALL}"
        ) from ImportError("gssc")
    path = Path(spec.origin).parent / "nets" / name
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SleepearError(f"Cannot read {path}: {error.strerror}. {_INSTALL}") from error
    if hashlib.sha256(content).hexdigest() != WEIGHTS_SHA256[name]:
        raise SleepearError(
            f"{path} is not the file of gssc 0.0.9, and was not loaded. "
            "Run: pip install --force-reinstall --no-deps gssc==0.0.9"
        ) from ImportError("gssc")
    return content


@cache
def _networks() -> tuple[Any, ...]:
    import torch

    files = [BytesIO(_checked_weights(name)) for name in WEIGHTS_SHA256]
    return tuple(torch.load(file, "cpu", weights_only=False).eval() for file in files)
