"""The signal that is measured, taken from staging while it is at hand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from sleepear.denoising.methods import Denoiser
from sleepear.dsp.resampling import resample_night
from sleepear.hypnogram import EPOCH_SECONDS, STAGES, Stage
from sleepear.recording import Floats, Mask, runs
from sleepear.staging.days import LONGEST_DAY
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import Part

# The rate that YASA recommends for its detectors.
SFREQ = 100
EPOCH_SAMPLES = EPOCH_SECONDS * SFREQ
EVENT_STAGES = (Stage.N2, Stage.N3)
EVENT_CODES = [STAGES.index(stage) for stage in EVENT_STAGES]


@dataclass(frozen=True, eq=False)
class Trace:
    """Up to a day of one signal.

    Attributes
    ----------
    samples
        Whole epochs at `SFREQ`. Gaps, and lost and buried epochs, are NaN.
    nrem
        The epochs that the pretrained stager calls N2 or N3. They set the spindle threshold.
    noise
        The density of the noise before denoising, as epochs by the noise estimate's bands.
    """

    samples: Floats
    nrem: Mask
    noise: Floats


@dataclass(eq=False)
class TraceCollector:
    """A collector for `analyse_night`. It keeps a trace for each of the named `denoisers`."""

    recipe: Recipe
    denoisers: Mapping[str, Denoiser]
    _by_channel: dict[str, list[dict[str, Trace]]] = field(default_factory=dict)

    @classmethod
    def beside(cls, staging: Recipe, denoisers: Mapping[str, Denoiser]) -> "TraceCollector":
        """One that shares the work of this recipe, if that stages the power-preserving signal."""
        shared = staging.estimator and not staging.plain
        return cls(replace(staging, fused=False) if shared else Recipe(staging.denoiser), denoisers)

    def collect(self, part: Part) -> None:
        analysis, usable, features = part.analysis, part.analysis.usable, part.features(self.recipe)
        nrem = np.isin(Model(self.recipe).stage(features, None).codes, EVENT_CODES)
        noise = analysis.spectra.noise[: len(usable)]
        traces: dict[str, Trace] = {}
        by_signal: dict[int, Trace] = {}
        for name, denoiser in self.denoisers.items():
            samples = part.staged_signal(replace(self.recipe, denoiser=denoiser))
            if id(samples) not in by_signal:
                by_signal[id(samples)] = Trace(
                    on_grid(samples, analysis.sfreq, usable), nrem, noise
                )
            traces[name] = by_signal[id(samples)]
        self._by_channel.setdefault(analysis.channel, []).append(traces)

    @property
    def has_traces(self) -> bool:
        return bool(self._by_channel)

    def best(self) -> tuple[str, dict[str, tuple[Trace, ...]]]:
        """The derivation with the most usable signal, and the days of each of its signals."""
        first = next(iter(self.denoisers))
        channel, parts = max(
            self._by_channel.items(),
            key=lambda item: sum(int(np.isfinite(part[first].samples).sum()) for part in item[1]),
        )
        joined = cache(_by_day)  # signals that are the same stay one
        return channel, {
            name: joined(tuple(part[name] for part in parts)) for name in self.denoisers
        }


def _by_day(parts: tuple[Trace, ...]) -> tuple[Trace, ...]:
    """The parts, joined for as long as they make no more than a long day."""
    days: list[list[Trace]] = []
    for part in parts:
        if not days or sum(len(each.nrem) for each in (*days[-1], part)) > LONGEST_DAY:
            days.append([])
        days[-1].append(part)
    fields = ((vars(part).values() for part in day) for day in days)
    return tuple(Trace(*map(np.concatenate, zip(*day, strict=True))) for day in fields)


def on_grid(samples: Floats, sfreq: float, usable: Mask) -> Floats:
    """The whole epochs at `SFREQ`, with NaN in gaps and in the epochs that are not `usable`."""
    resampled, rate = resample_night(samples, sfreq, SFREQ)
    # An odd rate is only brought near, and must not drift off the epochs.
    nearest = np.rint(np.arange(len(usable) * EPOCH_SAMPLES) * (rate / SFREQ)).astype(np.int64)
    placed: Floats = resampled.take(nearest, mode="clip").astype(np.float32)
    for first, end in runs(np.isnan(samples)) * (SFREQ / sfreq):
        placed[round(first) : max(round(end), round(first) + 1)] = np.nan
    placed.reshape(-1, EPOCH_SAMPLES)[~usable] = np.nan
    return placed
