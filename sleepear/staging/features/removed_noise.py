"""Features of what a denoiser took out: muscle and eye activity tell wake from REM."""

import numpy as np
import pandas as pd

from sleepear.dsp import frames
from sleepear.dsp.epochs import epoch_edges
from sleepear.dsp.frames import TINY
from sleepear.dsp.stretches import chunks
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Floats, Mask
from sleepear.staging.features.yasa import with_context

_BANDS = {"slow": (0.5, 4.5), "middle": (4.5, 15.5), "fast": (15.5, 45.5), "muscle": (30.5, 112)}
REMOVED_BANDS = np.array(list(_BANDS.values()))
_CHUNK_EPOCHS = 16  # stays in the processor's cache


def removed_noise_features(
    removed: Floats, sfreq: float, typical: Floats, good: Mask
) -> pd.DataFrame:
    """One row for each good epoch, in dB over the night's `typical` power in `REMOVED_BANDS`."""
    means = frames.band_means(frames.frequencies(sfreq), REMOVED_BANDS)
    starts, parts = epoch_edges(len(good), sfreq)[:-1][good], []
    length = int(EPOCH_SECONDS * sfreq)
    whole = np.pad(removed, (0, max(starts[-1] + length - len(removed), 0)), "reflect")
    for chunk in chunks(starts, _CHUNK_EPOCHS):
        epochs = np.lib.stride_tricks.sliding_window_view(whole, length)[chunk]
        epochs[np.isnan(epochs)] = 0
        seconds = np.sort(frames.density(frames.analyse(epochs, sfreq), sfreq) @ means, axis=1)
        # The quiet seconds show the tone, and the loudest a movement.
        parts.append(seconds[:, [seconds.shape[1] // 5, -3]])
    levels = 10 * np.log10(np.concatenate(parts) / (typical + TINY) + 1e-3)
    names = [f"removed_{band}_{part}" for part in ("tone", "peak") for band in _BANDS]
    own = pd.DataFrame(levels.reshape(len(levels), -1), np.flatnonzero(good), names)
    return with_context(own.reindex(range(len(good))), good)[good].filter(like="removed_")
