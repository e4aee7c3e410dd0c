"""A simulated central scalp channel.

Levels and their spread follow the band powers of each stage in Sleep-EDF Expanded, and the
spectra of wake and N3 in the St Vincent's / UCD Sleep Apnea Database.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sleepear.hypnogram import EPOCH_SECONDS, STAGES
from sleepear.recording import Floats, Integers
from sleepear.simulation.events import add_events
from sleepear.simulation.processes import (
    STEP_SECONDS,
    frequencies,
    muscle_shape,
    shaped_noise,
    wander,
)

# dB re 1 uV^2/Hz of the components in `_shapes`. Rows: W, N1, N2, N3, REM.
_LEVELS = np.array(
    [  # 1/f, delta, theta, alpha, sigma, beta, muscle
        [14.5, 8.0, 0.0, 10.0, -4.0, -2.0, -4.0],
        [14.5, 10.0, 5.0, 1.5, -6.0, -5.0, -11.0],
        [15.5, 17.0, 6.5, 0.0, -1.0, -9.0, -15.0],
        [16.0, 24.5, 8.0, 2.0, -2.0, -13.0, -16.0],
        [13.5, 11.0, 4.5, -0.5, -9.0, -6.5, -19.0],
    ]
)
_BETWEEN_PEOPLE_DB = np.array([1.0, 1.0, 1.5, 2.5, 2.0, 2.0, 2.5])
_WITHIN_NIGHT_DB = np.array([0.8, 1.5, 1.3, 2.0, 1.5, 1.5, 2.5])
# An epoch scored as the row's stage drifts towards this mix of stages, as ambiguous epochs do.
_LOOKALIKES = np.array(
    [
        [0.1, 0.8, 0.0, 0.0, 0.1],
        [0.15, 0.0, 0.5, 0.0, 0.35],
        [0.0, 0.5, 0.4, 0.0, 0.1],
        [0.0, 0.0, 1.0, 0.0, 0.0],
        [0.0, 0.7, 0.2, 0.0, 0.1],
    ]
)
_AMBIGUITY_LOG_ODDS = np.array([-1.6, -0.2, -1.4, -1.6, -1.3])
_TRANSITION_SECONDS = 15


def brain_state(codes: Integers, rng: np.random.Generator) -> Floats:
    """Each stage's share of the brain's state at each step, for the scored stages `codes`."""
    codes = np.repeat(codes, EPOCH_SECONDS // STEP_SECONDS)
    drift = wander(len(codes), 40, rng) + wander(len(codes), 300, rng)
    ambiguity = 1 / (1 + np.exp(-_AMBIGUITY_LOG_ODDS[codes, None] - drift))
    state = (1 - ambiguity) * np.eye(len(STAGES))[codes] + ambiguity * _LOOKALIKES[codes]
    # N2 also deepens towards N3: the line between them is a count of slow waves.
    deepening = state[:, 2] / (1 + np.exp(2.2 + drift[:, 0]))
    state[:, 2] -= deepening
    state[:, 3] += deepening
    gradual: Floats = gaussian_filter1d(state, _TRANSITION_SECONDS / STEP_SECONDS, axis=0)
    return gradual


def scalp_signal(
    state: Floats, sfreq: float, traits: np.random.Generator, rng: np.random.Generator
) -> Floats:
    """The scalp in µV. `traits` draws what a person keeps from night to night, `rng` the rest."""
    steps, components = len(state), _LEVELS.shape[1]
    own_levels = _LEVELS + _BETWEEN_PEOPLE_DB * (
        traits.normal(size=components) + 0.4 * traits.normal(size=_LEVELS.shape)
    )
    variation = sum(wander(steps, seconds, rng, components) for seconds in (3, 20, 300))
    decibels = state @ own_levels + 0.7 * _WITHIN_NIGHT_DB * variation
    shapes = _shapes(frequencies(sfreq), alpha_hz=traits.uniform(9, 10.8))
    length = round(steps * STEP_SECONDS * sfreq)
    signal = shaped_noise(10 ** (decibels / 10), shapes, length, sfreq, rng)
    add_events(signal, sfreq, state, traits, rng)
    signal *= traits.lognormal(0, 0.12)
    return signal


def _shapes(hz: Floats, alpha_hz: float) -> Floats:
    def peak(centre: float, width: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((hz - centre) / width) ** 2))

    shapes = [
        1 / (0.3 + hz**1.4) / (1 + (hz / 22) ** 2),
        1 / (1 + (hz / 1.6) ** 3),
        peak(5.5, 2.0),
        peak(alpha_hz, 1.1),
        peak(13, 1.3),
        peak(19, 6.0),
        muscle_shape(hz),
    ]
    amplifier_high_pass = hz**2 / (hz**2 + 0.3**2)
    return np.array([shape * amplifier_high_pass for shape in shapes])
