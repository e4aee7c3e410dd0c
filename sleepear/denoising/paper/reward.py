"""Eq. 4: the reward of a partition is minus the loss of a fresh denoiser, fitted to convergence.

This is the inner loop of Algorithms 1 and 2. Many denoisers are fitted side by side.
"""

import math
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from sleepear.denoising.paper.losses import full_loss
from sleepear.denoising.paper.network import LEAKY_SLOPE
from sleepear.recording import Floats

LAST_LOSSES, CONVERGED_VARIANCE = 10, 1e-6
# The paper gives no rate. At 3e-3 a fit learns the noise by heart before its loss settles.
LEARNING_RATE = 4e-4
_LAYERS = {"first": (48, 1, 3), "second": (48, 48, 3), "last": (1, 48, 3)}
# A CPU is fastest while the hidden layers stay in its cache.
_CPU_SAMPLES_AT_ONCE = 12_000


class FittedDenoiser(NamedTuple):
    """A fitted network's parameters, end to end, and its full loss at every step."""

    parameters: Tensor
    losses: list[float]

    @property
    def reward(self) -> float:
        """Eq. 4."""
        last = self.losses[-LAST_LOSSES:]
        return -sum(last) / len(last)

    def layers(self) -> dict[str, Floats]:
        """The weights under the names that `PaperDenoiser` gives them."""
        return {name: part[0].cpu().numpy() for name, part in _split(self.parameters[None]).items()}


def has_converged(losses: list[float]) -> bool:
    """The paper's rule: the last ten losses have a variance under a millionth."""
    if len(losses) < LAST_LOSSES:
        return False
    last = losses[-LAST_LOSSES:]
    mean = sum(last) / LAST_LOSSES
    return sum((loss - mean) ** 2 for loss in last) / LAST_LOSSES < CONVERGED_VARIANCE


def fit_denoisers(
    signals: Tensor,
    actions: Tensor,
    window: int,
    generator: torch.Generator,
    most_steps: int,
) -> list[FittedDenoiser]:
    """One fit for each member, by Adam on the full loss.

    `signals` is (members, rows, samples) at unit power, and `actions` (members, rows, windows).
    A member is fitted to all its rows, and stops by itself; the others have no effect on it.
    """
    parameters = [_initial(generator).to(signals.device).requires_grad_() for _ in signals]
    losses: list[list[float]] = [[] for _ in signals]
    optimiser = torch.optim.Adam(parameters, LEARNING_RATE)
    waiting = list(range(len(signals)))
    at_once = max(_CPU_SAMPLES_AT_ONCE // signals[0].numel(), 1) if signals.is_cpu else len(signals)
    while members := waiting[:at_once]:
        with torch.enable_grad():
            layers = _split(torch.stack([parameters[member] for member in members]))
            loss = full_loss(partial(_forward, layers), signals[members], actions[members], window)
            each = loss.mean(-1)
            each.sum().backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        optimiser.zero_grad()
        for member, value in zip(members, each.tolist(), strict=True):
            losses[member].append(value)
            if has_converged(losses[member]) or len(losses[member]) >= most_steps:
                waiting.remove(member)
    return [
        FittedDenoiser(fitted.detach(), past)
        for fitted, past in zip(parameters, losses, strict=True)
    ]


def _initial(generator: torch.Generator) -> Tensor:
    """Drawn as torch draws a new convolution's weights and biases, but from `generator`."""
    parts = [
        (2 * torch.rand(outputs * (inputs * taps + 1), generator=generator) - 1)
        / math.sqrt(inputs * taps)
        for outputs, inputs, taps in _LAYERS.values()
    ]
    return torch.cat(parts)


def _split(parameters: Tensor) -> dict[str, Tensor]:
    shapes: dict[str, tuple[int, ...]] = {}
    for name, shape in _LAYERS.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    parts = torch.split(parameters, [math.prod(shape) for shape in shapes.values()], dim=1)
    return {name: part.reshape(-1, *shapes[name]) for name, part in zip(shapes, parts, strict=True)}


def _forward(layers: dict[str, Tensor], signals: Tensor) -> Tensor:
    """Each member is one group of a channels-last convolution: a batch of matrix products."""
    hidden = signals.transpose(0, 1)[:, :, None].clone(memory_format=torch.channels_last)
    for name in _LAYERS:
        weight = layers[f"{name}.weight"].flatten(0, 1)[:, :, None]
        hidden = nn.functional.conv2d(
            hidden,
            weight.clone(memory_format=torch.channels_last),
            layers[f"{name}.bias"].flatten(),
            padding=(0, 1),
            groups=len(signals),
        )
        if name != "last":
            hidden = nn.functional.leaky_relu(hidden, LEAKY_SLOPE, inplace=True)
    return hidden[:, :, 0].transpose(0, 1)
