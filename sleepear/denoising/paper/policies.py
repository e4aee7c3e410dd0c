"""The policy, which chooses a partition for each window, in the paper's four architectures."""

import torch
from torch import Tensor, nn

from sleepear.denoising.paper.partitions import partition_table


class Policy(nn.Module):
    """Maps signals (batch, samples) to log-probabilities (batch, windows, partitions)."""

    def __init__(self, architecture: str, window: int, *, smoothed: bool = True) -> None:
        super().__init__()
        self.window, self.smoothed = window, smoothed
        self.body: nn.Module
        if architecture == "mlp":
            self.body, width = _dense(window, 64, 128), 128
        elif architecture == "unet":
            self.body, width = _UNet(window), 64
        else:
            recurrent = _Recurrent(nn.GRU if architecture == "gru" else nn.RNN, window)
            self.body, width = nn.Sequential(recurrent, _dense(128, 256, 256)), 256
        self.head = nn.Linear(width, len(partition_table(window)))
        # Start from the random partition.
        nn.init.orthogonal_(self.head.weight, 0.01)
        nn.init.zeros_(self.head.bias)

    def forward(self, signals: Tensor) -> Tensor:
        shown = _smoothed(signals, self.window) if self.smoothed else signals
        logits: Tensor = self.head(self.body(shown.reshape(len(shown), -1, self.window)))
        return logits.log_softmax(-1)


def sample_actions(log_probabilities: Tensor, draws: int, generator: torch.Generator) -> Tensor:
    """Partitions as (draws, batch, windows)."""
    flat = log_probabilities.detach().exp().flatten(0, -2).cpu()
    drawn = torch.multinomial(flat, draws, replacement=True, generator=generator)
    return drawn.T.reshape(draws, *log_probabilities.shape[:-1]).to(log_probabilities.device)


def _smoothed(signals: Tensor, window: int) -> Tensor:
    """Hide single samples: a policy that sees them pairs those whose noise happens to match."""
    kernel = torch.hann_window(2 * window + 3, periodic=False, device=signals.device)
    kernel = kernel[None, None] / kernel.sum()
    return nn.functional.conv1d(signals[:, None], kernel, padding=window + 1)[:, 0]


def _dense(inputs: int, first: int, second: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, first), nn.ReLU(), nn.Linear(first, second), nn.ReLU())


class _Recurrent(nn.Module):
    def __init__(self, cell: type[nn.GRU] | type[nn.RNN], window: int) -> None:
        super().__init__()
        self.layers = cell(window, 64, num_layers=2, batch_first=True, bidirectional=True)

    def forward(self, windows: Tensor) -> Tensor:
        states: Tensor = self.layers(windows)[0]
        return states


def _convolutions(inputs: int, outputs: int) -> nn.Module:
    layers: list[nn.Module] = []
    for channels in (inputs, outputs):
        norm = nn.BatchNorm1d(outputs, track_running_stats=False)
        layers += [nn.Conv1d(channels, outputs, 3, padding=1), norm, nn.ReLU()]
    return nn.Sequential(*layers)


class _UNet(nn.Module):
    def __init__(self, window: int) -> None:
        super().__init__()
        down, up = ((window, 64), (64, 128), (128, 256)), ((512, 128), (256, 64), (128, 64))
        self.down = nn.ModuleList(_convolutions(*channels) for channels in down)
        self.up = nn.ModuleList(_convolutions(*channels) for channels in up)

    def forward(self, windows: Tensor) -> Tensor:
        hidden, skips = windows.transpose(1, 2), []
        for block in self.down:
            skips.append(block(hidden))
            hidden = nn.functional.max_pool1d(skips[-1], 2, ceil_mode=True)
        for block, skip in zip(self.up, reversed(skips), strict=True):
            hidden = block(torch.cat([nn.functional.interpolate(hidden, skip.shape[-1]), skip], 1))
        return hidden.transpose(1, 2)
