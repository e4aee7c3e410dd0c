"""All that is measured in a signal before any hypnogram is known. This is what the cache holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.microstructure.detection import Events, detect
from sleepear.microstructure.spectra import epoch_spectra, noise_spectra
from sleepear.microstructure.traces import Trace
from sleepear.recording import Floats, Mask


@dataclass(frozen=True)
class Thresholds:
    """The thresholds in µV of one day, which begins `onset` seconds after the first epoch."""

    onset: float
    spindle_rms: float | None
    slow_wave_amplitude: float | None
    inverted: bool


@dataclass(frozen=True, eq=False)
class Measurements:
    """Times count from the first epoch's onset.

    Attributes
    ----------
    density, noise
        The spectra of the signal, and of the noise before denoising, as epochs by `HERTZ`. The
        first is NaN for a lost or buried epoch.
    spindles, slow_waves
        The events of all stages.
    """

    channel: str
    denoiser: str
    density: Floats
    noise: Floats
    spindles: Events
    slow_waves: Events
    thresholds: tuple[Thresholds, ...]

    @property
    def usable(self) -> Mask:
        return np.asarray(np.isfinite(self.density[:, 0]))


def measure(days: Sequence[Trace], channel: str, denoiser: str) -> Measurements:
    """Each day has thresholds of its own, as it is staged on its own."""
    onsets = EPOCH_SECONDS * np.cumsum([0.0, *(len(day.nrem) for day in days[:-1])])
    found = list(zip(onsets.tolist(), map(detect, days), strict=True))
    return Measurements(
        channel,
        denoiser,
        np.concatenate([epoch_spectra(day.samples) for day in days]),
        np.concatenate([noise_spectra(day.noise) for day in days]),
        _in_sequence([day.spindles.later_by(onset) for onset, day in found]),
        _in_sequence([day.slow_waves.later_by(onset) for onset, day in found]),
        tuple(
            Thresholds(onset, day.spindle_rms, day.slow_wave_amplitude, day.inverted)
            for onset, day in found
        ),
    )


def _in_sequence(parts: Sequence[Events]) -> Events:
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].columns}
    return Events(columns, np.concatenate([part.waveforms for part in parts]))
