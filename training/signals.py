"""Whole nights as waveforms at 100 Hz: unfolded, as from other sites, and with noise."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from sleepear.dsp import frames
from training.data import band_nights, derivation, group_of, waveform_nights
from training.nights import of_group, pick, with_every_stage
from training.noise import KINDS, invented_noises, noise_course, recorded_noises
from training.unfolding import RATE, STEP, unfolded

# Of nights with 0, 1 and 2 sources of noise.
SOURCE_SHARES = (0.15, 0.55, 0.3)


class Signal(NamedTuple):
    person: str
    samples: np.ndarray
    stages: np.ndarray


def noise_stock(data: Path, rng: np.random.Generator) -> dict[str, list[np.ndarray]]:
    """By kind, at `RATE`, and at unit power from 0.5 to 30 Hz."""
    stock: dict[str, list[np.ndarray]] = {kind: [] for kind in KINDS}
    drift, scored = (
        signal.butter(2, band, kind, fs=RATE, output="sos")
        for band, kind in ((0.15, "high"), ((0.5, 30), "band"))
    )
    for kind, samples in (*recorded_noises(data), *invented_noises(rng, with_tone=False)):
        slower = signal.sosfilt(drift, signal.resample_poly(samples, RATE, 256))
        stock[kind].append(np.float32(slower / signal.sosfilt(scored, slower).std()))
    return stock


def noisy_nights(data: Path, copies: int, rng: np.random.Generator) -> Iterator[Signal]:
    """Each night this many times, at a typical amplitude of 1 before its noise."""
    stock, donors = noise_stock(data, rng), with_every_stage(list(band_nights(data)))

    def noise(kind: str, seconds_power: np.ndarray) -> np.ndarray:
        samples = np.resize(pick(stock[kind], rng), RATE * len(seconds_power))
        gains = np.sqrt(seconds_power, dtype=np.float32).repeat(RATE)
        return np.roll(samples, rng.integers(len(samples))) * gains

    for night in list(waveform_nights(data)) * copies:
        donor = pick(of_group(donors, group_of(night.person)), rng)
        samples = unfolded(derivation(night.channels, rng), night.stages, donor, rng)
        site = site_gains(frames.frequencies(RATE), rng)
        samples = frames.synthesise(frames.analyse(samples, RATE) * site, len(samples))
        samples /= np.median(samples.reshape(-1, 30 * RATE).std(axis=1))
        if len(night.channels) > 3 and rng.random() < 0.4:  # the jaw is near the ear
            chin = night.channels[3].reshape(-1, RATE // STEP).var(axis=1)
            samples += noise("muscle", chin.clip(max=100) * rng.lognormal(-4, 1))
        for _ in range(rng.choice(3, p=SOURCE_SHARES)):
            kind = rng.choice(list(KINDS), p=[each[0] for each in KINDS.values()])
            course, louder = noise_course(len(samples) // RATE, rng)
            decibels = rng.uniform(*KINDS[kind][1:]) + louder - 1
            samples += noise(kind, course * 10 ** (decibels / 10))
        yield Signal(night.person, samples, night.stages)


def site_gains(hertz: np.ndarray, rng: np.random.Generator, spread: float = 1) -> np.ndarray:
    """A random tilt and bend, and now and then a recorder's high-pass."""
    position = np.log(hertz + 0.5)
    bend = np.interp(position, np.log([0.5, 1.5, 4, 10, 30]), rng.normal(0, 0.15, 5))
    gains = np.exp(spread * (bend + rng.normal(0.03, 0.15) * (position - np.log(5))))
    if rng.random() < 0.2:
        gains /= np.sqrt(1 + (rng.uniform(0.2, 0.9) / (hertz + 0.1)) ** 2)
    return gains.astype(np.float32)
