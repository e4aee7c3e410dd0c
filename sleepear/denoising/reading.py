"""Read a channel in the form that a denoiser takes."""

from dataclasses import replace
from pathlib import Path

from sleepear.denoising.electrodes import weigh_electrodes
from sleepear.dsp.conditioning import condition
from sleepear.dsp.flat_and_clipped import without_dead_stretches
from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.io.signals.electrodes import MeanOfElectrodes, read_with_electrodes
from sleepear.recording import MINIMUM_SFREQ, Recording


def read_conditioned(
    path: Path, channel: str | None, unit: str | None, *, weighed: bool = False
) -> Recording:
    """A channel without offset, drift and hum, in which flat stretches have become gaps.

    With `weighed`, the electrodes of a mean count by their noise.
    """
    recording = read_with_electrodes(path, channel, unit=unit)
    if recording.sfreq < MINIMUM_SFREQ - 0.5:
        raise SleepearError(
            f'{path}: "{recording.channel}" is sampled at {recording.sfreq:g} Hz, and denoising '
            f"needs {MINIMUM_SFREQ:g} Hz or more. Choose another channel, or export it again."
        )
    if weighed and isinstance(recording, MeanOfElectrodes) and recording.duration >= EPOCH_SECONDS:
        recording = weigh_electrodes(recording)[0]
    return replace(recording, samples=condition(without_dead_stretches(recording), recording.sfreq))
