"""Cut a recording into its periods of sleep and the stretches between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from sleepear.recording import Floats, Integers
from sleepear.staging.days import HOUR_EPOCHS

# A part is held in memory whole, so a longer one is cut.
_LONGEST_PART = 24 * HOUR_EPOCHS


@dataclass(frozen=True)
class PeriodRule:
    """Lengths are in epochs.

    Attributes
    ----------
    window, threshold, peak
        There is sleep where its probability, averaged over the window, exceeds the threshold. It
        counts if it reaches the peak, or is linked by breaks within the margin to sleep that does.
        Drowsy or noisy wake seldom reaches the peak.
    longest_break
        Sleep on both sides of a longer break belongs to two periods.
    margin
        A period reaches this far beyond its first and last sleep.
    shortest_rest
        Less than this at an end of the recording joins the period beside it.
    """

    window: int
    threshold: float
    peak: float
    longest_break: int
    margin: int
    shortest_rest: int

    def parts(self, asleep: Floats) -> list[tuple[slice, bool]]:
        """The epochs of each part in order, and whether it is a period of sleep.

        `asleep` is the probability of sleep in each epoch, and NaN in a lost one.
        """
        edges = [0, *np.ravel(self._periods(asleep)).astype(int).tolist(), len(asleep)]
        found = []
        for at, (first, end) in enumerate(pairwise(edges)):
            cuts = np.linspace(first, end, 1 - (first - end) // _LONGEST_PART).astype(int).tolist()
            found += [(slice(*span), at % 2 == 1) for span in pairwise(cuts)]
        return found

    def _periods(self, asleep: Floats) -> list[tuple[int, int]]:
        usable = np.flatnonzero(np.isfinite(asleep))
        if not len(usable):
            return []
        lasting = ndimage.uniform_filter1d(asleep[usable], min(self.window, len(usable)))
        sleep, certain = usable[lasting > self.threshold], usable[lasting >= self.peak]
        # In so short a recording the peak says little, and the other stagers are left to decide.
        if len(usable) > 2 * self.margin:
            bouts = [each for each in _split(sleep, self.margin) if np.isin(each, certain).any()]
            sleep = np.concatenate([sleep[:0], *bouts])
        periods = []
        for bout in _split(sleep, self.longest_break):
            near = usable[(usable >= bout[0] - self.margin) & (usable <= bout[-1] + self.margin)]
            first, end = int(near[0]), int(near[-1]) + 1
            joins_start, joins_end = (
                rest < self.shortest_rest for rest in (first, len(asleep) - end)
            )
            periods.append((0 if joins_start else first, len(asleep) if joins_end else end))
        return periods


def _split(epochs: Integers, longest_gap: int) -> list[Integers]:
    """The epochs in groups, which longer gaps part."""
    return (
        np.split(epochs, np.flatnonzero(np.diff(epochs) > longest_gap) + 1) if len(epochs) else []
    )
