"""Denoise so that each band keeps the power of the EEG in it, epoch by epoch.

Least squares shrinks a band by its share of noise twice over, and with it every spindle. Here each
second and frequency is first scaled by the square root of its least-squares gain, which decides
when within an epoch the power lies. Each epoch's bands are then set to their estimated power.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from sleepear.denoising.spectral.band_spectra import FRAME_SECONDS, band_matrix, spread_over
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate
from sleepear.denoising.spectral.noise_frames import EpochBlock, epoch_blocks, noise_by_frame
from sleepear.dsp import frames
from sleepear.recording import Floats

# Takes the density of a block's frames, the noise in them and the block; gives least-squares gains.
LocalGains = Callable[[Floats, Floats, EpochBlock], Floats]

# No cell is emptied: an epoch's power would then gather in a few chance peaks, like spindles.
_LEAST_GAIN = 0.03
# The Wiener rule averages this many frames and bins: about the extent of a spindle.
_PLAIN_SPAN = 3
_FITTING_ROUNDS = 3


def with_true_power(
    samples: Floats, sfreq: float, estimate: NoiseEstimate, local_gains: LocalGains | None
) -> Floats:
    """For a signal without drift, whose gaps stay NaN. A stretch without noise stays as it is."""
    result = samples.astype(np.float32)
    for block in epoch_blocks(len(samples), sfreq):
        if not estimate.noisy_epochs[block.epochs].any():
            continue
        piece = np.nan_to_num(samples[block.read].astype(np.float32), copy=False)
        shaped = _shaped(piece, block, estimate, local_gains) if local_gains else piece
        result[block.written] = _equalised(shaped, piece, block, estimate)[block.kept]
    result[np.isnan(samples)] = np.nan
    return result


def gains_that_gave(denoised: Floats) -> LocalGains:
    """The gains that any method has in effect applied, judged by its output."""

    def gains(density: Floats, noise: Floats, block: EpochBlock) -> Floats:
        spectra = frames.analyse(np.nan_to_num(denoised[block.read]), block.sfreq)
        kept = frames.smooth(frames.density(spectra, block.sfreq), 3)
        return np.sqrt(kept / (frames.smooth(density, 3) + frames.TINY)).clip(max=1)

    return gains


def _shaped(
    piece: Floats, block: EpochBlock, estimate: NoiseEstimate, local_gains: LocalGains
) -> Floats:
    spectra = frames.analyse(piece, block.sfreq)
    density = frames.density(spectra, block.sfreq)
    noise, share = noise_by_frame(density, block, estimate)
    # What plainly stands above the noise is kept. iPSD alone, which saw few spindles, dulls them.
    plain = 1 - 1 / np.maximum(ndimage.uniform_filter(density / noise, _PLAIN_SPAN), 1)
    gains = np.maximum(local_gains(density, noise, block), plain).clip(_LEAST_GAIN)
    # The gains fade out with the noise, so a band without any is not touched.
    spectra *= np.sqrt(1 - np.minimum(4 * share, 1) * (1 - gains))
    return frames.synthesise(spectra, len(piece))


def _equalised(shaped: Floats, noisy: Floats, block: EpochBlock, estimate: NoiseEstimate) -> Floats:
    sfreq, spectra = block.sfreq, frames.analyse(shaped, block.sfreq, FRAME_SECONDS)
    means, spread = band_matrix(sfreq), spread_over(frames.frequencies(sfreq, FRAME_SECONDS))
    rows = block.rows_of(len(spectra), FRAME_SECONDS)
    present = block.means(frames.density(spectra, sfreq), rows) + frames.TINY
    before = block.means(frames.density(frames.analyse(noisy, sfreq, FRAME_SECONDS), sfreq), rows)
    excess_db = np.nan_to_num(estimate.excess_db[block.epochs])
    wanted = (before + frames.TINY) * 10 ** (-excess_db @ spread / 10) @ means + frames.TINY
    # Gains run smoothly from band to band, so they are fitted to the bands' power in turns.
    log_gains = np.zeros_like(wanted)
    for _ in range(_FITTING_ROUNDS):
        log_gains += np.log(wanted / (present * np.exp(log_gains @ spread) @ means + frames.TINY))
    spectra *= np.exp(log_gains @ spread / 2)[rows]
    return frames.synthesise(spectra, len(shaped))
