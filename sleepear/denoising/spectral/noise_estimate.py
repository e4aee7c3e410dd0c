"""Estimate how much of each epoch's power, band by band, is noise.

Two small networks read the spectra of the half hour around, and of the whole recording. They
learned from recordings to which known noise of many colours and courses was added, so whatever
those recordings held themselves, such as the muscle that marks wake, counts as signal.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import ndimage

from sleepear.denoising.spectral.band_spectra import CENTRES, FAST_BANDS, BandSpectra, pooled
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.networks import Networks
from sleepear.recording import Floats, Mask

# Each layer looks this many epochs back and ahead.
DILATIONS = (1, 2, 4, 8, 16, 1)
# The network gives these for each band; `eeg_share` says what the first seven mean.
OUTPUTS = 9
MOST_EXCESS_DB = 30.0
# Less noise than this is within the estimate's error, and is left in; from twice this, none is.
_LEAST_EXCESS_DB = 0.4
# This much of its expected error is left in too. On the development night the network alone took
# 1 to 2 dB of EEG with the noise, and with it the muscle that marks wake.
_CAUTION = 0.75
# A recording is left as it is unless noise lifts these bands by this much, on average, for five
# minutes somewhere. Less than that is found in good scalp recordings too.
_SCORED_BANDS = np.array([(0, 4), (4, 8), (8, 12.5), (12.5, 16), (16, 30)]) - 0.25
_LEAST_LIFT_DB, _LASTING_EPOCHS = 1.0, 11
# Past this share, plain subtraction would leave little but its own error.
_MOST_KNOWN_SHARE = 0.7
_NEAR_EPOCHS, _AVERAGED_EPOCHS = 21, (1.5, 8)


@dataclass(frozen=True, eq=False)
class NoiseEstimate:
    """Arrays are (epochs, bands), and NaN for a lost epoch.

    Attributes
    ----------
    excess_db
        How far the noise lifts the power above that of the EEG alone; 0 where there is none.
    error_db
        The expected error of that.
    transient_share
        The share of the noise that comes in bursts of seconds.
    """

    measured: BandSpectra
    excess_db: Floats
    error_db: Floats
    transient_share: Floats

    @property
    def eeg(self) -> Floats:
        """The density without the noise."""
        density: Floats = self.measured.mean * 10 ** (-self.excess_db / 10)
        return density

    @property
    def noise(self) -> Floats:
        return self.measured.mean - self.eeg

    @property
    def noisy_epochs(self) -> Mask:
        return np.asarray((self.excess_db > 0).any(axis=1))

    def __getitem__(self, epochs: Mask | slice) -> "NoiseEstimate":
        parts = (self.excess_db, self.error_db, self.transient_share)
        return NoiseEstimate(self.measured[epochs], *(part[epochs] for part in parts))

    def lift_db(self, bands: Floats) -> Floats:
        """How far noise lifts these bands in each epoch, on average."""
        lifted = pooled(self.measured.mean, bands) / pooled(self.eeg, bands)
        level: Floats = 10 * np.log10(lifted).mean(axis=1)
        return level

    def with_noise_left_in(self) -> "NoiseEstimate":
        return replace(self, excess_db=0 * self.excess_db)

    def with_at_least(self, noise: Floats) -> "NoiseEstimate":
        """Given a density that is known to be noise, for the first epochs or for all."""
        share = np.zeros_like(self.excess_db)
        share[: len(noise)] = noise / self.measured.mean[: len(noise)]
        excess = -10 * np.log10(1 - np.nan_to_num(share).clip(max=_MOST_KNOWN_SHARE))
        return replace(self, excess_db=np.maximum(self.excess_db, _beyond_error(excess)))

    @property
    def is_noisy(self) -> bool:
        return bool(self.noisy_epochs.any())


class NoiseEstimator(Networks):
    NAME = "noise"

    def __call__(self, spectra: BandSpectra) -> NoiseEstimate:
        """Lost epochs are passed over, so that their neighbours meet."""
        present = spectra.has_signal
        excess, error, transient = np.full((3, *spectra.mean.shape), np.nan, np.float32)
        if present.any():
            inputs, levels = network_inputs(spectra[present])
            found = [self._asked(name, inputs, levels) for name in self.names]
            excess[present], error[present], transient[present] = np.mean(found, axis=0)
        excess = _beyond_error(excess - _CAUTION * error)
        estimate = NoiseEstimate(spectra, excess, error, transient)
        return estimate if _is_worth_removing(estimate[present]) else estimate.with_noise_left_in()

    def _asked(self, network: str, inputs: Floats, levels: Floats) -> tuple[Floats, ...]:
        """One network's excess, its error and the transient share."""
        outputs = self.in_context(network, inputs, DILATIONS)
        outputs = outputs.reshape(len(inputs), OUTPUTS, -1).swapaxes(0, 1)
        excess = -10 * np.log10(eeg_share(outputs, levels.swapaxes(0, 1), np))
        return excess, np.exp(outputs[-2]), outputs[-1].clip(0, 1)


