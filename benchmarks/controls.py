"""The default with one part taken out or replaced, to show what that part does."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage, optimize

from sleepear import Hypnogram, Recording
from sleepear.denoising.methods import Denoiser
from sleepear.denoising.spectral.band_spectra import CENTRES, BandSpectra
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate, NoiseEstimator
from sleepear.denoising.spectral.noise_fit import muscle_shape
from sleepear.denoising.spectral.power import with_true_power
from sleepear.staging.features.night_features import UNKNOWN_PERSON
from sleepear.staging.models.blend import Blend
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.models.smoothing import Smoother
from sleepear.staging.models.stagers import Stager, StagerInput
from sleepear.staging.shared_analysis import analyse_night

# Added to the log-probabilities: it doubles the odds of N1 and N2.
LIGHT_SLEEP_BIAS = np.log([1, 2, 2, 1, 1])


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


class Asked:
    """A recording whose stagers are asked once, however their answers are then blended."""

    def __init__(self, recording: Recording, recipe: Recipe) -> None:
        self._recipe, self._periods = recipe, []

        def keep(seen: StagerInput, _: str | None) -> np.ndarray:
            self._periods.append(seen)
            return seen.from_bands

        keeping = replace(recipe, prior=replace(recipe.prior, blend=keep))
        self._features = analyse_night([recording], {"": keeping}, UNKNOWN_PERSON).features[""]
        stagers = recipe.prior.blend.stagers
        self._stagers = {
            name: Stager(cache(each.log_probabilities)) for name, each in stagers.items()
        }

    def staged(
        self,
        blend: Blend,
        smoother: Smoother | None = None,
        bias: np.ndarray | float = 0,
        optional: str | None = None,
    ) -> Hypnogram:
        blend, found = replace(blend, stagers=self._stagers), self._features.prior.copy()
        if self._periods:
            blended = np.concatenate([blend(seen, optional) for seen in self._periods])
            found[self._features.rows_in_periods] = blended + bias
        prior = replace(self._recipe.prior, smoother=smoother or self._recipe.prior.smoother)
        return Model(replace(self._recipe, prior=prior)).stage(
            self._features.with_prior(found), None
        )


def without(blend: Blend, stager: str) -> Blend:
    """The blend in which the others share this stager's weight."""

    def shared(weights: dict[str, float]) -> dict[str, float]:
        others = {name: weight for name, weight in weights.items() if name != stager}
        scale = sum(weights.values()) / sum(others.values())
        return {name: scale * weight for name, weight in others.items()}

    return replace(
        blend, wake_weights=shared(blend.wake_weights), sleep_weights=shared(blend.sleep_weights)
    )


def alone(blend: Blend, stager: str) -> Blend:
    return replace(blend, wake_weights={stager: 1}, sleep_weights={stager: 1})


def with_constants(recipe: Recipe, **constants: object) -> Recipe:
    return replace(recipe, wake=replace(recipe.wake, constants=recipe.wake.constants | constants))


def as_one_period(recipe: Recipe) -> Recipe:
    """The recipe with margins that reach the ends of any day, and sleep found everywhere."""
    everywhere = {"margin": 10**6, "longest_break": 10**6, "threshold": -1, "peak": 0}
    return with_constants(recipe, periods=recipe.wake.constants["periods"] | everywhere)
