"""What either network is given in a step of training."""

from dataclasses import dataclass

import torch
from torch import Tensor

from sleepear.recording import Floats


@dataclass(frozen=True)
class Batch:
    """Noisy segments at unit power, and the density of the noise in each if it is known."""

    signals: Tensor
    sfreq: float
    noise: Floats | None = None


def standardised(segments: Floats) -> tuple[Tensor, Floats]:
    centred = segments - segments.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True) + 1e-10
    return torch.tensor(centred / spread, dtype=torch.float32), spread
