"""Features of the five classical bands that do not depend on gain and know their own noise."""

import numpy as np
import pandas as pd

from sleepear.denoising.spectral.band_spectra import pooled
from sleepear.denoising.spectral.noise_estimate import NoiseEstimate
from sleepear.recording import Floats, Mask

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
_EDGES = np.array([0.25, 3.75, 7.75, 12.25, 29.75, 39.75])
RHYTHM_BANDS = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)
_AROUND_SIGMA = np.array([(3.75, 7.75), (7.75, 12.25), (12.25, 15.75), (15.75, 29.75)])
# An epoch's power is known to about a quarter of the noise in it.
_NOISE_ERROR = 0.25
_RATIOS = ((0, 1), (2, 1), (3, 1), (3, 0), (3, 2), (4, 3), (4, 1))


def quiet_power(estimate: NoiseEstimate) -> Floats:
    """The EEG's density in the estimate's bands, in which a burst of muscle counts for little."""
    return np.minimum(estimate.eeg, estimate.measured.quiet)


def denoised_band_features(estimate: NoiseEstimate, good: Mask) -> pd.DataFrame:
    """One row for each good epoch, from an estimate of those epochs."""
    power = pooled(quiet_power(estimate), RHYTHM_BANDS)
    error = _NOISE_ERROR * pooled(estimate.noise, RHYTHM_BANDS)
    table = band_features(power, error / (error + np.median(power, axis=0)), good)
    # A brief awakening stands out from the minutes around it, with its bursts counted in.
    level = pd.DataFrame(10 * np.log10(pooled(estimate.eeg, RHYTHM_BANDS)), table.index, RHYTHMS)
    around = level.reindex(range(len(good))).rolling(9, center=True, min_periods=1).median()[good]
    unsure = pd.DataFrame(
        pooled(estimate.error_db * (estimate.excess_db > 0), RHYTHM_BANDS), table.index, RHYTHMS
    )
    return table.join(
        [
            (level - around).add_suffix("_sudden"),
            unsure.add_suffix("_error"),
            _sigma_features(estimate, good),
        ]
    ).astype(np.float32)


def _sigma_features(estimate: NoiseEstimate, good: Mask) -> pd.DataFrame:
    """How spindles stand out of the bands beside them, which the five classical bands hide."""
    theta, alpha, sigma, fast = 10 * np.log10(pooled(estimate.eeg, _AROUND_SIGMA)).T
    columns = {
        "sigma_peak": sigma - (alpha + fast) / 2,
        "sigma_fast": sigma - fast,
        "sigma_theta": sigma - theta,
        "fast_theta": fast - theta,
    }
    own = pd.DataFrame(columns, np.flatnonzero(good))
    near = _averaged(own, good, 5)
    low, high = np.percentile(near, [10, 90], axis=0)
    return own.join(
        [
            near.add_suffix("_near"),
            (near - low).add_suffix("_near_from_low"),
            (near - high).add_suffix("_near_from_high"),
        ]
    )


def _averaged(rows: pd.DataFrame, good: Mask, epochs: int) -> pd.DataFrame:
    timeline = rows.reindex(range(len(good)))
    return timeline.rolling(epochs, center=True, min_periods=1, win_type="triang").mean()[good]


def band_features(power: Floats, uncertainty: Floats, good: Mask) -> pd.DataFrame:
    """One row for each good epoch. `uncertainty` runs from 0, exact, to 1, buried in noise."""
    level = 10 * np.log10(power)
    columns = dict(zip(RHYTHMS, level.T, strict=True))
    columns |= {f"{RHYTHMS[a]}_{RHYTHMS[b]}": level[:, a] - level[:, b] for a, b in _RATIOS}
    own = pd.DataFrame(columns, np.flatnonzero(good))
    timeline = own.reindex(range(len(good)))
    near, wide = _averaged(own, good, 5), _averaged(own, good, 15)
    low, middle, high = np.percentile(near, [10, 50, 90], axis=0)
    ratios = own.columns[len(RHYTHMS) :]
    restlessness = timeline[list(RHYTHMS[:3])].diff().abs()
    restlessness = restlessness.rolling(9, center=True, min_periods=1).mean()[good]
    night = {f"{name}_range": value for name, value in zip(RHYTHMS, high - low, strict=False)}
    night |= {f"{name}_median": own[name].median() for name in ratios}
    return pd.concat(
        [
            own[ratios],
            wide[ratios].add_suffix("_wide"),
            (own - middle).add_suffix("_own_from_median"),
            (near - low).add_suffix("_near_from_low"),
            (near - high).add_suffix("_near_from_high"),
            (wide - middle).add_suffix("_wide_from_median"),
            restlessness.add_suffix("_restlessness"),
            # Stored trees know the uncertainty by this name.
            pd.DataFrame(dict(zip(RHYTHMS, uncertainty.T, strict=True)), own.index).add_suffix(
                "_doubt"
            ),
            pd.DataFrame(night | {"epochs": min(len(own), 240)}, own.index),
        ],
        axis=1,
    ).astype(np.float32)


def without_night_features(table: pd.DataFrame) -> pd.DataFrame:
    """In a study of a few dozen people, trees would use these to tell the people apart."""
    return table.drop(columns=table.filter(regex=r"_range$|(?<!_from)_median$|^epochs$").columns)
