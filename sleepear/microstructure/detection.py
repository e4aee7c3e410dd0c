"""Find spindles and slow waves with YASA, by thresholds that the signal itself sets.

Events are sought in all usable epochs, so that any hypnogram can choose among them afterwards.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from sleepear.dsp.resampling import band_passed
from sleepear.microstructure.traces import EPOCH_SAMPLES, SFREQ, Trace
from sleepear.recording import Floats, Integers, Mask

SPINDLE_HERTZ, SLOW_HERTZ = (12, 15), (0.3, 1.5)
_SPINDLE_TRANSITION_HERTZ, _SLOW_TRANSITION_HERTZ = 1.5, 0.2  # of the filters in YASA's detectors
SPINDLE_RMS_SDS = 1.5  # YASA's default
# YASA caps its RMS threshold here. A signal that is scaled to the cap gets the threshold we choose.
_YASA_RMS_CAP = 10.0
# YASA's least amplitudes of a slow wave on the scalp, in µV, are kept in proportion.
_YASA_TROUGH, _YASA_PEAK, _YASA_PEAK_TO_PEAK = 40, 10, 75
# Steady Gaussian noise gives a wave of this many times its quiet RMS less than once in 10 minutes.
SLOW_WAVE_TIMES_QUIET, QUIET_PERCENTILE = 7.5, 25
# A larger one is taken for movement. YASA's own limit of 4.7 would cut off the deepest sleep.
LARGEST_TIMES_LEAST = 10
# Filters ring at the edge of a gap.
_GAP_MARGIN_SECONDS = 1
_HALF_A_WAVE = SFREQ // 2
# Brings a correlation to the size of the other two cues of polarity.
_COUPLING_WEIGHT = 4
SPINDLE_LAGS, SLOW_WAVE_LAGS = np.arange(-75, 76), np.arange(-150, 151, 4)

# Our columns, and YASA's.
SPINDLE_COLUMNS = {
    "onset": "Start",
    "duration": "Duration",
    "peak": "Peak",
    "amplitude": "Amplitude",
    "frequency": "Frequency",
    "relative_power": "RelPower",
}
SLOW_WAVE_COLUMNS = {
    "onset": "Start",
    "duration": "Duration",
    "peak": "NegPeak",
    "amplitude": "PTP",
    "frequency": "Frequency",
    "slope": "Slope",
    "sigma_phase": "PhaseAtSigmaPeak",
    "ndpac": "ndPAC",
}
TIMES = ("onset", "peak")
_MICROVOLTS = ("amplitude", "slope")


@dataclass(frozen=True, eq=False)
class Events:
    """`columns` has a value for each event, and `waveforms` the signal around its peak."""

    columns: dict[str, Floats]
    waveforms: Floats

    def __len__(self) -> int:
        return len(self.waveforms)

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    def where(self, kept: Mask) -> "Events":
        return Events(
            {name: all_[kept] for name, all_ in self.columns.items()}, self.waveforms[kept]
        )

    def later_by(self, seconds: float | Floats) -> "Events":
        return Events(self.columns | {name: self[name] + seconds for name in TIMES}, self.waveforms)


@dataclass(frozen=True, eq=False)
class Detection:
    """The thresholds are in µV, and None without signal. If `inverted`, it was turned over."""

    spindles: Events
    slow_waves: Events
    spindle_rms: float | None = None
    slow_wave_amplitude: float | None = None
    inverted: bool = False


def detect(trace: Trace) -> Detection:
    """The same events whatever the gain and the sign of the signal."""
    positions = np.flatnonzero(np.isfinite(trace.samples))
    samples = trace.samples[positions].astype(np.float64)
    if len(samples) < EPOCH_SAMPLES / 2 or not samples.any():
        return Detection(
            _events(None, SPINDLE_COLUMNS, samples, 1, SPINDLE_LAGS),
            _events(None, SLOW_WAVE_COLUMNS, samples, 1, SLOW_WAVE_LAGS),
        )
    nrem = trace.nrem[positions // EPOCH_SAMPLES]
    if not nrem.any():
        nrem = ~nrem
    sigma = band_passed(samples, SFREQ, SPINDLE_HERTZ, _SPINDLE_TRANSITION_HERTZ)
    inverted = _is_upside_down(band_passed(samples, SFREQ, (0.5, 4))[nrem], sigma[nrem])
    upright = -samples if inverted else samples
    rms, amplitude = _spindle_threshold(sigma, nrem), _slow_wave_threshold(samples)
    spindles, slow_waves = _spindles(upright, rms), _slow_waves(upright, amplitude)
    return Detection(
        _across_gaps(spindles, positions),
        _across_gaps(slow_waves, positions),
        rms,
        amplitude,
        inverted,
    )


def _is_upside_down(delta: Floats, sigma: Floats) -> bool:
    """Whether NREM sleep, given in these two bands, is inverted; the opposite for its negative.

    An ear derivation has no agreed polarity. Upright, troughs are sharper than crests, a large wave
    begins downwards, and sigma activity rides on the crests. Of 18 people who were recorded alike,
    each cue misjudged one to three and their sum none. Clipping keeps an artefact from deciding.
    """
    wave = np.clip(delta / delta.std(), -3, 3)
    wave = (wave - wave.mean()) / wave.std()
    power = ndimage.uniform_filter1d(wave**2, _HALF_A_WAVE)
    growth = np.roll(power, -_HALF_A_WAVE) - np.roll(power, _HALF_A_WAVE)
    activity = np.minimum(np.abs(sigma), 4 * np.median(np.abs(sigma)))
    sharp_crests, begins_upwards = np.mean(wave**2 * wave), np.mean(wave * growth)
    sigma_on_crests = _COUPLING_WEIGHT * np.corrcoef(wave, activity)[0, 1]
    return bool(sharp_crests + begins_upwards > sigma_on_crests)


def _spindle_threshold(sigma: Floats, nrem: Mask) -> float:
    """What YASA would take if it were given these epochs, without its cap in microvolts."""
    from yasa.others import moving_transform, trimbothstd

    rms = moving_transform(sigma, sf=SFREQ, window=0.3, step=0.1, method="rms", interp=True)[1]
    return float(rms[nrem].mean() + SPINDLE_RMS_SDS * trimbothstd(rms[nrem], cut=0.1))


def _slow_wave_threshold(samples: Floats) -> float:
    """The least peak-to-peak amplitude of a slow wave, which the quiet epochs set.

    A percentile of the waves themselves would find some in any noise.
    """
    slow = band_passed(samples, SFREQ, SLOW_HERTZ, _SLOW_TRANSITION_HERTZ)
    pieces = np.array_split(slow, max(len(slow) // EPOCH_SAMPLES, 1))
    return SLOW_WAVE_TIMES_QUIET * float(np.percentile([p.std() for p in pieces], QUIET_PERCENTILE))


def _spindles(samples: Floats, rms: float) -> Events:
    from yasa import spindles_detect

    scale = _YASA_RMS_CAP / rms
    found = spindles_detect(
        samples * scale, SFREQ, freq_sp=SPINDLE_HERTZ, thresh={"rms": np.inf}, verbose="critical"
    )
    return _events(found, SPINDLE_COLUMNS, samples, scale, SPINDLE_LAGS)


def _slow_waves(samples: Floats, amplitude: float) -> Events:
    from yasa import sw_detect

    scale, largest = _YASA_PEAK_TO_PEAK / amplitude, LARGEST_TIMES_LEAST * _YASA_PEAK_TO_PEAK
    found = sw_detect(
        samples * scale,
        SFREQ,
        freq_sw=SLOW_HERTZ,
        amp_neg=(_YASA_TROUGH, largest),
        amp_pos=(_YASA_PEAK, largest),
        amp_ptp=(_YASA_PEAK_TO_PEAK, largest),
        coupling=True,
        verbose="critical",
    )
    return _events(found, SLOW_WAVE_COLUMNS, samples, scale, SLOW_WAVE_LAGS)


def _events(
    found: Any, names: Mapping[str, str], samples: Floats, scale: float, lags: Integers
) -> Events:
    """The events in µV, from what YASA found in `samples` times `scale`; it gives None for none."""
    if found is None:
        return Events({name: np.zeros(0) for name in names}, np.zeros((0, len(lags)), np.float32))
    table = found.summary()
    columns = {
        ours: table[theirs].to_numpy(np.float64) / (scale if ours in _MICROVOLTS else 1)
        for ours, theirs in names.items()
    }
    around = samples.take(np.rint(columns["peak"] * SFREQ).astype(int)[:, None] + lags, mode="clip")
    return Events(columns, (around - around.mean(axis=1, keepdims=True)).astype(np.float32))


def _across_gaps(events: Events, positions: Integers) -> Events:
    """Events found in a signal whose gaps were cut out, at their true times; none near a gap.

    `positions` holds the true place of each sample of that signal.
    """
    first = np.rint(events["onset"] * SFREQ).astype(int)
    last = first + np.rint(events["duration"] * SFREQ).astype(int)
    margin = _GAP_MARGIN_SECONDS * SFREQ
    skipped = positions - np.arange(len(positions))
    before, after = (skipped.take(at, mode="clip") for at in (first - margin, last + margin))
    return events.later_by(before / SFREQ).where(before == after)
