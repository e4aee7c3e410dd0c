"""Cut a signal into the ten-second blocks that the decompositions work on, and join them again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from sleepear.denoising.settings import SEGMENT_SECONDS
from sleepear.denoising.spectral.noise_fit import NoiseModel
from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.recording import Floats, Mask

_FADE_SECONDS = 1
_SHORTEST_SECONDS = 2
_SMOOTHING_HERTZ = 3


@dataclass(frozen=True, eq=False)
class Block:
    """A piece of signal, and what can be told of its noise without a clean reference."""

    samples: Floats
    sfreq: float
    model: NoiseModel

    @cached_property
    def cosines(self) -> Floats:
        """The orthonormal cosine transform, in which a filter sees mirrored ends."""
        coefficients: Floats = fft.dct(self.samples, norm="ortho")
        return coefficients

    @cached_property
    def hertz(self) -> Floats:
        return np.linspace(0, self.sfreq / 2, len(self.samples), endpoint=False)

    @cached_property
    def noise_power(self) -> Floats:
        """The expected square of the noise in each cosine."""
        density = frames.density(frames.analyse(self.samples, self.sfreq), self.sfreq)
        noise = self.model.estimate(density.mean(axis=0))
        power: Floats = np.interp(self.hertz, self.model.hertz, noise) * self.sfreq / 2
        return power

    @cached_property
    def likely_noise(self) -> Floats:
        """Wiener's estimate of the noise waveform."""
        width = round(_SMOOTHING_HERTZ / self.hertz[1])
        power = ndimage.uniform_filter1d(self.cosines**2, width)
        return self.filtered(self.noise_power / np.maximum(power, self.noise_power + TINY))

    def filtered(self, gains: Floats) -> Floats:
        """The block through each zero-phase filter, given as its gains at `hertz`."""
        waves: Floats = fft.idct(self.cosines * gains, norm="ortho")
        return waves

    def is_noise(self, components: Floats) -> Mask:
        """Which rows hold more noise than signal."""
        noisy: Mask = components @ self.likely_noise > (components**2).sum(axis=1) / 2
        return noisy

    def noise_among(self, components: Floats) -> Floats:
        total: Floats = components[self.is_noise(components)].sum(axis=0)
        return total


def in_blocks(process: Callable[[Block], Floats], samples: Floats, sfreq: float) -> Floats:
    """Cross-fade the blocks: an adaptive decomposition never agrees with its neighbour's."""
    count = len(samples)
    missing = max(round(_SHORTEST_SECONDS * sfreq) - count, 0)
    samples = np.pad(samples, (0, missing), mode="symmetric")
    model = NoiseModel.for_signal(samples, sfreq)
    length, fade = min(round(SEGMENT_SECONDS * sfreq), len(samples)), round(_FADE_SECONDS * sfreq)
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    weight = np.sin(np.pi / 2 * np.minimum(from_edge / fade, 1)) ** 2
    total, weights = np.zeros((2, len(samples)))
    last = len(samples) - length
    for start in (*range(0, last, length - fade), last):
        span = slice(start, start + length)
        piece = samples[span].astype(np.float64)
        offset, spread = piece.mean(), piece.std()
        if np.ptp(piece) > 0:
            piece = process(Block((piece - offset) / spread, sfreq, model)) * spread + offset
        total[span] += weight * piece
        weights[span] += weight
    joined: Floats = (total / weights)[:count].astype(np.float32)
    return joined