load_noise_estimator = cache(NoiseEstimator.shipped)


def _is_worth_removing(estimate: NoiseEstimate) -> bool:
    if not len(estimate.excess_db):
        return False
    lift_db = estimate.lift_db(_SCORED_BANDS)
    return bool(ndimage.uniform_filter1d(lift_db, _LASTING_EPOCHS).max() >= _LEAST_LIFT_DB)


def _beyond_error(excess_db: Floats) -> Floats:
    return np.clip(2 * (excess_db - _LEAST_EXCESS_DB), 0, excess_db.clip(0, MOST_EXCESS_DB))


def eeg_share(outputs: Any, levels: Any, library: Any) -> Any:
    """The share of each band's power that is EEG, computed by `library`: NumPy or torch.

    The network does not have to learn to subtract. It says how much of each level is noise, how
    far to trust what is left in the epoch itself and in those around it, and what EEG it expects
    where nothing can be seen.
    """
    floor, typical, *by_span = levels
    of_fast, expected = (library.exp((2 * outputs[at] - 2).clip(-25, 25)) for at in (0, 1))
    of_floor, of_bursts, *trusts = (0.5 + 0.5 * library.tanh(outputs[at]) for at in range(2, 7))
    share = of_bursts * (1 - by_span[0])
    for trust, quiet, fast in zip(trusts, by_span[::2], by_span[1::2], strict=True):
        share = share + trust * (quiet - of_fast * fast - of_floor * floor)
    return share.clip(0) + expected * typical + 1e-6


def network_inputs(spectra: BandSpectra) -> tuple[Floats, Floats]:
    """A row for each epoch, and its levels for `eeg_share` as shares of each band's power.

    All are ratios, so gain and unit do not matter. The bare factors and limits only bring each
    input to a size of about 1. Stored networks have learned them, so none may change.
    """
    reached = np.isfinite(spectra.mean[0])
    mean, geometric, quiet = (
        np.log(np.where(reached, each, 1), dtype=np.float64)
        for each in (spectra.mean, spectra.geometric, spectra.quiet)
    )
    low, middle, high = np.quantile(quiet, [0.1, 0.5, 0.9], axis=0)
    level = middle[(CENTRES > 3) & (CENTRES < 16)].mean()
    # Where noise is strong it is all that the fast bands hold, and they give its level.
    live = FAST_BANDS & reached & (middle > middle[FAST_BANDS][:3].mean() - 1)
    fast = quiet[:, live][:, -3:].mean(axis=1, keepdims=True)
    shape = quiet - fast
    floor = ndimage.percentile_filter(quiet, 25, (min(_NEAR_EPOCHS, len(quiet)), 1))

    # The loud epochs count for little in the averages over time.
    weights = np.exp(-2 * np.logaddexp(quiet - floor, 1))
    by_span = [quiet, fast]
    for width in _AVERAGED_EPOCHS:
        total = ndimage.gaussian_filter1d(weights, width, axis=0)
        sums = (
            ndimage.gaussian_filter1d(weights * np.exp(each - level), width, axis=0)
            for each in (quiet, fast)
        )
        by_span += [np.log(each / total) + level for each in sums]

    near_quiet, near_fast = by_span[2:4]

    def magnified(log_ratio: Floats) -> Floats:
        """EEG under strong noise shows as differences of a few percent."""
        return np.arcsinh(10 * log_ratio) / 2

    by_band = [
        np.maximum(quiet - level, -9) / 3,
        (quiet - middle).clip(-6, 6),
        magnified(mean - quiet),
        np.arcsinh(2 * (mean - geometric)),
        magnified(quiet - floor),
        magnified(shape),
        magnified(near_quiet - near_fast),
        magnified(shape - np.median(shape, axis=0)),
        *(magnified(each) for each in (middle - low, high - middle, np.quantile(shape, 0.2, 0))),
        magnified(np.median(mean - quiet, axis=0)),
        magnified(np.mean(mean - quiet, axis=0)),
    ]
    columns = [np.broadcast_to(each * reached, mean.shape) for each in by_band]
    about = np.broadcast_to([*reached[-3:], np.log(min(len(mean), 600)) / 3 - 1], (len(mean), 4))
    inputs = np.column_stack([*columns, about, spectra.seconds / EPOCH_SECONDS])
    # What a recording of this level would hold in each band, were it all EEG.
    typical = np.minimum(level - 1.6 * np.log((CENTRES + 1) / 9), middle)
    levels = np.stack(np.broadcast_arrays(floor, typical, *by_span), axis=1) - mean[:, None]
    return inputs.astype(np.float32), np.exp(levels.clip(-20, 10), dtype=np.float32)
