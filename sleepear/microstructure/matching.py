"""Which events of two signals are the same."""

from sleepear.microstructure.detection import Events

# Of the union of the two, as in Warby et al. (2014), Nature Methods 11(4), 385-392.
LEAST_OVERLAP = 0.2


def matched(first: Events, second: Events) -> int:
    """The number of pairs, with no event in two of them. Each list is in order of time."""
    ones, others = (
        list(zip(each["onset"].tolist(), (each["onset"] + each["duration"]).tolist(), strict=True))
        for each in (first, second)
    )
    pairs = one = other = 0
    while one < len(ones) and other < len(others):
        onsets, ends = zip(ones[one], others[other], strict=True)
        if min(ends) - max(onsets) >= LEAST_OVERLAP * (max(ends) - min(onsets)):
            pairs, one, other = pairs + 1, one + 1, other + 1
        elif ends[0] < ends[1]:
            one += 1
        else:
            other += 1
    return pairs
