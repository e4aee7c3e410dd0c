"""The paper's denoising network f, and its use on a signal of any length."""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor, nn

from sleepear.denoising.batches import Batch, standardised
from sleepear.denoising.settings import SEGMENT_SECONDS
from sleepear.dsp.stretches import by_block
from sleepear.recording import Floats

# The hidden layers of a block this long stay in the processor's cache.
_BLOCK = 10_000
# Samples on each side that the three layers see.
REACH = 3
LEAKY_SLOPE = 0.2


class PaperDenoiser(nn.Module):
    """The paper's three convolutions, 1-48-48-1."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv1d(1, 48, 3, padding=1)
        self.second = nn.Conv1d(48, 48, 3, padding=1)
        self.last = nn.Conv1d(48, 1, 3, padding=1)

    def forward(self, signals: Tensor) -> Tensor:
        # As channels-last images, the same convolutions run two to three times as fast on a CPU.
        hidden = signals.reshape(-1, 1, 1, signals.shape[-1])
        for layer in (self.first, self.second, self.last):
            weight = layer.weight[:, :, None].contiguous(memory_format=torch.channels_last)
            hidden = nn.functional.conv2d(hidden, weight, layer.bias, padding=(0, 1))
            if layer is not self.last:
                hidden = nn.functional.leaky_relu(hidden, LEAKY_SLOPE)
        return hidden.reshape(signals.shape)

    def prepare(self, segments: Floats, sfreq: float) -> Batch:
        return Batch(standardised(segments)[0].to(self.first.weight.device), sfreq)

    def on(self, batch: Batch) -> Callable[[Tensor], Tensor]:
        """The function that denoises this batch's signals or their halves."""
        return self.forward


def local_spread(samples: Floats, sfreq: float) -> Floats:
    """The root mean square of the surrounding ten seconds, by which training divides."""
    length = round(SEGMENT_SECONDS * sfreq)
    power = samples.astype(np.float64) ** 2
    if len(samples) > length:
        power = ndimage.uniform_filter1d(power, length)
    else:
        power[:] = power.mean()
    return np.sqrt(np.maximum(power, 1e-12)).astype(np.float32)


def apply_paper_network(samples: Floats, sfreq: float, layers: Mapping[str, Floats]) -> Floats:
    with torch.random.fork_rng(devices=[]):
        network = PaperDenoiser()
    network.load_state_dict({name: torch.tensor(values) for name, values in layers.items()})

    @torch.no_grad()
    def convolved(piece: Floats, _offset: int) -> Floats:
        result: Floats = network(torch.from_numpy(piece)).numpy()
        return result

    spread = local_spread(samples, sfreq)
    return by_block(convolved, samples / spread, _BLOCK, REACH) * spread
