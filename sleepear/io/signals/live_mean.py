"""Average electrodes so that a dead one does not spoil the others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sleepear.dsp.flat_and_clipped import faults_in, find_flat_and_clipped
from sleepear.io.times import DAY
from sleepear.recording import Fault, Floats, Integers

# A larger step than this, where an electrode drops out or returns, is its offset and not EEG.
_OFFSET_STEP_MICROVOLTS = 200.0
_LEVEL_SECONDS = 0.1


class ElectrodeMean(NamedTuple):
    """`faults` lie where no electrode is live and one is flat or clipped."""

    samples: Floats
    faults: tuple[Fault, ...]
    dead_seconds: tuple[float, ...]


def lone_electrode(samples: Floats, sfreq: float) -> ElectrodeMean:
    """One electrode with its faults, found a day at a time and without a copy of the samples."""
    faults: list[Fault] = []
    first = missing = 0
    for day in np.array_split(samples, max(round(len(samples) / sfreq / DAY), 1)):
        faults += [
            f._replace(onset=f.onset + first / sfreq) for f in find_flat_and_clipped(day, sfreq)
        ]
        dead = np.isnan(day)
        for onset, duration, _ in faults:
            since = max(round(onset * sfreq) - first, 0)
            dead[since : max(round((onset + duration) * sfreq) - first, 0)] = True
        first, missing = first + len(day), missing + int(np.count_nonzero(dead))
    return ElectrodeMean(samples, tuple(faults), (missing / sfreq,))


def mean_of_live(electrodes: Iterable[Floats], sfreq: float) -> ElectrodeMean:
    """The mean, at each moment, of the electrodes that are not NaN, flat or clipped.

    It takes one electrode at a time, so memory does not grow with their number.
    """
    dead_seconds: list[float] = []
    switches: list[Integers] = []
    for samples in electrodes:
        if not dead_seconds:
            total, faulty = np.zeros_like(samples), np.full_like(samples, np.nan)
            count, clipped = np.zeros(len(samples), np.uint16), np.zeros(len(samples), bool)
        live = np.isfinite(samples)
        for onset, duration, reason in find_flat_and_clipped(samples, sfreq):
            stretch = slice(round(onset * sfreq), round((onset + duration) * sfreq))
            live[stretch] = False
            faulty[stretch] = samples[stretch]
            clipped[stretch] |= reason == "clipped"
        np.add(total, samples, out=total, where=live)
        count += live
        switches.append(np.flatnonzero(live[1:] != live[:-1]) + 1)
        dead_seconds.append((len(live) - np.count_nonzero(live)) / sfreq)

    dead = count == 0
    total /= np.maximum(count, 1)
    total[dead] = np.nan
    _remove_offset_steps(total, np.unique(np.concatenate(switches)), sfreq)
    total[dead] = faulty[dead]
    spoiled = dead & np.isfinite(faulty)
    faults = faults_in(spoiled & ~clipped, sfreq, "flat")
    faults += faults_in(spoiled & clipped, sfreq, "clipped")
    return ElectrodeMean(total, tuple(sorted(faults)), tuple(dead_seconds))


def _remove_offset_steps(mean: Floats, switches: Integers, sfreq: float) -> None:
    """Shift each stretch with its own set of electrodes to meet the one before."""
    width = max(round(_LEVEL_SECONDS * sfreq), 1)
    edges = [0, *switches.tolist(), len(mean)]
    shift = 0.0
    for before, first, end in zip(edges, edges[1:], edges[2:], strict=False):
        level = mean[max(before, first - width) : first].mean()
        step = mean[first : min(end, first + width)].mean() - level
        if abs(step - shift) > _OFFSET_STEP_MICROVOLTS:
            shift = float(step) if abs(step) > _OFFSET_STEP_MICROVOLTS else 0.0
        mean[first:end] -= shift
