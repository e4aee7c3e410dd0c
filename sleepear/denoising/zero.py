"""iPSD-Zero for a whole recording: one partition, and a network fitted to that recording alone.

`fit` ranks the partitions by the loss of the best linear filter of the network's reach, which has
a closed form, and then fits one network. `fit_plain` runs the paper's Algorithm 2 in its place.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from sleepear.denoising.paper.algorithm2 import ARMS, MOST_PULLS, WINDOW, denoiser_for, ipsd_zero
from sleepear.denoising.paper.network import REACH, local_spread
from sleepear.denoising.paper.partitions import half_positions
from sleepear.denoising.settings import SEGMENT_SECONDS
from sleepear.dsp.stretches import evenly_spaced
from sleepear.recording import Floats, runs

# Of a long recording the network sees this many samples, in short pieces from all over it.
_MOST_SAMPLES, _SHORT_PIECE = 40_960, 640


def fit(samples: Floats, sfreq: float) -> Callable[[Floats, float], Floats]:
    """The denoiser for this recording, in which gaps are NaN."""
    pieces = training_pieces(samples, sfreq)
    return denoiser_for(pieces, int(linear_rewards(pieces).argmax()))


def fit_plain(
    samples: Floats, sfreq: float, most_pulls: int = MOST_PULLS
) -> Callable[[Floats, float], Floats]:
    """The denoiser by Algorithm 2, which fits a fresh network for every pull of lil'UCB."""
    return ipsd_zero(training_pieces(samples, sfreq), most_pulls)


def training_pieces(samples: Floats, sfreq: float) -> Tensor:
    """Rows of whole windows, spread over all stretches and scaled as the network will see them."""
    stretches = runs(np.isfinite(samples))
    lengths = np.sort(stretches[:, 1] - stretches[:, 0])
    # Half of the signal or more lies in stretches at least this long.
    typical = lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]
    wanted = _SHORT_PIECE if lengths.sum() > _MOST_SAMPLES else round(SEGMENT_SECONDS * sfreq)
    length = int(min(typical, wanted)) // WINDOW * WINDOW

    scaled, starts = samples.astype(np.float32), []
    for first, end in stretches:
        scaled[first:end] /= local_spread(samples[first:end], sfreq)
        if end - first >= length:
            starts.append(np.linspace(first, end - length, round((end - first) / length)))
    rows = np.lib.stride_tricks.sliding_window_view(scaled, length)[
        np.concatenate(starts).astype(int)
    ]
    varies = np.ptp(rows, axis=1) > 0
    rows = rows[varies] if varies.any() else rows
    return torch.from_numpy(rows[evenly_spaced(len(rows), max(_MOST_SAMPLES // length, 1))])


def linear_rewards(pieces: Tensor) -> Floats:
    """For each partition, minus the least full loss that a linear filter can reach."""

    def taps(signals: Tensor) -> Tensor:
        return torch.nn.functional.pad(signals, (REACH, REACH)).unfold(-1, 2 * REACH + 1, 1)

    signals = pieces.double()
    whole, rewards = taps(signals), np.empty(ARMS)
    for arm in range(ARMS):
        left, right = half_positions(torch.full((signals.shape[-1] // WINDOW,), arm), WINDOW)
        halves = torch.cat([taps(signals[:, left]), taps(signals[:, right])]).flatten(0, 1)
        drift = halves - torch.cat([whole[:, left], whole[:, right]]).flatten(0, 1)
        targets = torch.cat([signals[:, right], signals[:, left]]).flatten()
        gram, moments = halves.T @ halves + drift.T @ drift, halves.T @ targets
        explained = moments @ torch.linalg.pinv(gram, hermitian=True) @ moments
        rewards[arm] = 2 * (explained - targets @ targets).item() / len(targets)
    return rewards
