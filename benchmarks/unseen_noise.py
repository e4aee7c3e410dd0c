"""Kinds of noise that no shipped model has seen, for a signal at 256 Hz of typical size 1."""

import numpy as np
from scipy import signal

RATE = 256


def chewing(count: int, rng: np.random.Generator) -> np.ndarray:
    """Teeth that grind about once a second, in a fifth of the minutes."""
    beat = np.sin(
        2 * np.pi * np.cumsum(rng.uniform(0.9, 1.4) + 0.3 * rng.standard_normal(count)) / RATE
    )
    muscle = signal.sosfilt(
        signal.butter(2, (18, 90), "band", fs=RATE, output="sos"), rng.standard_normal(count)
    )
    grinding = (rng.random(count // (60 * RATE) + 1) < 0.2).repeat(60 * RATE)[:count]
    return grinding * (6 * beat.clip(0) ** 2 * muscle + 2 * beat)


def crackle(count: int, rng: np.random.Generator) -> np.ndarray:
    """Single samples that jump, some ten times a second, as from a broken lead."""
    return (rng.random(count) < 10 / RATE) * rng.laplace(0, 5, count)


def telegraph(count: int, rng: np.random.Generator) -> np.ndarray:
    """An offset that flips between two levels a few times a second."""
    return 0.8 * (-1.0) ** np.cumsum(rng.random(count) < 6 / RATE)


def railway(count: int, rng: np.random.Generator) -> np.ndarray:
    """The 16.7 Hz of an overhead line, whose strength sways."""
    seconds = np.arange(count) / RATE
    return (0.7 + 0.3 * np.sin(seconds / rng.uniform(200, 400))) * np.sin(
        2 * np.pi * 16.7 * seconds
    )


UNSEEN = {kind.__name__: kind for kind in (chewing, crackle, telegraph, railway)}
