"""Features of the five classical bands that do not depend on gain and know their own noise."""

import numpy as np
import pandas as pd

from sleepear.recording import Floats, Mask
from sleepear.staging.features.band_powers import BandPowers

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
RHYTHM_BANDS = np.array([(0.5, 3.5), (3.5, 7.5), (7.5, 12.5), (12.5, 29.5), (29.5, 39.5)])
_RATIOS = ((0, 1), (2, 1), (3, 1), (3, 0), (3, 2), (4, 3), (4, 1))


def band_features(bands: BandPowers, good: Mask) -> pd.DataFrame:
    """One row for each good epoch."""
    level = 10 * np.log10(bands.power)
    columns = dict(zip(RHYTHMS, level.T, strict=True))
    columns |= {f"{RHYTHMS[a]}_{RHYTHMS[b]}": level[:, a] - level[:, b] for a, b in _RATIOS}
    own = pd.DataFrame(columns, np.flatnonzero(good))
    timeline = own.reindex(range(len(good)))

    def averaged(epochs: int) -> pd.DataFrame:
        return timeline.rolling(epochs, center=True, min_periods=1, win_type="triang").mean()[good]

    near, wide = averaged(5), averaged(15)
    low, middle, high = np.percentile(near, [10, 50, 90], axis=0)
    ratios = own.columns[len(RHYTHMS) :]
    restlessness = timeline[list(RHYTHMS[:3])].diff().abs()
    restlessness = restlessness.rolling(9, center=True, min_periods=1).mean()[good]
    night = {f"{name}_range": value for name, value in zip(RHYTHMS, high - low, strict=False)}
    night |= {f"{name}_median": own[name].median() for name in ratios}
    doubt = _doubt(bands).T
    return pd.concat(
        [
            own[ratios],
            wide[ratios].add_suffix("_wide"),
            (own - middle).add_suffix("_own_from_median"),
            (near - low).add_suffix("_near_from_low"),
            (near - high).add_suffix("_near_from_high"),
            (wide - middle).add_suffix("_wide_from_median"),
            restlessness.add_suffix("_restlessness"),
            pd.DataFrame(dict(zip(RHYTHMS, doubt, strict=True)), own.index).add_suffix("_doubt"),
            pd.DataFrame(night | {"epochs": min(len(own), 240)}, own.index),
        ],
        axis=1,
    ).astype(np.float32)


def without_night_features(table: pd.DataFrame) -> pd.DataFrame:
    """In a study of a few dozen people, trees would use these to tell the people apart."""
    return table.drop(columns=table.filter(regex=r"_range$|(?<!_from)_median$|^epochs$").columns)


def _doubt(bands: BandPowers) -> Floats:
    """From 0, measured exactly, to 1, buried in noise."""
    doubt: Floats = bands.error / (bands.error + np.median(bands.power, axis=0))
    return doubt
