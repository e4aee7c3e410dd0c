"""YASA's 65 features of one EEG channel, for a night in which some epochs are lost.

They are computed for all epochs at once, and a test holds them equal to YASA's own. Going through
YASA costs every process six seconds of compiling, and lets lost epochs into its rolling averages.
"""

import numpy as np
import pandas as pd
from scipy import fft, integrate, signal, special

from sleepear.dsp.epochs import epoch_edges
from sleepear.dsp.resampling import band_passed, resample_night
from sleepear.dsp.stretches import chunks
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Mask

SFREQ = 100
EPOCH_SAMPLES = SFREQ * EPOCH_SECONDS
_BANDS = {
    "sdelta": (0.4, 1),
    "fdelta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "sigma": (12, 16),
    "beta": (16, 30),
}
_PASS_BAND = (0.4, 30)
_WELCH_SAMPLES, _HIGUCHI_LAGS = 5 * SFREQ, 10
_CHUNK_EPOCHS = 32  # stays in the processor's cache


def to_epochs(samples: Floats, sfreq: float, epochs: int) -> Floats:
    """A conditioned signal at 100 Hz, one epoch a row, with zeros in its gaps."""
    resampled, rate = resample_night(samples, sfreq, SFREQ)
    # Each epoch is cut at its own time, so a rate such as 199.98 Hz does not drift off the grid.
    starts = epoch_edges(epochs, rate)[:-1]
    padded = np.pad(resampled, (0, max(starts[-1] + EPOCH_SAMPLES - len(resampled), 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, EPOCH_SAMPLES)[starts]


def yasa_features(epochs: Floats, good: Mask) -> pd.DataFrame:
    """One row for each epoch. Lost epochs take no part in averages over time or in scaling."""
    filtered = band_passed(epochs[good].ravel(), SFREQ, _PASS_BAND).reshape(-1, EPOCH_SAMPLES)
    parts = [
        _shape(chunk) | _spectrum(chunk) | _complexity(chunk)
        for chunk in chunks(filtered, _CHUNK_EPOCHS)
    ]
    columns = {f"eeg_{name}": np.concatenate([each[name] for each in parts]) for name in parts[0]}
    own = pd.DataFrame(columns, np.flatnonzero(good), dtype=float)
    return with_context(own.reindex(range(len(good))), good)


def with_context(own: pd.DataFrame, good: Mask) -> pd.DataFrame:
    """Add YASA's two rolling averages of each column, scaled over the night, and the time."""
    centred = own.rolling(15, center=True, min_periods=1, win_type="triang").mean()
    past = own.rolling(4, min_periods=1).mean()
    hours = np.arange(len(own)) * EPOCH_SECONDS / 3600
    times = pd.DataFrame({"time_hour": hours, "time_norm": hours / (hours[-1] or 1)})
    parts = [own, _scaled(centred, good, "_c7min_norm"), _scaled(past, good, "_p2min_norm"), times]
    return pd.concat(parts, axis=1).sort_index(axis=1).astype(np.float32)


def _scaled(table: pd.DataFrame, good: Mask, suffix: str) -> pd.DataFrame:
    low, middle, high = np.percentile(table[good], [5, 50, 95], axis=0)
    return ((table - middle) / np.where(high - low > 1e-14, high - low, 1)).add_suffix(suffix)


def _shape(epochs: Floats) -> dict[str, Floats]:
    centred, slope = epochs - epochs.mean(axis=1, keepdims=True), np.diff(epochs)
    squared = centred * centred
    variance, slope_variance = squared.mean(axis=1), slope.var(axis=1)
    mobility = np.sqrt(slope_variance / variance)
    ordered = np.sort(epochs.astype(np.float32))  # twice as quick, and features are this precise
    lower, upper = (_quantile(ordered, share) for share in (0.25, 0.75))
    return {
        "std": np.sqrt(variance * EPOCH_SAMPLES / (EPOCH_SAMPLES - 1)),
        "iqr": upper - lower,
        "skew": np.vecdot(squared, centred) / EPOCH_SAMPLES / variance**1.5,
        "kurt": np.vecdot(squared, squared) / EPOCH_SAMPLES / variance**2 - 3,
        "nzc": np.diff(epochs < 0).sum(axis=1),
        "hmob": mobility,
        "hcomp": np.sqrt(np.diff(slope).var(axis=1) / slope_variance) / mobility,
    }


def _quantile(ordered: Floats, share: float) -> Floats:
    """As NumPy's, for rows that are sorted already."""
    below, part = divmod(share * (ordered.shape[1] - 1), 1)
    between: Floats = ordered[:, int(below) : int(below) + 2] @ np.array([1 - part, part])
    return between


def _spectrum(epochs: Floats) -> dict[str, Floats]:
    """Welch's method with the median of eleven Hamming windows."""
    hertz = fft.rfftfreq(_WELCH_SAMPLES, 1 / SFREQ)
    window = signal.get_window("hamming", _WELCH_SAMPLES)
    pieces = np.lib.stride_tricks.sliding_window_view(epochs, _WELCH_SAMPLES, axis=1)
    pieces = pieces[:, :: _WELCH_SAMPLES // 2]
    spectra = fft.rfft((pieces - pieces.mean(axis=2, keepdims=True)) * window)
    median = np.sort(spectra.real**2 + spectra.imag**2, axis=1)[:, 5]
    median_of_exponentials = sum(1 / rank for rank in range(6, 12))
    density = 2 * median / (median_of_exponentials * SFREQ * (window**2).sum())

    def within(low: float, high: float) -> Floats:
        inside: Floats = density[:, (hertz >= low) & (hertz <= high)]
        return inside

    total = integrate.simpson(within(*_PASS_BAND))
    share = {name: integrate.simpson(within(*band)) / total for name, band in _BANDS.items()}
    delta = share["sdelta"] + share["fdelta"]
    return share | {
        "dt": delta / share["theta"],
        "ds": delta / share["sigma"],
        "db": delta / share["beta"],
        "at": share["alpha"] / share["theta"],
        "abspow": integrate.trapezoid(within(*_PASS_BAND), dx=hertz[1]),
    }


def _complexity(epochs: Floats) -> dict[str, Floats]:
    length = EPOCH_SAMPLES
    falls = (epochs[:, 1:] < epochs[:, :-1]).view(np.uint8)
    turns = (falls[:, 1:] != falls[:, :-1]).sum(axis=1)
    orders = 4 * falls[:, :-1] + 2 * falls[:, 1:] + (epochs[:, 2:] < epochs[:, :-2])
    shares = np.array([np.bincount(row, minlength=8) for row in orders]) / (length - 2)

    lags = np.arange(1, _HIGUCHI_LAGS + 1)
    curves = []
    for lag in lags:
        phase = np.arange(length - lag) % lag
        weights = (length - 1) / (np.bincount(phase)[phase] * lag**3)
        curves.append(np.abs(epochs[:, lag:] - epochs[:, :-lag]) @ weights)
    return {
        "perm": special.entr(shares).sum(axis=1) / np.log(6),
        "higuchi": np.polyfit(-np.log(lags), np.log(curves), 1)[0],
        "petrosian": np.log(length) / np.log(length**2 / (length + 0.4 * turns)),
    }
