"""The recordings of the training split, and the three groups into which their people fall."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from training.splits import TEST_PEOPLE

W, N1, N2, N3, REM = range(5)
# Each group is left out of one copy of a model. People 0, 1 and 2 are those with afternoons.
GROUPS = 3
FIVE_EDGES = np.array([0.5, 4, 8, 12, 16, 30])


class WaveformNight(NamedTuple):
    """Every fifth sample of 100 Hz, as (channels, epochs, 600). The channels are Fpz-Cz, Pz-Oz,
    the EOG and perhaps the chin, each in units of its typical amplitude.
    """

    person: str
    channels: np.ndarray
    stages: np.ndarray


class BandNight(NamedTuple):
    """`levels` is the density in dB, as (epochs, the five bands between `FIVE_EDGES`)."""

    person: str
    levels: np.ndarray
    stages: np.ndarray


def group_of(person: str) -> int:
    """By the number in the name, so that a person who is in several tables has one group."""
    return int(re.sub(r"\D", "", person) or 0) % GROUPS


def sleep_edf_person(name: str) -> str:
    """SC4011 is the first night of sleepedf1."""
    return f"{'sleepedf' if name.startswith('SC') else 'temazepam'}{int(name[3:5])}"


def training_files(data: Path, pattern: str) -> list[Path]:
    return [path for path in sorted(data.glob(pattern)) if path.stem not in TEST_PEOPLE]


def waveform_nights(data: Path) -> Iterator[WaveformNight]:
    for path in training_files(data, "nights20hz/*.npz"):
        stored = np.load(path)
        channels = stored["counts"].astype(np.float32)
        channels -= np.median(channels, axis=(1, 2), keepdims=True)
        channels /= np.median(channels.std(axis=2), axis=1)[:, None, None]
        yield WaveformNight(sleep_edf_person(path.stem), channels, stored["stages"].astype(int))


def band_nights(data: Path) -> Iterator[BandNight]:
    """Fpz-Cz and then Pz-Oz of each of 153 nights, less their unscored epochs."""
    stored = dict(np.load(data / "sleepedf_bands153.npz"))
    levels = 10 * (stored["log_power"].astype(float) / np.log(10) - np.log10(np.diff(FIVE_EDGES)))
    for person, night in np.unique(np.c_[stored["person"], stored["night"]], axis=0):
        own = (stored["person"] == person) & (stored["night"] == night) & (stored["stages"] >= 0)
        for channel in (0, 1):
            yield BandNight(f"sleepedf{person}", levels[own, channel], stored["stages"][own])


def afternoons(data: Path) -> Iterator[tuple[str, np.ndarray]]:
    """The person, and microvolts at 100 Hz."""
    for path in training_files(data, "daytime/*.npz"):
        stored = np.load(path)
        yield sleep_edf_person(path.stem), stored["counts"] * stored["step"]


def derivation(channels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random mixture of the two EEG channels and the EOG, which stands for another site."""
    if rng.random() < 0.3:
        weights = np.eye(3)[rng.choice(3, p=[0.45, 0.4, 0.15])]
    else:
        weights = rng.standard_normal(3) * [1, 1, rng.choice([0.2, 0.8])]
    return np.tensordot(np.float32(weights / np.linalg.norm(weights)), channels[:3], 1)


def gamma_level(levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The density from 30 to 50 Hz in dB, which `BandNight.levels` lacks.

    The line and its spread are those of the 20 nights for which Sleep-EDF's gamma is known too.
    """
    theta, beta = levels[:, 1], levels[:, 4]
    own = rng.normal(-0.3, 2.2) + rng.normal(0, 0.8, len(levels))
    return beta + np.minimum(0.27 * (beta - theta) + own, 2)
