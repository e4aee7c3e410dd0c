"""Optimal-WT (Alyasseri et al. 2020): wavelet thresholding with the best of many settings.

The original searches by a metaheuristic for the least error. There is no clean signal to measure
that against, so this searches a grid for the least Stein's unbiased estimate of the error.
"""

from typing import NamedTuple

import numpy as np
import pywt
from scipy import ndimage

from sleepear.denoising.spectral.noise_fit import NoiseModel
from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.dsp.stretches import by_block, spread_pieces
from sleepear.recording import Floats

_WAVELETS = ("db2", "db4", "db8", "sym5", "sym8", "coif2", "coif4")
# No gentler rule is offered: the estimate of the error would choose it under muscle, and be wrong.
_STRENGTHS = (1.25, 1.75, 2.5)
_LOWEST_HERTZ = 2.0
_CONTEXT_SECONDS = 10


class Choice(NamedTuple):
    wavelet: str
    levels: int
    strength: float


class _Level(NamedTuple):
    """The detail coefficients of one level, and the local spread of their noise."""

    details: Floats
    noise: Floats
    context: int


def denoise(samples: Floats, sfreq: float) -> Floats:
    model = NoiseModel.for_signal(samples, sfreq)
    choice = choose(spread_pieces(samples, round(_CONTEXT_SECONDS * sfreq), 24), sfreq, model)

    def thresholded(piece: Floats, _offset: int) -> Floats:
        coarse, levels = _decompose(piece, sfreq, choice.wavelet, choice.levels, model)
        shrunk = [_shrink(level, choice.strength)[0] for level in reversed(levels)]
        rebuilt: Floats = pywt.waverec([coarse, *shrunk], choice.wavelet, "periodization")
        return rebuilt[: len(piece)]

    # Blocks begin on the grids of both the wavelets and the noise frames.
    grid = int(np.lcm(2**choice.levels, frames.hop_length(sfreq)))
    margin = grid * int(np.ceil(3 * _CONTEXT_SECONDS * sfreq / grid))
    # The transform is circular; a mirror at each end keeps the two ends apart.
    mirror = min(margin // 8, len(samples) - 1)
    padded = np.pad(samples, mirror, mode="reflect")
    return by_block(thresholded, padded, 40 * margin, margin)[mirror : mirror + len(samples)]


def choose(pieces: Floats, sfreq: float, model: NoiseModel) -> Choice:
    """The settings with the least estimated error on these pieces."""
    deepest = max(1, int(np.log2(min(sfreq / 2 / _LOWEST_HERTZ, pieces.shape[-1]))))
    risks = {}
    for wavelet in _WAVELETS:
        levels = _decompose(pieces, sfreq, wavelet, deepest, model)[1]
        for strength in _STRENGTHS:
            changes = np.cumsum([_shrink(level, strength)[1] for level in levels])
            for depth, change in enumerate(changes, start=1):
                risks[Choice(wavelet, depth, strength)] = change
    return min(risks, key=risks.__getitem__)


def _decompose(
    samples: Floats, sfreq: float, wavelet: str, depth: int, model: NoiseModel
) -> tuple[Floats, list[_Level]]:
    """The approximation, and the levels from fine to coarse."""
    density = frames.density(frames.analyse(samples, sfreq), sfreq)
    noise_levels = model.levels(frames.smooth(density, 5))
    coarse, levels = samples, []
    for level in range(1, depth + 1):
        coarse, details = pywt.dwt(coarse, wavelet, "periodization")
        band = np.array([[sfreq / 2 ** (level + 1), sfreq / 2**level]])
        in_band = noise_levels @ (model.shapes @ frames.band_means(model.hertz, band))[:, 0]
        frame = np.rint(np.arange(details.shape[-1]) * 2**level / frames.hop_length(sfreq))
        spread = np.sqrt(in_band * sfreq / 2 + TINY).take(frame.astype(int), -1, mode="clip")
        levels.append(_Level(details, spread, round(_CONTEXT_SECONDS * sfreq / 2**level)))
    return coarse, levels


def _shrink(level: _Level, strength: float) -> tuple[Floats, float]:
    """The details after BayesShrink, and by how much that changes the estimated squared error."""
    details, noise = level.details.astype(np.float64), level.noise.astype(np.float64)
    # Power from the mean magnitude, so that bursts of muscle do not pass for signal.
    power = np.pi / 2 * ndimage.uniform_filter1d(np.abs(details) / noise, level.context) ** 2
    threshold = strength * noise / np.sqrt(np.maximum(power - 1, 0.01))
    removed = np.clip(details, -threshold, threshold)
    zeroed = np.abs(details) <= threshold
    return details - removed, float((removed**2 - 2 * noise**2 * zeroed).sum())
