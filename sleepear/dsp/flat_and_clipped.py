"""Find where an electrode is flat or its amplifier is saturated.

Every test compares the signal with itself, so gain, sign and offset do not matter.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from sleepear.hypnogram import GOOD_QUALITY
from sleepear.recording import Fault, Floats, Integers, Mask, Recording, runs

# What can be wrong with a sample, the worst last.
SAMPLE_STATES = (GOOD_QUALITY, "clipped", "flat", "missing")
_BLOCK_SECONDS = 2.0
_SAMPLED_BLOCKS = 300
# The quantile of the blocks that stands for the active part of the night.
_ACTIVE_QUANTILE = 0.75
# A flat run lasts this long, or longer in a coarse signal, where healthy values repeat.
_FLAT_SECONDS = (1.0, 5.0)
_FLAT_TYPICAL_RUNS = 50
# A dead input flickers in its last bits, far below the active part of the night.
_FLICKER_STEPS, _FLICKER_SHARE, _SILENT_SHARE = 4.5, 0.03, 1e-3
# A signal that spans no more steps than this is flicker throughout. Rounding a night of scalp EEG
# so far changed one stage in six.
FEWEST_STEPS = 3.5
# At a rail samples pile up on one value; a rounded peak has as many on the next few values.
_RAIL_SHARE, _RAIL_TYPICAL_RUNS = 0.03, 5
_NEAR_STEPS, _PILE_UP, _CLIPPED_RANGE_STEPS = 3.5, 2.0, 12.5
# An amplifier that saturates ahead of the converter leaves a plateau with noise and overshoot.
_PLATEAU_SECONDS, _LONGEST_PLATEAU_SECONDS = 0.1, 30.0
_PLATEAU_QUIET_SHARE, _PLATEAU_SWING_SHARE = 0.15, 0.007


def find_flat_and_clipped(samples: Floats, sfreq: float) -> tuple[Fault, ...]:
    """The flat and the clipped stretches of an unfiltered signal, in order. NaN is neither.

    Flat is a second or more without change, or mere flicker among a few values. Clipped is where
    3% or more of the samples in two seconds pile up on the highest or the lowest value of those
    seconds, or where the signal rests for a tenth of a second at the edge of a swing over a
    hundred times larger.
    """
    width = min(max(round(_BLOCK_SECONDS * sfreq), 2), len(samples))
    if width < 2:
        return ()
    blocks = samples[: len(samples) // width * width].reshape(-1, width)
    highs, lows = np.fmax.reduce(blocks, axis=1), np.fmin.reduce(blocks, axis=1)
    step, typical_run = _resolution(blocks, highs > lows)

    shortest = np.clip(_FLAT_TYPICAL_RUNS * typical_run / sfreq, *_FLAT_SECONDS) * sfreq
    constant = runs(samples[1:] == samples[:-1]) + np.array([0, 1])
    constant = constant[constant[:, 1] - constant[:, 0] >= shortest]
    flat = _covered(constant, len(samples))
    for first, end in runs(_dead_blocks(highs - lows, step)) * width:
        flat[first:end] = True

    clipped = np.zeros(len(samples), dtype=bool)
    rails = set()
    for block, rail in _exact_rails(blocks, flat, highs, lows, step, typical_run):
        rails.add(rail)
        touches = block * width + np.flatnonzero(blocks[block] == rail)
        clipped[touches[0] : touches[-1] + 1] = True
    for first, end in constant:
        if samples[first] in rails:
            clipped[first:end] = True
    for first, end in _noisy_rails(samples, flat, sfreq, step):
        clipped[first:end] = True
    stretches = runs(clipped)
    for end, following in zip(stretches[:-1, 1], stretches[1:, 0], strict=True):
        if following - end < width / 2:
            clipped[end:following] = True
    faults = faults_in(flat & ~clipped, sfreq, "flat") + faults_in(clipped, sfreq, "clipped")
    return tuple(sorted(faults))


def faults_in(mask: Mask, sfreq: float, reason: Literal["flat", "clipped"]) -> list[Fault]:
    """One fault for each run of True."""
    return [Fault(a / sfreq, (b - a) / sfreq, reason) for a, b in runs(mask).tolist()]


def coarseness(samples: Floats, sfreq: float) -> tuple[float, float]:
    """The step between neighbouring values, and how many steps two active seconds span.

    Without any change there is no step, and the span is infinite.
    """
    width = max(round(_BLOCK_SECONDS * sfreq), 2)
    blocks = samples[: len(samples) // width * width].reshape(-1, width)
    ranges = np.fmax.reduce(blocks, axis=1) - np.fmin.reduce(blocks, axis=1)
    step, _ = _resolution(blocks, ranges > 0)
    if not step:
        return step, math.inf
    return step, float(np.quantile(ranges[ranges > 0], _ACTIVE_QUANTILE)) / step


def _resolution(blocks: Floats, changing: Mask) -> tuple[float, float]:
    """The step between neighbouring values, and for how many samples a value typically stays."""
    chosen = np.flatnonzero(changing)
    changes = np.abs(np.diff(blocks[chosen[:: len(chosen) // _SAMPLED_BLOCKS + 1]], axis=1))
    moved = changes > 0
    if not moved.any():
        return 0.0, 1.0
    stays = np.isfinite(changes).sum(axis=1) / np.maximum(moved.sum(axis=1), 1)
    return float(changes[moved].min()), max(float(np.median(stays)), 1.0)


def _dead_blocks(ranges: Floats, step: float) -> Mask:
    moving = ranges > 0
    if len(ranges) < 2 or not moving.any():
        return np.zeros_like(moving)
    typical, active = np.quantile(ranges[moving], [0.5, _ACTIVE_QUANTILE])
    flicker = _FLICKER_STEPS * step
    if active > FEWEST_STEPS * step:
        flicker = min(flicker, _FLICKER_SHARE * active)
    limit = max(flicker, _SILENT_SHARE * typical)
    dead: Mask = moving & (ranges <= limit)
    return dead


def _exact_rails(
    blocks: Floats, flat: Mask, highs: Floats, lows: Floats, step: float, typical_run: float
) -> Iterator[tuple[int, float]]:
    """The blocks in which a converter saturates, each with the value of its rail."""
    width = blocks.shape[1]
    least = max(_RAIL_SHARE * width, _RAIL_TYPICAL_RUNS * typical_run)
    wide = highs - lows > _CLIPPED_RANGE_STEPS * step
    for extremes in (highs, lows):
        piled = np.count_nonzero(blocks == extremes[:, None], axis=1) >= least
        for block in np.flatnonzero(piled & wide).tolist():
            distance = np.abs(blocks[block] - extremes[block])
            at_rail = np.count_nonzero((distance == 0) & ~flat[block * width :][:width])
            near = np.count_nonzero((distance > 0) & (distance < _NEAR_STEPS * step))
            if at_rail >= max(least, _PILE_UP * near):
                yield block, extremes[block]


def _noisy_rails(
    samples: Floats, flat: Mask, sfreq: float, step: float
) -> Iterator[tuple[int, int]]:
    """The first and the end sample of each plateau at the edge of a much larger swing."""
    width = max(round(_PLATEAU_SECONDS * sfreq), 8)
    firsts = np.arange(0, len(samples) - width + 1, width)
    if not len(firsts):
        return
    whole = samples[: len(firsts) * width]
    highs, lows = np.maximum.reduceat(whole, firsts), np.minimum.reduceat(whole, firsts)
    usable = np.isfinite(highs) & ~flat[firsts] & ~flat[firsts + width - 1]
    if not usable.any():
        return
    ranges = highs - lows + step
    quiet = usable & (ranges < _PLATEAU_QUIET_SHARE * np.quantile(ranges[usable], 0.25))
    reach = round(_BLOCK_SECONDS / _PLATEAU_SECONDS)
    for first, end in runs(quiet).tolist():
        around = slice(max(first - reach, 0), end + reach)
        top, bottom = np.fmax.reduce(highs[around]), np.fmin.reduce(lows[around])
        off_centre = abs(np.median(highs[first:end] + lows[first:end]) - top - bottom) / 2
        if (
            ranges[first:end].min() < _PLATEAU_SWING_SHARE * (top - bottom)
            and off_centre > (top - bottom) / 4
            and end - first <= _LONGEST_PLATEAU_SECONDS / _PLATEAU_SECONDS
        ):
            yield first * width, end * width


def without_dead_stretches(recording: Recording) -> Floats:
    """The samples with NaN where an electrode is flat."""
    return blanked(recording.samples, sample_states(recording))


def sample_states(recording: Recording) -> Integers:
    """For each sample, the position in `SAMPLE_STATES` of the worst that is wrong with it."""
    sfreq = recording.sfreq
    codes = np.isnan(recording.samples) * np.uint8(SAMPLE_STATES.index("missing"))
    for onset, duration, reason in (
        *recording.faults,
        *find_flat_and_clipped(recording.samples, sfreq),
    ):
        span = codes[max(round(onset * sfreq), 0) : max(round((onset + duration) * sfreq), 0)]
        np.maximum(span, SAMPLE_STATES.index(reason), out=span)
    return codes


def blanked(samples: Floats, codes: Integers) -> Floats:
    # A dropout to zero is a step of the whole offset, which would ring through any filter.
    return np.where(codes >= SAMPLE_STATES.index("flat"), np.nan, samples)


def _covered(stretches: Integers, length: int) -> Mask:
    mask = np.zeros(length, dtype=bool)
    for first, end in stretches:
        mask[first:end] = True
    return mask
