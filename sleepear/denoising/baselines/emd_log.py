"""EMD-LoG: drop the empirical modes of noise, and filter the rest by a Laplacian of Gaussian."""

import numpy as np
from scipy import fft

from sleepear.denoising.baselines.blocks import Block, in_blocks
from sleepear.denoising.baselines.sifting import fast_mode_count, sifter
from sleepear.dsp.frames import TINY
from sleepear.recording import Floats

_LOWEST_PEAK_HERTZ, _WIDTHS = 8, 12


def denoise(samples: Floats, sfreq: float) -> Floats:
    return in_blocks(_filtered_modes, samples, sfreq)


def _filtered_modes(block: Block) -> Floats:
    decomposition = sifter()
    with np.errstate(divide="ignore", invalid="ignore"):
        decomposition.emd(block.samples, max_imf=fast_mode_count(block.sfreq))
    peaks = np.geomspace(_LOWEST_PEAK_HERTZ, block.sfreq / 2, _WIDTHS)
    squared = (block.hertz / peaks[:, None]) ** 2
    laplacians = squared * np.exp(1 - squared)
    modes = decomposition.get_imfs_and_residue()[0]
    removed = block.noise_among(modes)
    for mode in modes[~block.is_noise(modes)]:
        responses = fft.idct(fft.dct(mode) * laplacians)
        overlaps = np.maximum(responses @ (block.likely_noise - removed), 0)
        gains = overlaps / ((responses**2).sum(axis=1) + TINY)
        best = np.argmax(gains * overlaps)
        removed += gains[best] * responses[best]
    return block.samples - removed
