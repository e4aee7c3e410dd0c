"""Whole nights built from the training split alone, as the power of each second in each band.

The training split has real signal only for wake and N3. A night's other epochs take their five
band powers from real Sleep-EDF epochs, their course from second to second from real epochs, and
invented alpha and spindles. So they suit models of band power alone.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from sleepear.denoising.spectral.band_spectra import CENTRES, pooled, seconds_by_band
from sleepear.dsp.conditioning import condition
from sleepear.hypnogram import STAGES
from training.splits import CHB_TRAINING_SAMPLES, TEST_PEOPLE

SLEEP_EDF_BANDS = {
    "delta": (0.25, 3.75),
    "theta": (3.75, 7.75),
    "alpha": (7.75, 13),
    "beta": (13, 29.75),
    "gamma": (29.75, 50),
}
W, N1, N2, N3, REM = range(5)
LOG_HERTZ = np.log(CENTRES + 0.3)
_FIVE = np.array(list(SLEEP_EDF_BANDS.values()))
_FROM_FIVE = np.array(
    [np.interp(LOG_HERTZ, np.log([1.5, 5.7, 10.2, 19.5, 38]), unit) for unit in np.eye(5)]
)


class Night(NamedTuple):
    """`power` is (epochs, seconds, bands), of a signal at 256 Hz."""

    person: str
    power: np.ndarray
    stages: np.ndarray


def training_files(data: Path, pattern: str) -> list[Path]:
    return [path for path in sorted(data.glob(pattern)) if path.stem not in TEST_PEOPLE]


def by_second(samples: np.ndarray, sfreq: int = 256) -> np.ndarray:
    """The whole epochs of a signal, conditioned as sleepear conditions it."""
    whole = samples[: len(samples) // (30 * sfreq) * 30 * sfreq]
    # A converter's own noise, since a few epochs are flat.
    return seconds_by_band(condition(whole, sfreq), sfreq) + np.float32(1e-7)


def sleep_edf(data: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The person, the band powers in dB and the stages of each night and channel."""
    table = pd.read_csv(data / "sleepedf_bands.csv.gz").dropna()
    codes = {str(stage): code for code, stage in enumerate(STAGES)}
    for (person, _), night in table[table.stage != "?"].groupby(["participant", "night"]):
        for channel in ("Fpz-Cz", "Pz-Oz"):
            powers = night[[f"{channel}_{band}_psd" for band in SLEEP_EDF_BANDS]].to_numpy()
            yield f"sleepedf{person}", 10 * np.log10(powers), night.stage.map(codes).to_numpy()


def real_nights(data: Path) -> Iterator[Night]:
    """The UCD nights that have some N3. Epochs without signal are NaN."""
    for path in training_files(data, "ucd/*.npz"):
        stored = np.load(path)
        stages, present = stored["stages"], stored["present"]
        if (stages == N3).sum() >= 20:
            power = np.full((len(stages), 30, len(CENTRES)), np.nan, np.float32)
            power[present] = by_second(
                signal.resample_poly((stored["counts"] * stored["step"]).ravel(), 2, 1)
            )
            yield Night(path.stem, power[stages >= 0], stages[stages >= 0])


def nights(data: Path, rng: np.random.Generator) -> Iterator[Night]:
    real, donors = list(real_nights(data)), list(sleep_edf(data))
    for person, levels, stages in donors:
        model = real[rng.integers(len(real))]
        yield Night(person, _invented(levels, stages, _without_hump(model, 1), rng), stages)
    donors = [donor for donor in donors if (donor[2] == N3).sum() >= 20]
    for night in real:
        for hump, donor in zip((0, 1, 1), rng.choice(len(donors), 3, replace=False), strict=True):
            yield _completed(_without_hump(night, hump), *donors[donor][1:], rng)


def awake_recordings(data: Path) -> Iterator[Night]:
    for path in training_files(data, "eeg/rest*.npz") + training_files(data, "wearable/*.npz"):
        for samples in np.load(path)["signal"]:
            power = by_second(samples)
            yield Night(path.stem, power, np.full(len(power), W))
    # Awake, with blinks that could pass for slow waves.
    blinking = by_second(np.load(data / "eeg" / "chb01.npz")["signal"][0, :CHB_TRAINING_SAMPLES])
    for part in np.split(blinking, 6):
        yield Night("chb01", part, np.full(len(part), W))


