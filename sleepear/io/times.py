"""What the readers of signals and of scorings both know about time."""

from datetime import date

HOUR = 3600
DAY = 24 * HOUR
# The longest that one recording or scoring may span.
MOST_DAYS = 14
# EDF+ asks for this date in place of one that is unknown or withheld.
EDF_WITHHELD_DATE = date(1985, 1, 1)
EDF_YEARS = range(1985, 2085)
# A time stamp may be this far off without showing a pause.
STAMP_JITTER_SECONDS = 0.02
_UNIX_SECONDS = 9e8, 4.2e9  # 1998 to 2103


def unix_ticks_per_second(number: float) -> float | None:
    """1 for Unix time in seconds, 1000 in milliseconds and so on; None if it is no Unix time."""
    earliest, latest = _UNIX_SECONDS
    return next((each for each in (1.0, 1e3, 1e6, 1e9) if earliest < number / each < latest), None)
