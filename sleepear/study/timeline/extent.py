"""Where a night begins and ends if no lights say so."""

from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram

_DAY = 24 * 3600


def scoring_extent(scoring: Hypnogram, end: float) -> tuple[float, float]:
    """The seconds that a scoring spans, whether or not the recording, up to `end`, lasts as long.

    One that runs on for a day beyond the recording holds other nights too, and is cut there.
    """
    first, last = scoring.onset, scoring.onset + EPOCH_SECONDS * len(scoring)
    return first if first > -_DAY else 0.0, last if last < end + _DAY else end
