"""Read a channel in the form that a denoiser takes."""

from dataclasses import replace
from pathlib import Path

from sleepear.dsp.conditioning import condition
from sleepear.dsp.flat_and_clipped import without_dead_stretches
from sleepear.errors import SleepearError
from sleepear.io.signals.electrodes import read_with_electrodes
from sleepear.recording import MINIMUM_SFREQ, Recording


def read_denoisable(path: Path, channel: str | None, unit: str | None) -> Recording:
    """The channel as it is stored. One that is sampled too slowly is refused."""
    recording = read_with_electrodes(path, channel, unit=unit)
    if recording.sfreq < MINIMUM_SFREQ - 0.5:
        raise SleepearError(
            f'{path}: "{recording.channel}" is sampled at {recording.sfreq:g} Hz, and denoising '
            f"needs {MINIMUM_SFREQ:g} Hz or more. Choose another channel, or export it again."
        )
    return recording


def read_conditioned(path: Path, channel: str | None, unit: str | None) -> Recording:
    """A channel to train or test a denoiser on: no offset, drift or hum, and gaps where flat."""
    recording = read_denoisable(path, channel, unit)
    return replace(recording, samples=condition(without_dead_stretches(recording), recording.sfreq))
