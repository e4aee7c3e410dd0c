"""Find the rows that a device sent twice."""

import numpy as np

from sleepear.recording import Floats, Mask, runs

# Smooth signal in whole numbers repeats a shorter run by chance, and a run of 8 about once a night.
_PACKET_ROWS = range(8, 65)
_LEAST_SHARE = 1e-3
# What comes more often than this is a calibration wave.
_MOST_COPIES = 3


def repeated_rows(seconds: Floats, contents: Floats) -> Mask:
    """`contents` holds a number for each row, which is the same only for the same samples."""
    # In a signal that hardly changes, equal rows show nothing.
    if np.count_nonzero(contents[1:] != contents[:-1]) < len(contents) / 4:
        return np.zeros(len(contents), bool)
    repeated = _with_their_stamps(seconds, contents)
    return repeated if repeated.any() else _stamped_anew(contents)


def _with_their_stamps(seconds: Floats, contents: Floats) -> Mask:
    """Rows that equal an earlier one, if nearly all do whose stamps fail to move on."""
    reached = np.maximum.accumulate(seconds)
    behind = np.flatnonzero(seconds[1:] <= reached[:-1]) + 1
    first = np.searchsorted(reached, seconds[behind])
    same = (seconds[first] == seconds[behind]) & (contents[first] == contents[behind])
    repeated = np.zeros(len(seconds), bool)
    repeated[behind[same]] = np.count_nonzero(same) > 0.9 * len(same)
    return repeated


def _stamped_anew(contents: Floats) -> Mask:
    """Packets that equal the one before, if there are too many of them to be chance."""
    repeated = np.zeros(len(contents), bool)
    least = _LEAST_SHARE * len(contents)
    for size in _PACKET_ROWS:
        same = (contents[size:] == contents[:-size]) & ~repeated[size:]
        if np.count_nonzero(same) <= least:
            continue
        found = runs(same) + size
        copies = np.diff(found).ravel() // size
        packets = [
            slice(first, first + (end - first) // size * size)
            for first, end in found[(copies > 0) & (copies <= _MOST_COPIES)].tolist()
            if len(set(contents[first : first + size])) > size / 2
        ]
        if len(packets) * size > least:
            for packet in packets:
                repeated[packet] = True
    return repeated
