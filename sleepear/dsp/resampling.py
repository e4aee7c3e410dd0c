"""Change the sampling rate by a ratio of small whole numbers, and limit the band as MNE does."""

from fractions import Fraction

import numpy as np
from scipy import signal

from sleepear.recording import Floats


def resample(samples: Floats, sfreq: float, target: float) -> tuple[Floats, float]:
    """The samples and their true rate, which for an odd `sfreq` is only near the target."""
    ratio = Fraction(target / sfreq).limit_denominator(1000)
    resampled = signal.resample_poly(
        samples, ratio.numerator, ratio.denominator, axis=-1, padtype="line"
    )
    return resampled, float(sfreq * ratio)


def band_passed(samples: Floats, sfreq: float, band: tuple[float, float]) -> Floats:
    """Through MNE's default filter, on which the pretrained stagers were trained."""
    import mne

    taps = mne.filter.create_filter(None, sfreq, *band, verbose="error")
    padded = np.pad(samples.astype(np.float64), len(taps) // 2, mode="reflect", reflect_type="odd")
    filtered: Floats = signal.oaconvolve(padded, taps, mode="valid")
    return filtered
