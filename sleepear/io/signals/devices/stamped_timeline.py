"""The rate and the pauses of samples that each carry a time stamp.

A wireless device stamps a sample when it arrives, so stamps come late, in bursts and now and then
out of order. The lag of the stamps behind an even grid recovers from all that, but not from a
pause.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleepear.errors import SleepearError
from sleepear.io.signals.pauses import Pause, pause_notes
from sleepear.io.signals.source import LEAST_SFREQ, MOST_SFREQ
from sleepear.recording import Floats

MOST_STEP_BACK_SECONDS = 2.0
_JITTER_SECONDS, _RECOVERY_SECONDS, _HARMLESS_SECONDS = 0.25, 10.0, 1.0
_SLOPE_ROWS = 2048
_MOST_CRYSTAL_ERROR, _MOST_RATE_ERROR = 1e-3, 0.05


class StampedTimeline(NamedTuple):
    sfreq: float
    pauses: tuple[Pause, ...] = ()
    notes: tuple[str, ...] = ()


def timeline_of(path: Path, seconds: Floats, stated: float | None) -> StampedTimeline:
    """`seconds` holds the stamp of each sample, and `stated` the rate in the header, if any."""
    steps = np.diff(seconds)
    if (back := np.flatnonzero(steps < -MOST_STEP_BACK_SECONDS)).size:
        raise SleepearError(
            f"{path}: time runs back by {-steps[back[0]]:.6g} s at sample {back[0] + 2:,}. "
            "Put the rows in the order of recording, or split the file there."
        )
    even_step = _even_step(steps)
    step = even_step or _typical_slope(seconds)
    least = step / 2 if even_step and steps.min() > 0 else _JITTER_SECONDS + _tick(steps)
    for _ in range(2):
        if not 1 / MOST_SFREQ <= step <= 1 / LEAST_SFREQ:
            raise SleepearError(
                f"{path}: its time stamps give no sampling rate. If a spreadsheet has rounded "
                "them, use the file as the device wrote it."
            )
        jumps = _jumps(seconds, steps, step, least)
        edges = [0, *jumps, len(seconds)]
        step = _measured_step(seconds, edges, step)
    sfreq, notes = _rate(path, seconds, edges, step, even_step, stated)

    # Each stretch is placed from the start, so that rounding does not add up over many pauses.
    lag = seconds - np.arange(len(seconds)) / sfreq
    width = max(round(_RECOVERY_SECONDS * sfreq), 1)
    levels = [float(np.median(lag[first:end][:width])) for first, end in pairwise(edges)]
    pauses, shift, error = [], 0, 0.0
    for (first, end), level in zip(pairwise(edges), levels, strict=True):
        if (length := round((level - levels[0]) * sfreq) - shift) > 0:
            pauses.append(Pause(first, length))
            shift += length
        for block in range(first, end, width):
            typical = np.median(lag[block : min(block + width, end)])
            error = max(error, abs(float(typical) - levels[0] - shift / sfreq))
    if error > _HARMLESS_SECONDS:
        notes += (
            f"{path.name}: its time stamps stray up to {error:.1f} s from an even {sfreq:.6g} Hz. "
            "Check the alignment with any scoring.",
        )
    return StampedTimeline(sfreq, tuple(pauses), notes + pause_notes(path, pauses, sfreq))


def _even_step(steps: Floats) -> float | None:
    """The step of stamps that come from a counter and not from a clock on the wall."""
    if not len(steps):
        return None
    median = np.median(steps)
    even = np.abs(steps - median) < 0.02 * median
    # Stamps rounded to milliseconds can look even, but for steps a little longer or shorter.
    rounded = ~even & (np.abs(steps - median) < 0.6 * median)
    return float(steps[even].mean()) if even.mean() > 0.9 and rounded.mean() < 1e-4 else None


def _tick(steps: Floats) -> float:
    """The resolution of stamps that are so coarse that most of them repeat; else zero."""
    moving = steps[steps > 0]
    return float(moving.min()) if 0 < len(moving) < len(steps) / 2 else 0.0


def _typical_slope(seconds: Floats) -> float:
    rows = min(max(len(seconds) // 4, 1), _SLOPE_ROWS)
    slopes = np.diff(seconds[::rows]) / rows
    if not len(slopes):
        return 0.0
    median = np.quantile(slopes, 0.5, method="lower")
    return float(slopes[np.abs(slopes - median) <= 0.15 * abs(median)].mean())


def _jumps(seconds: Floats, steps: Floats, step: float, least: float) -> list[int]:
    """The samples at which the lag rises by `least` or more and stays up."""
    width = max(round(_RECOVERY_SECONDS / step), 1)
    lag = seconds - np.arange(len(seconds)) * step
    jumps = [0]
    for at in (np.flatnonzero(steps > step + least) + 1).tolist():
        if lag[at : at + width].min() - lag[max(at - width, jumps[-1]) : at].min() > least:
            jumps.append(at)
    return jumps[1:]


def _measured_step(seconds: Floats, edges: list[int], rough: float) -> float:
    """Seconds a sample, from the two ends of each stretch."""
    elapsed, rows = 0.0, 0
    for first, end in pairwise(edges):
        if width := min((end - first) // 2, _SLOPE_ROWS):
            elapsed += float(np.mean(seconds[end - width : end] - seconds[first : first + width]))
            rows += end - first - width
    return elapsed / rows if rows and elapsed > 0 else rough


def _rate(
    path: Path,
    seconds: Floats,
    edges: list[int],
    step: float,
    even_step: float | None,
    stated: float | None,
) -> tuple[float, tuple[str, ...]]:
    """The nominal rate, unless the stamps show that it would drift from the clock."""
    measured = 1 / step
    if stated and abs(measured / stated - 1) > _MOST_RATE_ERROR:
        raise SleepearError(
            f"{path} states {stated:g} Hz, but its time stamps give {measured:.5g} Hz. Many "
            "samples were lost, or one of the two is wrong. Correct the file or export it again."
        )
    first, end = max(pairwise(edges), key=lambda stretch: stretch[1] - stretch[0])
    jitter = float(np.ptp(seconds[first:end] - np.arange(end - first) * step))
    counted = float(f"{1 / even_step:.6g}") if even_step else None
    nominal = stated or counted or max(round(measured), 1)
    drift = len(seconds) * abs(step - 1 / nominal)
    tolerance = _HARMLESS_SECONDS if stated or counted else min(2 * jitter, _JITTER_SECONDS)
    # No crystal is this fast: a counter whose stamps were set back still gives the true rate.
    if drift <= tolerance or (counted and measured > nominal * (1 + _MOST_CRYSTAL_ERROR)):
        return float(nominal), ()
    note = f"{path.name} is read at {measured:.7g} Hz, which its time stamps give, not {nominal:g}."
    return measured, (note,) if drift > _HARMLESS_SECONDS else ()
