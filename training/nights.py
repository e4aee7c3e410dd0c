"""Nights and days built from the training split alone, as the power of each second in each band.

The split has real signal of the full band only for wake and N3. The other stages are unfolded from
every fifth sample, or have a real night's five band powers on the course of an unfolded one.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from sleepear.denoising.spectral.band_spectra import CENTRES, pooled, seconds_by_band
from sleepear.dsp.conditioning import condition
from sleepear.hypnogram import STAGES
from sleepear.simulation.night import night_stages, simulate_night
from training import unfolding
from training.data import (
    N1,
    N2,
    N3,
    REM,
    BandNight,
    W,
    afternoons,
    band_nights,
    derivation,
    gamma_level,
    group_of,
    training_files,
    waveform_nights,
)
from training.splits import CHB_TRAINING_SAMPLES

LOG_HERTZ = np.log(CENTRES + 0.3)
_EDGES = np.array([0.25, 3.75, 7.75, 12.25, 15.75, 29.75, 45.25])
_SIX = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)
_FROM_SIX = np.array(
    [np.interp(LOG_HERTZ, np.log([1.5, 5.7, 10.2, 14, 22, 37]), unit) for unit in np.eye(6)]
)
_SIMULATION_SEED = 9001


class Night(NamedTuple):
    """`power` is (epochs, seconds, bands)."""

    person: str
    power: np.ndarray
    stages: np.ndarray

    def at(self, epochs: np.ndarray | slice) -> "Night":
        return Night(self.person, self.power[epochs], self.stages[epochs])


def by_second(samples: np.ndarray, sfreq: int = 256) -> np.ndarray:
    """The whole epochs of a signal, conditioned as sleepear conditions it."""
    whole = samples[: len(samples) // (30 * sfreq) * 30 * sfreq]
    # A converter's own noise, since a few epochs are flat.
    return np.nan_to_num(seconds_by_band(condition(whole, sfreq), sfreq)) + np.float32(1e-7)


def with_every_stage(nights: list) -> list:
    return [each for each in nights if np.bincount(each.stages, minlength=5).min() >= 10]


def of_group(nights: list, group: int) -> list:
    return [each for each in nights if group_of(each.person) == group]


def pick(items: list, rng: np.random.Generator):
    return items[rng.integers(len(items))]


class Sources:
    """Draws nights and days, each from the people of one group alone."""

    def __init__(self, data: Path, rng: np.random.Generator) -> None:
        self.bands = list(band_nights(data))
        self.donors = with_every_stage(self.bands)
        self.unfolded = list(self._unfolded(data, rng))
        self.lenders = with_every_stage(self.unfolded)
        self.central = [_without_hump(night) for night in _central_nights(data)]
        self.afternoons = [_awake(person, by_second(x, 100)) for person, x in afternoons(data)]
        self.awake = list(_awake_recordings(data))

    def night(self, group: int, rng: np.random.Generator) -> Night:
        kind = rng.choice(["unfolded", "bands", "central"], p=[0.35, 0.4, 0.25])
        if kind == "unfolded":
            return pick(of_group(self.unfolded, group), rng)
        if kind == "central":
            return self.completed(pick(of_group(self.central, group), rng), rng)
        return self._from_bands(pick(of_group(self.bands, group), rng), rng)

    def day(self, group: int, epochs: int, rng: np.random.Generator) -> Night:
        """Wake alone: of an afternoon, of a night, or a short recording that is played again."""
        kind = rng.choice(["afternoon", "night", "short"], p=[0.38, 0.42, 0.2])
        if kind == "night":
            night = self.night(group, rng)
            whole = night.at(night.stages == W)
        else:
            whole = pick(
                of_group(self.afternoons if kind == "afternoon" else self.awake, group), rng
            )
        if (count := len(whole.stages)) >= epochs:
            return whole.at(np.arange(epochs) + rng.integers(count - epochs + 1))
        starts = rng.integers(count, size=epochs // 10 + 1)
        played = whole.at((starts[:, None] + np.arange(10)).ravel()[:epochs] % count)
        # Cut anew, the epochs do not repeat.
        seconds = played.power.reshape(-1, len(CENTRES))
        cuts = np.arange(len(seconds)) + rng.integers(300, size=3 * epochs).repeat(10)
        return played._replace(power=seconds[cuts % len(seconds)].reshape(played.power.shape))

    def _unfolded(self, data: Path, rng: np.random.Generator) -> Iterator[Night]:
        for night in waveform_nights(data):
            donors = of_group(self.donors, group_of(night.person))
            for epochs in (*night.channels[:2], derivation(night.channels, rng)):
                samples = unfolding.unfolded(epochs, night.stages, pick(donors, rng), rng)
                yield Night(night.person, by_second(samples, unfolding.RATE), night.stages)

    def _from_bands(self, night: BandNight, rng: np.random.Generator) -> Night:
        """Each epoch takes its course from one of the same stage and of about the same rank."""
        group, levels = group_of(night.person), np.c_[night.levels, gamma_level(night.levels, rng)]
        asleep = pick(of_group(self.lenders, group), rng)
        awake = pick(of_group(pick([self.lenders, self.central, self.afternoons], rng), group), rng)
        power = np.empty((len(levels), 30, len(CENTRES)), np.float32)
        for stage in np.unique(night.stages):
            lender, own = awake if stage == W else asleep, night.stages == stage
            lent = lender.power[lender.stages == stage]
            order = _six_levels(lent.mean(axis=1)).mean(axis=1).argsort()
            ranks = (levels[own].mean(axis=1) + rng.normal(0, 1, own.sum())).argsort().argsort()
            power[own] = lent[order[ranks * len(lent) // own.sum()]]
        spectra, gains = power.mean(axis=1), np.zeros((len(power), len(CENTRES)))
        for _ in range(6):
            gains += (levels - _six_levels(spectra * 10 ** (gains / 10))) @ _FROM_SIX
        return Night(night.person, power * np.float32(10 ** (gains[:, None] / 10)), night.stages)

    def completed(self, night: Night, rng: np.random.Generator) -> Night:
        """With a donor's N1, N2 and REM, which lie as far from its own N3 as from the donor's."""
        donor = self._from_bands(pick(of_group(self.donors, group_of(night.person)), rng), rng)
        own, theirs = (
            np.log(np.median(each.power[each.stages == N3].mean(axis=1), axis=0))
            for each in (night, donor)
        )
        # Smoothed, so that the peaks of N3 do not pass into the other stages.
        gains = np.exp(ndimage.gaussian_filter1d((own - theirs)[:-3], 1.5, mode="nearest"))
        power = night.power.copy()
        for stage in (N1, N2, REM):
            at, lent = night.stages == stage, np.flatnonzero(donor.stages == stage)
            power[at] = donor.power[np.resize(lent, at.sum())] * np.pad(gains, (0, 3), "edge")
        return night._replace(power=power)


def simulated_night(rng: np.random.Generator) -> Night:
    """Three hours of the simulator's scalp or ear after one of wake, with a seed of their own."""
    person = int(rng.integers(10**6))
    stages = (STAGES[W],) * 120 + night_stages(person, 1, 3, seed=_SIMULATION_SEED)
    night = simulate_night(person, stages=stages, sfreq=128, seed=_SIMULATION_SEED)
    samples = (night.ear if rng.random() < 0.6 else night.scalp).samples
    return Night("simulated", by_second(samples, 128), night.hypnogram.codes)


