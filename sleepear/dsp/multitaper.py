"""The multitaper spectrum of each epoch, for people to look at."""

import numpy as np
from scipy import fft
from scipy.signal.windows import dpss

from sleepear.dsp.epochs import epoch_edges
from sleepear.dsp.stretches import chunks
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Mask

_WINDOW_SECONDS, _TIME_BANDWIDTH, _TAPERS = 5, 2, 3
_BINS, _CHUNK_EPOCHS = 112, 30
# Each bin is the mean of two of a window's, from the third on.
BIN_HERTZ = 2 / _WINDOW_SECONDS
HERTZ = np.round(BIN_HERTZ * (np.arange(_BINS) + 1.25), 1)


def multitaper_decibels(samples: Floats, sfreq: float, usable: Mask) -> Floats:
    """Epochs by `HERTZ`, in dB re 1 µV²/Hz; NaN for epochs that are not usable."""
    length, windows = round(_WINDOW_SECONDS * sfreq), EPOCH_SECONDS // _WINDOW_SECONDS
    tapers = dpss(length, _TIME_BANDWIDTH, _TAPERS).astype(np.float32)
    edges, epochs = epoch_edges(len(usable), sfreq), np.flatnonzero(usable)
    decibels = np.full((len(usable), _BINS), np.nan, np.float32)
    for chunk in chunks(epochs, _CHUNK_EPOCHS):
        rows = np.full((len(chunk), windows * length), np.nan, np.float32)
        for row, start in zip(rows, edges[chunk], strict=True):
            piece = samples[start : start + len(row)]
            row[: len(piece)] = piece
        gaps = np.isnan(rows)
        rows[gaps] = 0
        tapered = rows.reshape(len(chunk), windows, 1, length) * tapers
        power = np.abs(fft.rfft(tapered)[..., 2 : 2 + 2 * _BINS]).astype(np.float64) ** 2
        density = power.mean(axis=(1, 2)).reshape(len(chunk), _BINS, 2).mean(axis=2) * 2 / sfreq
        decibels[chunk] = 10 * np.log10(density / (1 - gaps.mean(axis=1, keepdims=True)) + 1e-12)
    return decibels
