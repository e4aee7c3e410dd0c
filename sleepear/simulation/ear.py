"""A simulated ear channel: a weak copy of the scalp under the noise of an earpiece."""

import numpy as np
from scipy.signal import lfilter

from sleepear.recording import Floats
from sleepear.simulation.processes import (
    STEP_SECONDS,
    frequencies,
    muscle_shape,
    shaped_noise,
    wander,
)

_MAINS_HZ = 50
_BURSTS_PER_MINUTE = np.array([2.5, 1.0, 0.5, 0.3, 0.5])  # in W, N1, N2, N3 and REM
_DROPOUTS_PER_HOUR = 0.15


def ear_signal(
    scalp: Floats,
    state: Floats,
    sfreq: float,
    traits: np.random.Generator,
    rng: np.random.Generator,
) -> Floats:
    """The ear in µV. `traits` draws what a person keeps from night to night, `rng` the rest."""
    # Slow waves are broad on the head, so two near electrodes cancel them most.
    pole = np.exp(-2 * np.pi * 2.0 / sfreq)
    slow = lfilter(np.array([1 - pole], np.float32), np.array([1, -pole], np.float32), scalp)
    ear: Floats = (scalp - traits.uniform(0.2, 0.5) * slow) * traits.uniform(0.3, 0.42)
    ear += _sensor_and_muscle_noise(state, len(ear), sfreq, rng)
    _add_offset_drift_and_hum(ear, len(state), sfreq, rng)
    for _ in range(rng.poisson(_DROPOUTS_PER_HOUR * len(ear) / sfreq / 3600)):
        first = rng.integers(len(ear))
        ear[first : first + round(rng.uniform(20, 70) * sfreq)] = ear[first]
    return ear


def _sensor_and_muscle_noise(
    state: Floats, length: int, sfreq: float, rng: np.random.Generator
) -> Floats:
    steps, hz = len(state), frequencies(sfreq)
    contact_db = rng.normal(0, 1.5) + 2.5 * wander(steps, 400, rng, 2) + wander(steps, 20, rng, 2)
    sensor = np.array([0.3, 6.0]) * 10 ** (contact_db / 10)
    bursting = rng.random(steps) < state @ _BURSTS_PER_MINUTE * STEP_SECONDS / 60
    tone = 0.05 * 10 ** (0.4 * wander(steps, 120, rng)[:, 0])
    muscle = tone + bursting * rng.lognormal(0.5, 1.0, steps)
    shapes = np.array([np.ones_like(hz), 1 / (0.2 + hz**1.3), muscle_shape(hz)])
    return shaped_noise(np.column_stack([sensor, muscle]), shapes, length, sfreq, rng)


def _add_offset_drift_and_hum(
    ear: Floats, steps: int, sfreq: float, rng: np.random.Generator
) -> None:
    # The offset stays far below a real earpiece's, so that 16-bit EDF still resolves the EEG.
    baseline = rng.uniform(-2000, 2000) + 150 * wander(steps + 1, 200, rng)[:, 0]
    hum = rng.uniform(4, 15) * np.exp(0.3 * wander(steps + 1, 300, rng)[:, 0])
    edges = np.round(np.arange(steps + 1) * STEP_SECONDS * sfreq).astype(int)
    offsets = np.arange(np.diff(edges).max())
    turn = 2 * np.pi * _MAINS_HZ / sfreq
    parts = np.array(
        [np.ones(len(offsets)), offsets, np.sin(turn * offsets), np.cos(turn * offsets)], np.float32
    )
    phase = turn * edges[:-1]
    slope = np.diff(baseline) / np.diff(edges)
    weights = np.array(
        [baseline[:-1], slope, hum[:-1] * np.cos(phase), hum[:-1] * np.sin(phase)], np.float32
    )
    for weight, first, end in zip(weights.T, edges[:-1], edges[1:], strict=True):
        ear[first:end] += (weight @ parts)[: end - first]