def _awake(person: str, power: np.ndarray) -> Night:
    return Night(person, power, np.full(len(power), W))


def _central_nights(data: Path) -> Iterator[Night]:
    """The UCD nights that have some N3. Epochs without signal are NaN."""
    for path in training_files(data, "ucd/*.npz"):
        stored = np.load(path)
        stages, present = stored["stages"], stored["present"]
        if (stages == N3).sum() >= 20:
            power = np.full((len(stages), 30, len(CENTRES)), np.nan, np.float32)
            power[present] = by_second(
                signal.resample_poly((stored["counts"] * stored["step"]).ravel(), 2, 1)
            )
            yield Night(path.stem, power, stages.astype(int)).at(stages >= 0)


def _awake_recordings(data: Path) -> Iterator[Night]:
    for path in training_files(data, "eeg/rest*.npz"):
        yield from (_awake(path.stem, by_second(row)) for row in np.load(path)["signal"])
    # Few real recordings are from near the ear, so these count thrice.
    for path in training_files(data, "wearable/*.npz"):
        yield from [_awake(path.stem, by_second(row)) for row in np.load(path)["signal"]] * 3
    # Awake, with blinks that could pass for slow waves.
    blinking = by_second(np.load(data / "eeg" / "chb01.npz")["signal"][0, :CHB_TRAINING_SAMPLES])
    yield from (_awake("chb01", part) for part in np.split(blinking, 6))


def _six_levels(spectra: np.ndarray) -> np.ndarray:
    return 10 * np.log10(pooled(spectra, _SIX))


def _without_hump(night: Night) -> Night:
    """Every UCD recording has a hump near 20 Hz, by which a model would know its wake and N3."""
    hump = int(np.searchsorted(CENTRES, 20))
    power = night.power.copy()
    power[..., hump] = np.sqrt(power[..., hump - 1] * power[..., hump + 1])
    return night._replace(power=power)
