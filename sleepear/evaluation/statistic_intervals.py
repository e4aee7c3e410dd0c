"""How sure a night's statistics are, from hypnograms that are drawn from its probabilities.

A stager's errors are not independent: it misjudges a whole stretch, or a person all night. So each
draw shifts the odds of the stages by noise that is shared over the night and over minutes. In
any one epoch, the draws still have exactly its probabilities.
"""

from functools import lru_cache
from math import ceil, floor

import numpy as np

from sleepear.evaluation.sleep_statistics import epochs_in_bed, in_bed, statistic_columns
from sleepear.hypnogram import STAGES, UNSCORED_CODE, Hypnogram
from sleepear.recording import Floats, Integers

# The low and the high end. The high end of a latency is None if its event may never have come.
Interval = tuple[float | None, float | None]

_DRAWS = 120
# The shares of the noise that last the night, some minutes and one epoch, and the epochs over which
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
    codes = np.vstack([hypnogram.codes, drawn_codes(hypnogram)], dtype=np.int8)
    found = statistic_columns(in_bed(codes, epochs))
    return {
        name: _interval(values, is_latency="latency" in name)
        for name, values in found.items()
        if not np.isnan(values[0])
    }


def _interval(values: Floats, is_latency: bool) -> Interval:
    """The interval, from the hypnogram's value and then the draws'. A NaN latency never ended."""
    own, known = values[0].item(), np.sort(values[~np.isnan(values)])
    drawn = np.sort(np.where(np.isnan(values[1:]), np.inf if is_latency else -np.inf, values[1:]))
    low = float(known[floor(_ENDS[0] * (len(known) - 1))])
    high = float(drawn[ceil(_ENDS[1] * (len(drawn) - 1))])
    return min(low, own), None if high == np.inf else max(high, own)


def drawn_codes(hypnogram: Hypnogram) -> Integers:
    """Stage codes as (draws, epochs), the same each time. An epoch that is ``?`` stays so."""
    known = np.nan_to_num(np.asarray(hypnogram.probabilities), nan=0)
    noise = _gumbel_noise(-(-len(hypnogram) // 1024) * 1024, SHARES)[:, : len(hypnogram)]
    log_odds = noise + np.log(known + 1e-30, dtype=np.float32)
    drawn: Integers = log_odds.argmax(axis=-1).astype(np.int8)
    # An epoch whose stage was given without probabilities keeps it.
    codes = hypnogram.codes
    kept = ~known.any(axis=1) | (codes == UNSCORED_CODE)
    drawn[:, kept] = codes[kept]
    return drawn


@lru_cache(maxsize=2)
def _gumbel_noise(epochs: int, shares: tuple[float, float, float]) -> Floats:
    """The noise with which the likeliest stage is a fair draw, as (draws, epochs, stages)."""
    from scipy.special import log_ndtr

    rng, stages = np.random.default_rng(0), len(STAGES)
    night, start = rng.standard_normal((2, _DRAWS, stages), np.float32)
    steps, own = rng.standard_normal((epochs, 2, _DRAWS, stages), np.float32).swapaxes(0, 1)
    kept = np.exp(-1 / _FADING_EPOCHS)
    minutes = np.sqrt(1 - kept**2) * steps
    for epoch in range(epochs):
        minutes[epoch] += kept * (minutes[epoch - 1] if epoch else start)
    normal = sum(
        np.sqrt(share) * part for share, part in zip(shares, (night, minutes, own), strict=True)
    )
    return np.ascontiguousarray(-np.log(-log_ndtr(normal)).swapaxes(0, 1), np.float32)
