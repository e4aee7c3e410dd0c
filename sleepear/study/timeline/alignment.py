"""Find the offset and the drift between two devices from what both recorded.

The waveforms of ear and scalp are barely coherent, but a movement, a slow wave or a spindle
raises the power of both at once. Each 20 minutes of the scalp's band envelopes is correlated with
the whole of the ear's, and the correlations are summed along every line that a steady drift
could draw through them. The clocks play no part.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal
from scipy.interpolate import CubicSpline

from sleepear.recording import Floats, Recording

MOST_DRIFT = 300e-6
MOST_HOURS = 24
_STEP_SECONDS = 0.5
_BAND_EDGES_HZ = (1, 4, 8, 12, 17, 45)
_FRAMES_AT_ONCE = 4096
# Changes slower than this follow the sleep stage, in which unrelated nights resemble each other.
_TREND_FRAMES = 31
_BLOCK_FRAMES = 2400
_LEAST_MINUTES = 10
_LEAST_FRAMES = round(_LEAST_MINUTES * 60 / _STEP_SECONDS)
_PEAK_FRAMES = 60
# In standard deviations of chance. Unrelated nights reach 4 to 6 somewhere among their lags.
_LEAST_STRENGTH = 8.0
_LEAST_LEAD = 1.3
_LEAST_DRIFT_CHI_SQUARE = 9.0


@dataclass(frozen=True)
class Alignment:
    """The scalp's second ``t`` is the ear's second ``(t - offset) * (1 + drift)``.

    Attributes
    ----------
    strength
        Of the best match, in standard deviations of chance.
    failure
        Why the signals cannot tell, in which case `offset` and `drift` mean nothing.
    stray
        The second of the scalp recording at which the ear clearly lies furthest from this line,
        and by how many seconds, as after lost samples. None if the line holds throughout.
    """

    offset: float = 0.0
    drift: float = 0.0
    strength: float = 0.0
    failure: str = ""
    stray: tuple[float, float] | None = None


class _Correlations(NamedTuple):
    """Blocks by lags. `variances` is what chance would give `sums`, up to a common factor."""

    sums: Floats
    variances: Floats
    centres: Floats  # of the blocks, in frames from `middle`
    middle: float
    first_lag: int


def envelopes(recording: Recording) -> Floats:
    """Bands by half seconds: the quick changes of log power, standardised, and 0 in gaps."""
    powers = _band_powers(recording)
    live = np.all(powers > 0, axis=0)
    if not live.any():
        return np.zeros_like(powers)
    levels = np.log(powers, where=live, out=np.zeros_like(powers))
    share = ndimage.uniform_filter1d(live.astype(np.float32), _TREND_FRAMES)
    levels -= ndimage.uniform_filter1d(levels, _TREND_FRAMES) / np.maximum(share, 1e-3)
    levels *= live
    levels /= np.maximum(levels[:, live].std(axis=1, keepdims=True), 1e-3)
    return np.clip(levels, -3, 4)


def estimate_alignment(scalp: Floats, ear: Floats) -> Alignment:
    """The alignment of two recordings' `envelopes`; the scalp's count up to `MOST_HOURS`."""
    scalp = scalp[:, : round(MOST_HOURS * 3600 / _STEP_SECONDS)]
    for name, each in (("scalp", scalp), ("ear", ear)):
        if np.count_nonzero(each[0]) < _LEAST_FRAMES:
            return Alignment(failure=f"the {name} has under {_LEAST_MINUTES} minutes of signal")
    found = _correlate(scalp, ear)
    # Neighbouring drifts differ by a frame at most, at either end of the night.
    steps = int(np.ceil(MOST_DRIFT * np.abs(found.centres).max()))
    drifts = np.linspace(-MOST_DRIFT, MOST_DRIFT, 2 * steps + 1) if steps else np.zeros(1)
    floor = _variance_floor(scalp, ear)
    level = _along(found, 0.0, floor)
    chance = _chance(level, found.variances.sum(axis=0), floor)
    best, best_drift = level.copy(), np.zeros(len(level))
    for drift in drifts:
        scores = _along(found, drift, floor)
        best_drift[scores > best] = drift
        np.maximum(best, scores, out=best)
    peak = int(best.argmax())
    strength = float(best[peak] / chance)
    rival = best[np.abs(np.arange(len(best)) - peak) > _PEAK_FRAMES].max() / chance
    if strength < _LEAST_STRENGTH:
        return Alignment(strength=strength, failure="they share no clear movements or slow waves")
    if strength < _LEAST_LEAD * rival and not _in_turns(found, floor, chance):
        return Alignment(strength=strength, failure="they match about equally at several offsets")
    lag, drift = _refine(found, peak, best_drift[peak], strength)
    stray = _stray(found, lag + drift * found.centres, floor, chance)
    # A frame's time is that of its centre, half a second after its start.
    ear_at_zero = (lag + found.first_lag - drift * (found.middle + 1)) * _STEP_SECONDS
    offset = round(-ear_at_zero / (1 + drift), 2) + 0.0
    return Alignment(offset, round(drift, 7) + 0.0, strength, stray=stray)


def _band_powers(recording: Recording) -> Floats:
    """The band powers of one-second frames; NaN or 0 where a frame has a gap or is flat."""
    width, step = round(recording.sfreq), _STEP_SECONDS * recording.sfreq
    count = max(int((len(recording.samples) - width - 1) // step) + 1, 0)
    powers = np.zeros((len(_BAND_EDGES_HZ) - 1, count), np.float32)
    window = signal.get_window("hann", width).astype(np.float32)
    for first in range(0, count, _FRAMES_AT_ONCE):
        starts = np.rint(np.arange(first, min(first + _FRAMES_AT_ONCE, count)) * step).astype(int)
        # Differences are free of the electrode's offset, and weigh a band's bins about equally.
        slopes = np.diff(recording.samples[starts[0] : starts[-1] + width + 1]).astype(np.float32)
        frames = sliding_window_view(slopes, width)[starts - starts[0]]
        spectra = np.abs(fft.rfft(frames * window)[:, : _BAND_EDGES_HZ[-1]]) ** 2
        powers[:, first : first + len(starts)] = np.add.reduceat(spectra, _BAND_EDGES_HZ[:-1], 1).T
    return powers


def _correlate(scalp: Floats, ear: Floats) -> _Correlations:
    def spectra(bands: Floats) -> tuple[Floats, Floats]:
        return fft.rfft(bands, size), fft.rfft((bands**2).sum(axis=0), size)

    length = scalp.shape[1]
    edges = np.linspace(0, length, -(-length // _BLOCK_FRAMES) + 1).astype(int)
    size = fft.next_fast_len(ear.shape[1] + _BLOCK_FRAMES, real=True)
    ear_bands, ear_energy = spectra(ear)
    sums, variances = np.zeros((2, len(edges) - 1, length + ear.shape[1] - 1), np.float32)
    for row, (first, end) in enumerate(pairwise(edges)):
        bands, energy = spectra(scalp[:, first:end][:, ::-1])
        count = ear.shape[1] + end - first - 1
        lags = slice(length - end, length - end + count)
        sums[row, lags] = fft.irfft((bands * ear_bands).sum(axis=0), size)[:count]
        # With this variance, one large movement that meets another by chance counts for little.
        variances[row, lags] = fft.irfft(energy * ear_energy, size)[:count]
    centres = (edges[:-1] + edges[1:]) / 2
    return _Correlations(sums, variances, centres - length / 2, length / 2, 1 - length)


def _variance_floor(scalp: Floats, ear: Floats) -> float:
    """The variance of two minutes, so that lags with hardly any overlap score little."""
    return float(len(scalp) * len(ear) * 120 / _STEP_SECONDS)


def _along(found: _Correlations, drift: float, floor: float) -> Floats:
    """The score of each lag at the middle of the night, for one drift."""
    lags = found.sums.shape[1]
    total, variance = np.zeros(lags, np.float32), np.full(lags, floor, np.float32)
    for row, shift in enumerate(np.rint(drift * found.centres).astype(int)):
        taken = slice(max(shift, 0), lags + min(shift, 0))
        given = slice(max(-shift, 0), lags + min(-shift, 0))
        total[given] += found.sums[row, taken]
        variance[given] += found.variances[row, taken]
    return total / np.sqrt(variance)


def _chance(scores: Floats, variances: Floats, floor: float) -> float:
    """The standard deviation of wrong lags, among those at which the signals overlap well."""
    overlapping = variances >= variances.max() / 4
    return max(1.4826 * float(np.median(np.abs(scores[overlapping]))), 1 / floor)


def _refine(found: _Correlations, peak: int, drift: float, strength: float) -> tuple[float, float]:
    """The lag, between frames, and the drift; no drift unless the signals clearly show one."""
    reach = max(np.abs(found.centres).max(), 1)
    drifts = np.append(
        0.0, np.clip(drift + np.linspace(-2, 2, 81) / reach, -MOST_DRIFT, MOST_DRIFT)
    )
    margin = 3 + int(MOST_DRIFT * reach)
    lags = peak + np.arange(-10 * margin, 10 * margin + 1) / 10
    near = np.arange(peak - 2 * margin, peak + 2 * margin + 1)
    totals = np.zeros((len(drifts), len(lags)))
    for sums, centre in zip(found.sums, found.centres, strict=True):
        totals += CubicSpline(near, sums.take(near, mode="clip"))(lags + drifts[:, None] * centre)
    gain = strength**2 * (1 - (max(totals[0].max(), 0) / totals.max()) ** 2)
    row = int(totals.max(axis=1).argmax()) if gain > _LEAST_DRIFT_CHI_SQUARE else 0
    return float(lags[totals[row].argmax()]), float(drifts[row])


def _clear_peaks(found: _Correlations, floor: float, chance: float) -> dict[int, int]:
    """The lag of each block that can tell by itself."""
    peaks = {}
    for row, (sums, variances) in enumerate(zip(found.sums, found.variances, strict=True)):
        scores = sums / np.sqrt(variances + floor) / chance
        peak = int(scores.argmax())
        height = scores[peak]
        scores[max(peak - 2, 0) : peak + 3] = 0
        if height >= max(_LEAST_STRENGTH, _LEAST_LEAD * scores.max()):
            peaks[row] = peak
    return peaks


def _in_turns(found: _Correlations, floor: float, chance: float) -> bool:
    """Whether rival offsets hold for a part of the night each, unlike a repeating noise's."""
    return len(_clear_peaks(found, floor, chance)) >= 2


def _stray(
    found: _Correlations, line: Floats, floor: float, chance: float
) -> tuple[float, float] | None:
    misses = {
        row: float(abs(peak - line[row])) * _STEP_SECONDS
        for row, peak in _clear_peaks(found, floor, chance).items()
    }
    if max(misses.values(), default=0) <= 1:
        return None
    row = max(misses, key=misses.__getitem__)
    return float(found.middle + found.centres[row]) * _STEP_SECONDS, misses[row]
