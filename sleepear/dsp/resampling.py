"""Change the sampling rate by a ratio of small whole numbers, and limit the band as MNE does."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from sleepear.dsp.stretches import chunks
from sleepear.recording import Floats

# SciPy's filter reaches this many samples, at the lower of the two rates, to each side.
_REACH = 10
_CHUNK_SAMPLES = 2**17  # stays in the processor's cache


def resample(samples: Floats, sfreq: float, target: float) -> tuple[Floats, float]:
    """The samples and their true rate, which for an odd `sfreq` is only near the target."""
    ratio = _ratio(sfreq, target)
    resampled = signal.resample_poly(
        samples, ratio.numerator, ratio.denominator, axis=-1, padtype="line"
    )
    return resampled, float(sfreq * ratio)


def resample_night(samples: Floats, sfreq: float, target: float) -> tuple[Floats, float]:
    """What `resample` returns, for one row whose gaps become zero.

    On hours of signal it is nearly four times as quick, which saves 5% of scoring a night.
    """
    ratio = _ratio(sfreq, target)
    matrix = _resampling_matrix(ratio).astype(samples.dtype)
    block = len(matrix) // 3
    padded = np.pad(samples, (block, block + -len(samples) % block))
    padded[np.isnan(padded)] = 0
    # Past its ends the signal runs on along the line through them.
    first, end = block, block + len(samples)
    slope = (padded[end - 1] - padded[first]) / max(len(samples) - 1, 1)
    padded[:first] = padded[first] + slope * np.arange(-first, 0)
    padded[end:] = padded[end - 1] + slope * np.arange(1, len(padded) - end + 1)
    rows = sliding_window_view(padded, 3 * block)[::block]
    parts = [chunk.copy() @ matrix for chunk in chunks(rows, _CHUNK_SAMPLES // len(matrix) + 1)]
    return np.concatenate(parts).ravel()[: math.ceil(len(samples) * ratio)], float(sfreq * ratio)


def band_passed(
    samples: Floats, sfreq: float, band: tuple[float, float], transition: float | str = "auto"
) -> Floats:
    """The samples through MNE's FIR filter, whose `transition` bands are this many Hz wide.

    The pretrained stagers were trained on its default.
    """
    import mne

    widths = {"l_trans_bandwidth": transition, "h_trans_bandwidth": transition}
    taps = mne.filter.create_filter(None, sfreq, *band, **widths, verbose="error")
    # Overlap-save. The first and last sample come out as zero but for rounding, whose sign then
    # counts as a zero crossing: another routine would change the features of stored bundles.
    length, overlap = fft.next_fast_len(8 * len(taps), real=True), len(taps) - 1
    step, response = length - overlap, fft.rfft(taps, length)
    ends = overlap // 2, overlap // 2 + -len(samples) % step
    padded = np.pad(samples.astype(np.float64), ends, mode="reflect", reflect_type="odd")
    rows = chunks(sliding_window_view(padded, length)[::step], _CHUNK_SAMPLES // length + 1)
    filtered = [fft.irfft(fft.rfft(each) * response, length)[:, overlap:] for each in rows]
    return np.concatenate(filtered).ravel()[: len(samples)]


def _ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(1000)


@lru_cache(maxsize=4)
def _resampling_matrix(ratio: Fraction) -> Floats:
    """What each sample of three blocks gives to the output of the middle one."""
    up, down = ratio.numerator, ratio.denominator
    periods = _REACH // min(up, down) + 1
    responses: Floats = signal.resample_poly(np.eye(3 * periods * down), up, down, axis=1)
    return responses[:, periods * up : 2 * periods * up].copy()