def _five_levels(spectra: np.ndarray) -> np.ndarray:
    return 10 * np.log10(pooled(spectra, _FIVE))


def _straightened(spectrum: np.ndarray, low: float, high: float) -> np.ndarray:
    """The spectrum with a straight line, on log axes, between two frequencies."""
    kept = (low > CENTRES) | (high < CENTRES)
    return np.where(
        kept, spectrum, np.exp(np.interp(LOG_HERTZ, LOG_HERTZ[kept], np.log(spectrum[kept])))
    )


def _without_hump(night: Night, share: float) -> Night:
    """Every UCD recording has a hump near 20 Hz, on which a model must not come to rely."""
    deep = np.median(night.power[night.stages == N3].mean(axis=1), axis=0)
    hump = np.nan_to_num(deep - _straightened(deep, 19, 23)).clip(0)
    level = night.power.mean(axis=1, keepdims=True)
    return night._replace(power=night.power * np.maximum(1 - share * hump / level, 0.3))


def _completed(
    night: Night, levels: np.ndarray, stages: np.ndarray, rng: np.random.Generator
) -> Night:
    """With a donor's N1, N2 and REM, which lie as far from its own N3 as from the donor's."""
    own = np.median(_five_levels(night.power[night.stages == N3].mean(axis=1)), axis=0)
    shifted = levels + own - np.median(levels[stages == N3], axis=0)
    wanted = np.zeros((len(night.stages), 5))
    for stage in (N1, N2, REM):
        at = night.stages == stage
        wanted[at] = np.resize(shifted[stages == stage], (at.sum(), 5))
    is_real = np.isin(night.stages, (W, N3))[:, None, None]
    power = np.where(is_real, night.power, _invented(wanted, night.stages, night, rng))
    return night._replace(power=power)


def _invented(
    levels: np.ndarray, stages: np.ndarray, model: Night, rng: np.random.Generator
) -> np.ndarray:
    """Epochs with these five band levels, and otherwise like those of the `model`."""
    count, means = len(stages), model.power.mean(axis=1)
    deep, awake = np.flatnonzero(model.stages == N3), np.flatnonzero(model.stages == W)
    calm = awake[np.argsort(means[awake, 19])[: len(awake) // 2]]
    like_wake = rng.random(count) < np.array([1, 0.7, 0.15, 0.03, 0.5])[stages]
    lent = np.where(like_wake, rng.choice(calm, count), rng.choice(deep, count))
    lent = np.where(stages == W, rng.choice(awake, count), lent)
    # Each lends how it differs from its neighbours, and its course from second to second.
    around = np.ones_like(means)
    for own in (deep, awake):
        around[own] = ndimage.median_filter(means[own], (7, 1))
    power = model.power[lent] / around[lent, None]

    shape = _straightened(np.median(means[deep], axis=0), 7, 16.5)
    slow_peak = np.array([0.3, 0.3, 0.7, 1, 0.2])[stages, None]
    power *= (shape**slow_peak * _straightened(shape, 0.7, 3.9) ** (1 - slow_peak))[:, None]

    def peak(hertz: float, heights: np.ndarray) -> np.ndarray:
        return 1 + heights[..., None] * np.exp(-0.5 * ((CENTRES - hertz) / 1.1) ** 2)

    alpha = np.array([1, 0.25, 0.05, 0.05, 0.2])[stages] * rng.lognormal(0.5, 1)
    power *= peak(rng.uniform(8.5, 11), alpha[:, None] * rng.lognormal(0, 0.7, (count, 1)))
    spindling = (
        rng.random((count, 30))
        < rng.uniform(0.04, 0.2) * np.array([0, 0.1, 1, 0.6, 0])[stages, None]
    )
    power *= peak(
        rng.uniform(11.5, 15), spindling * rng.lognormal(rng.uniform(1.6, 3), 0.5, (count, 30))
    )

    spectra, gains = power.mean(axis=1), np.zeros((count, len(CENTRES)))
    for _ in range(8):
        gains += (levels - _five_levels(spectra * 10 ** (gains / 10))) @ _FROM_FIVE
    return (power * 10 ** (gains[:, None] / 10)).astype(np.float32)
