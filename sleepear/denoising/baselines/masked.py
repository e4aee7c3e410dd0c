"""Masked self-supervision: predict hidden samples, and agree between two maskings."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from sleepear.denoising.paper.network import local_spread
from sleepear.denoising.settings import SEGMENT_SECONDS
from sleepear.denoising.training.segments import NoisySegments
from sleepear.dsp.stretches import by_block, spread_pieces
from sleepear.recording import Floats

_WIDTH, _DILATIONS = 24, (1, 2, 4, 8, 16)
# A run is hidden, not one sample: its neighbours would give muscle noise away.
_SPAN, _PERIOD = 4, 12
_CONSISTENCY = 0.1
_LEARNING_RATE, _BATCH = 1e-2, 8
_STEPS_FOR_A_RECORDING, _PIECES = 300, 500
# Both are multiples of the period, so that the masks run on from block to block.
_BLOCK, _MARGIN = 2400, 48


class MaskedNetwork(nn.Module):
    """Dilated residual convolutions over the visible samples and the mask."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__()
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            self.first = nn.Conv2d(2, _WIDTH, (1, 9), padding=(0, 4))
            self.middle = nn.ModuleList(
                nn.Conv2d(_WIDTH, _WIDTH, (1, 3), padding=(0, step), dilation=(1, step))
                for step in _DILATIONS
            )
            self.last = nn.Conv2d(_WIDTH, 1, 1)

    def forward(self, signals: Tensor, hidden: Tensor) -> Tensor:
        # As channels-last images, the convolutions run faster on a CPU.
        views = torch.stack([signals * (1 - hidden), hidden], dim=-1)
        features = self.first(views[:, None].permute(0, 3, 1, 2))
        for layer in self.middle:
            features = features + layer(features.relu())
        predicted: Tensor = self.last(features)[:, 0, 0]
        return predicted


def fit(samples: Floats, sfreq: float) -> Callable[[Floats, float], Floats]:
    """Train on one recording, in which gaps are NaN."""
    present = samples[np.isfinite(samples)]
    if len(present) < _PERIOD:
        return lambda stretch, _: stretch
    pieces = spread_pieces(present, round(SEGMENT_SECONDS * sfreq), _PIECES).astype(np.float64)
    return partial(apply, layers=train(NoisySegments(pieces, sfreq), _STEPS_FOR_A_RECORDING))


def train(data: NoisySegments, steps: int, seed: int = 0) -> dict[str, Floats]:
    network, rng = MaskedNetwork(seed), np.random.default_rng(seed)
    optimiser = torch.optim.Adam(network.parameters())
    for step in range(steps):
        done = (step + 1) / (steps + 1)
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(10 * done, 1 - done)
        batch = data.draw(_BATCH, rng)
        batch = batch - batch.mean(axis=1, keepdims=True)
        signals = torch.tensor(batch / (batch.std(axis=1, keepdims=True) + 1e-20)).float()
        signals = signals.repeat(2, 1)
        hidden = _masks(rng.integers(_PERIOD, size=len(signals)), signals.shape[-1])
        predicted = network(signals, hidden)
        first, second = predicted.chunk(2)
        loss = (hidden * (predicted - signals) ** 2).sum() / hidden.sum()
        loss = loss + _CONSISTENCY * ((first - second) ** 2).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
    return {name: value.numpy() for name, value in network.state_dict().items()}


def apply(samples: Floats, sfreq: float, layers: Mapping[str, Floats]) -> Floats:
    """Each sample becomes the mean of its predictions under all the masks that hide it."""
    network = MaskedNetwork()
    network.load_state_dict({name: torch.tensor(values) for name, values in layers.items()})

    @torch.no_grad()
    def predicted(piece: Floats, _offset: int) -> Floats:
        hidden = _masks(np.arange(_PERIOD), len(piece))
        guesses = network(torch.tensor(piece).float().expand_as(hidden), hidden)
        mean: Floats = ((guesses * hidden).sum(dim=0) / _SPAN).numpy()
        return mean

    spread = local_spread(samples, sfreq)
    return by_block(predicted, samples / spread, _BLOCK, _MARGIN) * spread


def _masks(shifts: np.ndarray, length: int) -> Tensor:
    return torch.tensor((np.arange(length) + shifts[:, None]) % _PERIOD < _SPAN).float()
