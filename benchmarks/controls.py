"""The default denoiser with one part taken out or replaced, to show what that part does."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from sleepear.denoising.methods import Denoiser
from sleepear.denoising.spectral.band_spectra import CENTRES, BandSpectra
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate, NoiseEstimator
from sleepear.denoising.spectral.noise_fit import muscle_shape
from sleepear.denoising.spectral.power import with_true_power


@dataclass(frozen=True, eq=False)
class WithoutNetwork(Denoiser):
    """Keeps band power with the Wiener rule alone, or with no gains within an epoch at all."""

    def power(self, samples: np.ndarray, sfreq: float, estimate: NoiseEstimate) -> np.ndarray:
        gains = (lambda density, *_: 0 * density) if self.name == "untrained rule" else None
        return with_true_power(samples, sfreq, estimate, gains)


class FittedEstimator(NoiseEstimator):
    """White noise, 1/f noise and muscle, fitted above 23 Hz to the quiet part of 15 minutes."""

    sha256 = "fitted"

    def __call__(self, spectra: BandSpectra) -> NoiseEstimate:
        fitted = np.isfinite(spectra.quiet[spectra.has_signal][0]) & (CENTRES > 23)
        quiet = np.nan_to_num(spectra.quiet, nan=1e9)
        floor = ndimage.percentile_filter(quiet, 25, (min(31, len(quiet)), 1))
        # The last shape is the EEG's own tail, which is no noise.
        shapes = np.array(
            [0 * CENTRES + 1, 1 / (CENTRES + 0.3), muscle_shape(CENTRES), (CENTRES + 1) ** -3.0]
        )
        levels = [
            optimize.nnls((shapes[:, fitted] / row[fitted]).T, np.ones(fitted.sum()))[0]
            for row in floor
        ]
        noise = np.minimum(np.array(levels)[:, :3] @ shapes[:3], floor)
        # Where the last band is noise alone, it gives each epoch's own level.
        last = np.flatnonzero(fitted)[-1]
        own = np.where(noise[:, last] > 0.7 * floor[:, last], quiet[:, last] / floor[:, last], 1)
        noise *= own.clip(max=10)[:, None]
        eeg = np.maximum(quiet - noise, 0.03 * noise)
        excess = 10 * np.log10(np.where(noise > 0.1 * quiet, spectra.mean / eeg, 1)).clip(0, 30)
        return NoiseEstimate(spectra, excess, 0.2 * excess, 0 * excess)


NO_NETWORK, UNTRAINED_RULE = WithoutNetwork("no network"), WithoutNetwork("untrained rule")
FITTED = FittedEstimator({})
