"""Measure how far time stamps lag behind an even grid.

A wireless device stamps a sample when it arrives, so stamps come late, in bursts and now and then
out of order. Their lag recovers from all that, but not from a pause or a lost packet.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from sleepear.io.signals.pauses import Pause
from sleepear.io.signals.source import MOST_SFREQ
from sleepear.recording import Floats, Integers

MOST_JITTER_SECONDS = 0.25
_RECOVERY_SECONDS = 10.0
# About one packet: lost time that the stamps do not locate is put back in gaps of this length.
_UNLOCATED_GAP_SECONDS = 0.05


class Bursts:
    """The last row of each burst and its stamp, which is the least late. A burst may be one row.

    Throughout, `step` is the seconds that a sample is taken to last.
    """

    def __init__(self, seconds: Floats, step: float) -> None:
        self.rows = np.flatnonzero(np.diff(seconds, append=np.inf) > step / 2)
        self.seconds = seconds[self.rows]
        self.width = max(round(_RECOVERY_SECONDS / step * len(self.rows) / len(seconds)), 1)
        # Lost time only ever raises the lag, so its falls show the jitter alone.
        changes = np.diff(self.lag(step)) if len(self.rows) > 1 else np.zeros(1)
        self.jitter = float(np.median(changes) - np.quantile(changes, 0.001, method="lower"))
        self.least_gap = max(step / 2, min(1.25 * self.jitter, MOST_JITTER_SECONDS))

    def lag(self, step: float) -> Floats:
        return self.seconds - self.rows * step

    def floor(self, step: float) -> Floats:
        """The lag to which the stamps recover within the next seconds."""
        ahead = -(self.width // 2)
        lowest: Floats = minimum_filter1d(self.lag(step), self.width, mode="nearest", origin=ahead)
        return lowest

    def longest_delay(self, step: float) -> float:
        return float((self.lag(step) - self.floor(step)).max())

    def steady_step(self) -> float:
        """Seconds a sample between the bursts that follow each other without a loss."""
        elapsed, rows = np.diff(self.seconds), np.diff(self.rows)
        median = np.quantile(elapsed / rows, 0.5, method="lower")
        steady = np.abs(elapsed / rows - median) <= 0.6 * abs(median)
        return max(float(elapsed[steady].sum() / rows[steady].sum()), 1 / MOST_SFREQ)

    def jumps(self, step: float) -> Integers:
        """The bursts at which the lag rises above its recent level, and stays up."""
        floor, lag, elapsed = self.floor(step), self.lag(step), np.diff(self.seconds)
        # Looking back over twice the time, the return of stamps that stepped back is no rise.
        back = {"mode": "constant", "cval": lag[0], "origin": self.width - 1}
        rise = floor[1:] - maximum_filter1d(floor, 2 * self.width, **back)[:-1]
        least = np.full(len(rise), self.least_gap)
        # At the end no time is left to recover in, so only more than any other delay is a gap.
        least[-self.width :] = max(
            self.least_gap, min(self.longest_delay(step), MOST_JITTER_SECONDS)
        )
        is_late = elapsed > np.median(elapsed) + self.least_gap / 2
        return np.flatnonzero((rise > least) & is_late) + 1

    def measured_step(self, jumps: Integers, rough: float) -> float:
        """Seconds a sample, from the two ends of each stretch between jumps."""
        elapsed, rows = 0.0, 0
        for first, end in pairwise([0, *jumps.tolist(), len(self.rows)]):
            width = min((end - first) // 2, self.width)
            early, late = slice(first, first + width), slice(end - width, end)
            elapsed += float((self.seconds[late] - self.seconds[early]).sum()) / max(width, 1)
            rows += (self.rows[late] - self.rows[early]).sum() / max(width, 1)
        return float(elapsed / rows) if elapsed > 0 else rough

    def slips(self, step: float) -> Integers:
        """The bursts at which the stamps have fallen behind by another packet or so."""
        behind = np.maximum.accumulate(self.floor(step))
        return np.flatnonzero(np.diff((behind - behind[0]) // _UNLOCATED_GAP_SECONDS)) + 1

    def gaps(self, jumps: Integers, sfreq: float, least: float) -> tuple[tuple[Pause, ...], float]:
        """The gaps of over `least` seconds, and how far the stamps then stray from the samples."""
        lag = self.lag(1 / sfreq)
        pauses, shift, error, origin = [], 0, 0.0, math.nan
        for first, end in pairwise([0, *jumps.tolist(), len(lag)]):
            blocks = (lag[at : min(at + self.width, end)] for at in range(first, end, self.width))
            levels = [float(np.sort(block)[(len(block) - 1) // 2]) for block in blocks]
            origin = origin if first else levels[0]
            # Each stretch is placed from the start, so that rounding does not add up.
            if (length := round((levels[0] - origin) * sfreq) - shift) > least * sfreq:
                pauses.append(Pause(int(self.rows[first - 1]) + 1, length))
                shift += length
            error = max(error, *(abs(level - origin - shift / sfreq) for level in levels))
        return tuple(pauses), error
