"""What goes wrong with an ear electrode in the night, added to a simulated ear channel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from sleepear.recording import Floats, Recording
from sleepear.simulation.processes import STEP_SECONDS, frequencies, shaped_noise, wander

ELECTRODES = ("L1", "L2", "R1", "R2")


def drying(ear: Recording, rng: np.random.Generator) -> Floats:
    """White noise that grows through the second half of the night."""
    growth = np.linspace(-1, 1, _steps(ear)).clip(0)
    return _noise(ear, 5 * growth, lambda hertz: np.ones_like(hertz), rng)


def sweat(ear: Recording, rng: np.random.Generator) -> Floats:
    """Swells below 1 Hz, in about a third of the night."""
    sweating = wander(_steps(ear), 400, rng)[:, 0] > 0.4
    return _noise(ear, 2500.0 * sweating, lambda hertz: 1 / (1 + (hertz / 0.45) ** 6), rng)


def motion(ear: Recording, rng: np.random.Generator) -> Floats:
    """Minutes of a restless earpiece, and now and then a pop."""
    moving = (wander(_steps(ear), 120, rng)[:, 0] > 0.9) * rng.lognormal(4, 0.8, _steps(ear))
    jumps = np.zeros(len(ear.samples))
    count = round(ear.duration / 90)
    jumps[rng.integers(len(jumps), size=count)] = rng.normal(0, 120, count)
    pops: Floats = lfilter([1], [1, -np.exp(-2.5 / ear.sfreq)], jumps)
    return pops + _noise(ear, moving, lambda hertz: 1 / (1 + (hertz / 2.5) ** 2.5), rng)


def with_fault(
    ear: Recording, fault: Callable[[Recording, np.random.Generator], Floats], seed: int
) -> Recording:
    return replace(ear, samples=ear.samples + fault(ear, np.random.default_rng([seed, 4])))


def four_electrodes(ear: Recording, seed: int) -> list[Recording]:
    """`ELECTRODES`, whose left mean less their right is the ear. L2 is loose for a while."""
    rng, steps = np.random.default_rng([seed, 5]), _steps(ear)
    loose = np.abs(np.linspace(0, 1, steps) - 0.5) < 0.2
    electrodes = []
    for label in ELECTRODES:
        level = 3 + 600 * loose * (label == "L2")
        own = _noise(ear, level, lambda hertz: 1 / (0.2 + hertz**1.2), rng)
        side = 0.5 if label.startswith("L") else -0.5
        electrodes.append(replace(ear, samples=side * ear.samples + own, channel=label))
    return electrodes


def _steps(ear: Recording) -> int:
    return max(round(ear.duration / STEP_SECONDS), 1)


def _noise(
    ear: Recording, levels: Floats, shape: Callable[[Floats], Floats], rng: np.random.Generator
) -> Floats:
    shapes = shape(frequencies(ear.sfreq))[None]
    return shaped_noise(levels[:, None], shapes, len(ear.samples), ear.sfreq, rng)
