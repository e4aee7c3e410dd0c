"""The layers of `sleepear.networks` in torch, and the loop that trains them."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from sleepear.io.atomic import write_atomically


class ContextNetwork(nn.Module):
    """As `Networks.in_context`, for recordings that are laid end to end."""

    def __init__(self, inputs: int, width: int, outputs: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = dilations
        self.first = nn.Linear(inputs, width)
        self.mix = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)
        self.out = nn.ModuleList(nn.Linear(width, width) for _ in dilations)
        self.last = nn.Linear(width, outputs)

    def forward(self, inputs: Tensor, lengths: np.ndarray) -> Tensor:
        ends = lengths.cumsum()
        first, last = (torch.from_numpy(at.repeat(lengths)) for at in (ends - lengths, ends - 1))
        hidden, rows = self.first(inputs), torch.arange(len(inputs))
        for reach, mix, out in zip(self.dilations, self.mix, self.out, strict=True):
            before, after = (
                hidden.index_select(0, (rows + step).clamp(first, last)) for step in (-reach, reach)
            )
            hidden = hidden + out(mix(torch.cat([before, hidden, after], 1)).relu())
        return self.last(hidden)


def fit(
    network: ContextNetwork, loss_of_batch: Callable[[], Tensor], steps: int, learning_rate: float
) -> dict[str, np.ndarray]:
    """The weights after Muon (Jordan and others 2024) on the inner matrices, and Adam on the rest.

    torch's own Muon works in bfloat16, which is ten times slower on most processors.
    """
    named = dict(network.named_parameters())
    inner = {
        name: each
        for name, each in named.items()
        if each.ndim == 2 and not name.startswith(("last", "filters"))
    }
    momenta = {name: torch.zeros_like(each) for name, each in inner.items()}
    others = [each for name, each in named.items() if name not in inner]
    adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True)
    losses = []
    for step in range(steps):
        rate = learning_rate * min((step + 1) / 100, 1 - step / steps)
        loss = loss_of_batch()
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        with torch.no_grad():
            for name, weight in inner.items():
                update = _orthogonal(weight.grad.lerp(momenta[name].lerp_(weight.grad, 0.05), 0.95))
                weight.mul_(1 - 0.1 * rate).sub_(
                    update, alpha=0.2 * rate * max(weight.shape) ** 0.5
                )
        losses.append(loss.item())
        if (step + 1) % 250 == 0:
            print(f"step {step + 1}: loss {np.mean(losses[-250:]):.3f}", file=sys.stderr)
    return {name: values.numpy() for name, values in network.state_dict().items()}


def _orthogonal(matrix: Tensor) -> Tensor:
    """With all its singular values brought near 1, by Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(
            gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445
        )
    return matrix


def named_layers(networks: dict[str, dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The weights of several networks, as `Networks.layers`."""
    return {
        f"{network}.{name}": values
        for network, layers in networks.items()
        for name, values in layers.items()
    }


def write_model(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        write_atomically(folder / name, content)
