"""How sure a night's statistics are, from hypnograms that are drawn from its probabilities.

A stager's errors are not independent: it misjudges a whole stretch, or a person all night. So each
draw shifts the odds of the stages by chances that are shared over the night and over minutes. In
any one epoch, the draws still have exactly its probabilities.
"""

from functools import lru_cache

import numpy as np

from sleepear.evaluation.sleep_statistics import epochs_in_bed, in_bed, statistics_of
from sleepear.hypnogram import STAGES, UNSCORED_CODE, Hypnogram
from sleepear.recording import Floats, Integers

# The low and the high end. The high end of a latency is None if its event may never have come.
Interval = tuple[float | None, float | None]

_DRAWS = 120
# The shares of chance that last the night, some minutes and one epoch, and the epochs over which
# the second fades. These were chosen for a coverage near 95% in `benchmarks/sleep_edf.py`.
SHARES, _FADING_EPOCHS = (0.35, 0.4, 0.25), 10
_ENDS = (0.025, 0.975)


def statistic_intervals(
    hypnogram: Hypnogram, lights_off: float | None = None, lights_on: float | None = None
) -> dict[str, Interval]:
    """A 95% interval for each statistic that has a value; none without probabilities."""
    if hypnogram.probabilities is None or not len(hypnogram):
        return {}
    epochs = epochs_in_bed(hypnogram, lights_off, lights_on)
    found = vars(statistics_of(in_bed(hypnogram.codes, epochs)))
    drawn = [vars(statistics_of(in_bed(codes, epochs))) for codes in drawn_codes(hypnogram)]
    names = [name for name, value in found.items() if value is not None]
    values = np.array([[each[name] for name in names] for each in drawn], float)
    lows = np.nanquantile(
        np.vstack([values, [found[name] for name in names]]), _ENDS[0], axis=0, method="lower"
    )
    never = np.array([np.inf if "latency" in name else -np.inf for name in names])
    highs = np.quantile(
        np.where(np.isnan(values), never, values), _ENDS[1], axis=0, method="higher"
    )
    return {
        name: (min(low, found[name]), None if high == np.inf else max(high, found[name]))
        for name, low, high in zip(names, lows.tolist(), highs.tolist(), strict=True)
    }


def drawn_codes(hypnogram: Hypnogram) -> Integers:
    """Stage codes as (draws, epochs), the same each time. An epoch that is ``?`` stays so."""
    known = np.nan_to_num(np.asarray(hypnogram.probabilities), nan=0)
    chances = _chances(-(-len(hypnogram) // 1024) * 1024, SHARES)[:, : len(hypnogram)]
    drawn = (chances + np.log(known + 1e-30, dtype=np.float32)).argmax(axis=2)
    # An epoch whose stage was given without probabilities keeps it.
    codes = hypnogram.codes
    return np.where(known.any(axis=1) & (codes != UNSCORED_CODE), drawn, codes)


@lru_cache(maxsize=2)
def _chances(epochs: int, shares: tuple[float, float, float]) -> Floats:
    """Gumbel noise, with which the likeliest stage is a fair draw; (draws, epochs, stages)."""
    from scipy import signal, special

    rng, stages = np.random.default_rng(0), len(STAGES)
    night, start = rng.standard_normal((2, _DRAWS, 1, stages), np.float32)
    steps, own = rng.standard_normal((epochs, 2, _DRAWS, stages), np.float32).transpose(1, 2, 0, 3)
    kept = np.exp(-1 / _FADING_EPOCHS)
    minutes = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], steps, axis=1, zi=kept * start)[0]
    normal = sum(
        np.sqrt(share) * part for share, part in zip(shares, (night, minutes, own), strict=True)
    )
    gumbel: Floats = -np.log(-special.log_ndtr(normal)).astype(np.float32)
    return gumbel
