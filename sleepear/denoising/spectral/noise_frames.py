"""Spread the noise of each epoch over its seconds, a block of epochs at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sleepear.denoising.spectral.band_spectra import spread_over
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate
from sleepear.dsp import frames
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Integers

_BLOCK_EPOCHS = 40
# Bursts are broad and spindles narrow, so bursts are timed in zones that meet at these frequencies.
_ZONE_HERTZ = (1, 6, 35)
# A second belongs to a burst as far as it exceeds this many times the epoch's median.
_BURST_LEVEL = 1.3


@dataclass(frozen=True)
class EpochBlock:
    """The samples that are `read`, with an epoch of margin, for those that are `written`."""

    read: slice
    written: slice
    sfreq: float

    @property
    def kept(self) -> slice:
        return slice(self.written.start - self.read.start, self.written.stop - self.read.start)

    @property
    def epochs(self) -> slice:
        """Those that `read` reaches, leaving out a last half second."""
        first, last = self.read.start + self.sfreq / 2, self.read.stop - self.sfreq
        length = EPOCH_SECONDS * self.sfreq
        return slice(int(first // length), int(max(first, last) // length) + 1)

    def rows_of(self, count: int, seconds: int = 1) -> Integers:
        """For each frame of `read`, its epoch's position in `epochs`."""
        centres = self.read.start + np.arange(count) * frames.hop_length(self.sfreq, seconds)
        epochs = ((centres + 1) // (EPOCH_SECONDS * self.sfreq)).astype(np.int64)
        rows: Integers = epochs.clip(self.epochs.start, self.epochs.stop - 1) - self.epochs.start
        return rows

    @staticmethod
    def means(values: Floats, rows: Integers) -> Floats:
        """The mean over the frames of each epoch."""
        members = (np.arange(rows[-1] + 1)[:, None] == rows).astype(np.float32)
        means: Floats = members @ values / np.maximum(members.sum(axis=1, keepdims=True), 1)
        return means

    @staticmethod
    def medians(values: Floats, rows: Integers) -> Floats:
        """The median over the frames of each epoch, of which each has some."""
        counts, epochs = np.bincount(rows), np.arange(rows[-1] + 1)
        by_epoch = np.full((len(counts), counts.max(), values.shape[1]), np.inf, values.dtype)
        by_epoch[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = values
        by_epoch.sort(axis=1)
        medians: Floats = (by_epoch[epochs, (counts - 1) // 2] + by_epoch[epochs, counts // 2]) / 2
        return medians


def epoch_blocks(length: int, sfreq: float) -> Iterator[EpochBlock]:
    # Whole long frames, so that blocks agree on the frames in their margins.
    margin = EPOCH_SECONDS * 2 * frames.hop_length(sfreq)
    for start in range(0, length, _BLOCK_EPOCHS * margin):
        end = min(start + _BLOCK_EPOCHS * margin, length)
        yield EpochBlock(
            slice(max(start - margin, 0), min(end + margin, length)), slice(start, end), sfreq
        )


def noise_by_frame(
    density: Floats, block: EpochBlock, estimate: NoiseEstimate
) -> tuple[Floats, Floats]:
    """The noise density in each one-second frame, and its share of the epoch's power."""
    hertz, rows = frames.frequencies(block.sfreq), block.rows_of(len(density))
    spread, total = spread_over(hertz), block.means(density, rows) + frames.TINY
    share = np.nan_to_num(1 - 10 ** (-estimate.excess_db[block.epochs] / 10)) @ spread
    transient = share * (np.nan_to_num(estimate.transient_share[block.epochs]) @ spread)

    zones = np.array([np.interp(hertz, _ZONE_HERTZ, unit) for unit in np.eye(3)], np.float32)
    loudness = frames.smooth((density * (transient**2 / total)[rows]) @ zones.T, 2)
    typical = block.medians(loudness, rows)
    bursts = (loudness - _BURST_LEVEL * typical[rows]).clip(0) + 0.01 * typical[rows] + frames.TINY
    course = (bursts / block.means(bursts, rows)[rows]) @ zones
    noise = (total * (share - transient))[rows] + (total * transient)[rows] * course
    return noise + 1e-4 * total[rows], share[rows]
