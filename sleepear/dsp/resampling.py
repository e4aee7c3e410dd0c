"""Change the sampling rate by a ratio of small whole numbers."""

from fractions import Fraction

from scipy import signal

from sleepear.recording import Floats


def resample(samples: Floats, sfreq: float, target: float) -> tuple[Floats, float]:
    """The samples and their true rate, which for an odd `sfreq` is only near the target."""
    ratio = Fraction(target / sfreq).limit_denominator(1000)
    resampled = signal.resample_poly(
        samples, ratio.numerator, ratio.denominator, axis=-1, padtype="line"
    )
    return resampled, float(sfreq * ratio)
