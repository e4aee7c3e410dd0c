"""Remove offset, drift and mains hum, which no denoiser of independent noise can."""

import numpy as np
from scipy import ndimage, signal

from sleepear.dsp import frames
from sleepear.dsp.stretches import by_block, by_stretch
from sleepear.recording import Floats

HIGH_PASS_HERTZ = 0.15
_MAINS_HERTZ = (50, 60)
_NOTCH_WIDTH_HERTZ = 2.0
_HUM_OVER_BACKGROUND = 2.0
# A Gaussian this wide passes what is slower than 0.04 Hz, well below the high-pass.
_DRIFT_SECONDS = 3
_SETTLING_SECONDS, _BLOCK_SECONDS = 30, 1800


def condition(samples: Floats, sfreq: float) -> Floats:
    """Filter without phase shift, each stretch by itself, so that nothing crosses a gap."""
    high_pass = signal.butter(2, HIGH_PASS_HERTZ, "highpass", fs=sfreq, output="sos")
    notches = [
        np.concatenate(signal.iirnotch(hertz, hertz / _NOTCH_WIDTH_HERTZ, sfreq))
        for hertz in hum_frequencies(samples, sfreq)
    ]
    sections = np.vstack([high_pass, *notches])
    settling = round(_SETTLING_SECONDS * sfreq)

    def filtered(piece: Floats, _offset: int) -> Floats:
        piece = piece.astype(np.float64)
        # Mirrored ends stay level only once the slope is gone.
        ends = round(2 * sfreq)
        piece -= np.linspace(piece[:ends].mean(), piece[-ends:].mean(), len(piece))
        padding = min(settling, len(piece) - 1)
        result: Floats = signal.sosfiltfilt(sections, piece, padtype="even", padlen=padding)
        return result

    block = round(_BLOCK_SECONDS * sfreq)
    return by_stretch(lambda part: by_block(filtered, part, block, settling), samples, sfreq)


def drift_of(samples: Floats, sfreq: float) -> Floats:
    """The offset and its slow course, for each stretch by itself. Quicker than a filter."""
    length = round(sfreq)

    def course(stretch: Floats) -> Floats:
        if len(stretch) < 4 * _DRIFT_SECONDS * length:
            return np.full_like(stretch, stretch.mean(dtype=np.float64))
        seconds = stretch[: len(stretch) // length * length].reshape(-1, length)
        levels = seconds.mean(axis=1, dtype=np.float64)
        reach = 4 * _DRIFT_SECONDS
        # Mirrored about its ends, a slope runs on.
        padded = np.pad(levels, reach, "reflect", reflect_type="odd")
        knots = ndimage.gaussian_filter1d(padded, _DRIFT_SECONDS)[reach - 1 : 2 - reach]
        knots = knots.astype(stretch.dtype)
        ramp = np.arange(length, dtype=stretch.dtype) / length
        lines: Floats = knots[:-1, None] + np.diff(knots)[:, None] * ramp
        return lines.ravel()[length // 2 :][: len(stretch)]

    return by_stretch(course, samples, sfreq)


def hum_frequencies(samples: Floats, sfreq: float) -> list[float]:
    """The mains lines that stand out of the spectrum. A notch elsewhere would only cost signal."""
    length = 2 * frames.hop_length(sfreq)
    seconds = samples[: len(samples) // length * length].reshape(-1, length)
    seconds = seconds[:: len(seconds) // 2000 + 1]
    seconds = seconds[np.isfinite(seconds).all(axis=1)]
    if not len(seconds):
        return []
    hertz, power = signal.periodogram(seconds.astype(np.float64), sfreq, "hann", detrend="linear")
    # Hum comes and goes with contact. Each second counts alike, so that no artefact drowns it.
    high = power[:, hertz > 20].mean(axis=1, keepdims=True)
    spectrum = (power / np.where(high > 0, high, 1)).mean(axis=0)
    chance = 1 + 4 / np.sqrt(len(seconds))

    found = []
    for mains in _MAINS_HERTZ:
        # Below twice the mains frequency, the fundamental folds back.
        lines = [min(mains, sfreq - mains), *np.arange(2 * mains, sfreq / 2, mains)[:4]]
        for line in lines:
            distance = np.abs(hertz - line)
            background = np.median(spectrum[(distance > 2) & (distance < 7)])
            if spectrum[distance <= 0.6].max() > _HUM_OVER_BACKGROUND * chance * background:
                found.append(min(float(line), sfreq / 2 - 0.01))
    return sorted(set(found))
