"""A signal's measurements under a hypnogram."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sleepear.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED_CODE, Hypnogram
from sleepear.microstructure.cycles import EPOCHS_A_MINUTE, Cycle, sleep_cycles
from sleepear.microstructure.detection import Events
from sleepear.microstructure.measurements import Measurements
from sleepear.microstructure.spectra import band_power
from sleepear.microstructure.traces import EVENT_CODES
from sleepear.recording import Floats, Integers, Mask

SPINDLES, SLOW_WAVES = KINDS = ("spindles", "slow_waves")
NREM = "N2+N3"
STAGE_CODES = {str(stage): [code] for code, stage in enumerate(STAGES)} | {NREM: EVENT_CODES}
EVENT_GROUPS = ("N2", "N3", NREM)
# The band in which each kind of event is sought.
BAND_OF = {SPINDLES: "sigma", SLOW_WAVES: "delta"}
# Noise at this share of a band's EEG, or more, costs over a tenth of the spindles
# (benchmarks/microstructure.py).
NOISE_THAT_MATTERS = 0.2
KIND_LABELS = {SPINDLES: "Spindles", SLOW_WAVES: "Slow waves"}
# Measured by benchmarks/microstructure.py.
NOISE_EFFECTS = {
    SPINDLES: "Noise hides spindles, so their density is too low",
    SLOW_WAVES: "Noise hides slow waves or passes for them, so their density is off",
}


@dataclass(frozen=True, eq=False)
class Findings:
    """Only epochs that are usable, staged and `within` count. Times are the hypnogram's."""

    measured: Measurements
    hypnogram: Hypnogram
    within: Mask | None = None

    @cached_property
    def codes(self) -> Integers:
        """The stage of each measured epoch that counts, and -1 for the others."""
        counts = self.measured.usable
        if self.within is not None:
            counts = counts & fitted(self.within, len(counts))
        return np.where(counts, fitted(self.hypnogram.codes + 1, len(counts)) - 1, UNSCORED_CODE)

    def epochs(self, stage: str) -> Mask:
        return np.isin(self.codes, STAGE_CODES[stage])

    def minutes(self, stage: str) -> float:
        return int(self.epochs(stage).sum()) / EPOCHS_A_MINUTE

    @property
    def stages(self) -> list[str]:
        """The stages that have any epoch."""
        return [str(stage) for stage in STAGES if self.minutes(stage)]

    def spectrum(self, stage: str) -> Floats:
        """The mean density, of a stage that has epochs."""
        return np.asarray(self.measured.density[self.epochs(stage)].mean(0, np.float64))

    def noise(self, stage: str) -> Floats:
        return np.asarray(self.measured.noise[self.epochs(stage)].mean(0, np.float64))

    def events(self, kind: str, stage: str = NREM) -> Events:
        """An event has the stage of the epoch in which it begins; `code` is that stage."""
        found = self.measured.spindles if kind == SPINDLES else self.measured.slow_waves
        codes = self.codes[(found["onset"] // EPOCH_SECONDS).astype(int)]
        staged = Events(found.columns | {"code": codes * 1.0}, found.waveforms)
        return staged.where(np.isin(codes, STAGE_CODES[stage])).later_by(self.hypnogram.onset)

    def summary(self, kind: str, stage: str) -> dict[str, float | None]:
        """The measures named in `UNITS`; None where there is nothing to measure."""
        events, minutes = self.events(kind, stage), self.minutes(stage)
        found: dict[str, float | None] = {
            "minutes": minutes,
            "count": len(events),
            "density": len(events) / minutes if minutes else None,
            **{name: _mean(events[name]) for name in ("amplitude", "frequency", "duration")},
            "noise_ratio": self.noise_ratio(BAND_OF[kind], stage),
        }
        if kind == SPINDLES:
            return found
        phases = events["sigma_phase"][np.isfinite(events["sigma_phase"])]
        vector = np.exp(1j * phases).mean() if len(phases) else None
        return found | {
            "coupling_phase": None if vector is None else float(np.angle(vector, deg=True)),
            "coupling_strength": None if vector is None else float(abs(vector)),
            "ndpac": _mean(events["ndpac"]),
        }

    def noise_ratio(self, band: str, stage: str = NREM) -> float | None:
        """The noise before denoising over the band's measured power, in the median epoch."""
        epochs, measured = self.epochs(stage), self.measured
        if not epochs.any():
            return None
        noise, power = (band_power(d[epochs], band) for d in (measured.noise, measured.density))
        if measured.denoiser == "none":
            # The signal still holds the noise. The floor keeps the ratio finite.
            power = np.maximum(power - noise, power / 100)
        return float(np.median(noise / power))

    @property
    def noisy_kinds(self) -> list[str]:
        """The kinds of event whose density the noise will have moved."""
        return [k for k in KINDS if (self.noise_ratio(BAND_OF[k]) or 0) >= NOISE_THAT_MATTERS]

    @cached_property
    def slow_wave_activity(self) -> Floats:
        """Delta power of each measured epoch in µV²; NaN where it does not count."""
        power = band_power(self.measured.density, "delta")
        return np.where(self.codes == UNSCORED_CODE, np.nan, power)

    @cached_property
    def cycles(self) -> list[Cycle]:
        return sleep_cycles(self.hypnogram.codes)


UNITS = {
    "minutes": "min",
    "count": "events",
    "density": "1/min",
    "amplitude": "uV",
    "frequency": "Hz",
    "duration": "s",
    "noise_ratio": "ratio",
    "coupling_phase": "degrees",
    "coupling_strength": "ratio",
    "ndpac": "ratio",
}


def fitted(values: np.ndarray, length: int) -> np.ndarray:
    """Cut to this length, or filled up with zeros."""
    return np.pad(values[:length], (0, max(length - len(values), 0)))


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
