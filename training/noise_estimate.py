"""Train models/noise, the two networks that estimate each epoch's noise.

    python -m training.noise_estimate DATA models/noise

The target is how far the added noise lifts each band, so no clean signal is needed: whatever noise
the recordings had of their own counts as signal.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from sleepear.denoising.spectral.band_spectra import BANDS, BandSpectra
from sleepear.denoising.spectral.noise_estimate import (
    DILATIONS,
    MOST_EXCESS_DB,
    OUTPUTS,
    NoiseEstimator,
    eeg_share,
    network_inputs,
)
from sleepear.io.atomic import write_atomically
from training import nights as source
from training.noise import Noises

NETWORKS = ("plain", "wary")
WIDTH, STEPS, LEARNING_RATE = 96, 11_000, 2e-3
EXAMPLE_EPOCHS = 2_400_000
ROWS, CROP, SHORT_RECORDINGS = 1024, 64, 16
# Staging reads little above 30 Hz.
BAND_WEIGHTS = torch.tensor(np.interp(BANDS[:, 0], [25, 60], [1, 0.1]), dtype=torch.float32)
# Of recordings with 0, 1, 2 and 3 sources of noise.
SOURCE_SHARES = (0.27, 0.47, 0.2, 0.06)
LEAST_DOUBT_DB, HARM_WEIGHT, BIAS_WEIGHT = 0.25, 3.0, 0.5


class Network(nn.Module):
    """`NoiseEstimator`'s layers, for recordings that are laid end to end."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, WIDTH)
        self.mix = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in DILATIONS)
        self.out = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in DILATIONS)
        self.last = nn.Linear(WIDTH, OUTPUTS * len(BANDS))
        # At first nothing is noise.
        self.last.weight.data *= 0.1
        self.last.bias.data = torch.tensor(
            [-0.5, -0.3, -1, 1, 1, -1.5, -1.5, 0, 0]
        ).repeat_interleave(len(BANDS))

    def forward(self, inputs: Tensor, first: Tensor, last: Tensor) -> Tensor:
        """`first` and `last` give, for each row, the rows at the ends of its recording."""
        hidden, rows = (
            self.first(inputs).float(),
            torch.arange(len(inputs)),
        )
        for reach, mix, out in zip(DILATIONS, self.mix, self.out, strict=True):
            before, after = (
                hidden.index_select(0, (rows + step).clamp(first, last)) for step in (-reach, reach)
            )
            hidden = hidden + out(mix(torch.cat([before, hidden, after], 1)).relu())
        with torch.autocast("cpu", enabled=False):
            return self.last(hidden)


def recordings(data: Path, rng: np.random.Generator) -> Iterator[source.Night]:
    """Without end: nights, naps, excerpts, sleep or wake alone, and awake people."""
    nights, awake = list(source.nights(data, rng)), list(source.awake_recordings(data))
    while True:
        night = nights[rng.integers(len(nights))]
        epochs = np.arange(len(night.stages))
        # Some people lie awake for hours.
        epochs = np.insert(
            epochs,
            rng.choice([0, rng.integers(len(epochs))]),
            np.flatnonzero(night.stages == 0)[: rng.choice([0, 200])],
        )
        chosen = [epochs[rng.integers(len(epochs) // 2) :][: rng.integers(300, 900)]]
        kept = rng.choice(3, p=[0.5, 0.25, 0.25])
        part = epochs[[epochs >= 0, night.stages[epochs] > 0, night.stages[epochs] == 0][kept]]
        chosen.append(part[rng.integers(len(part) - 5) :][: rng.integers(20, 250)])
        chosen += [
            epochs[rng.integers(len(epochs)) :][:count] for count in (1, 1, 1, rng.integers(2, 20))
        ]
        deep = np.flatnonzero(night.stages == 3)
        chosen += [deep[rng.integers(len(deep)) :]] if len(deep) and rng.random() < 0.5 else []
        for each in chosen:
            yield source.Night(night.person, night.power[each], night.stages[each])
        for count in (1, 1, 16):
            short = awake[rng.integers(len(awake))]
            first = rng.integers(len(short.stages)) if count == 1 else 0
            yield source.Night(
                short.person, short.power[first:][:count], short.stages[first:][:count]
            )


def examples(data: Path, epochs: int, wary: bool, rng: np.random.Generator) -> list[tuple]:
    """For each recording the network's inputs and levels, and what it must find."""
    noises, made = Noises(data, rng, tone=wary), []
    for night in recordings(data, rng):
        clean, noise, noisy = noises.mixed(
            night, rng, sources=rng.choice(4, p=SOURCE_SHARES), variety=1
        )
        if len(clean) == 1:  # a few seconds, such as `sleepear.denoise` may be given
            seconds = rng.choice([rng.integers(1, 31), 10])
            clean[:, seconds:] = noisy[:, seconds:] = np.nan
        spectra = BandSpectra.of_seconds(noisy)
        with np.errstate(invalid="ignore"):
            excess = 10 * np.log10(
                spectra.mean * spectra.seconds[:, None] / (np.nansum(clean, axis=1) + 1e-30)
            )
        bursts = (noise - 2 * np.sort(noise, axis=1)[:, 15:16]).clip(0)
        transient = bursts.sum(axis=1) / (noise.sum(axis=1) + 1e-30)
        guarded = wary & (night.stages == 0)[:, None] & (BANDS[:, 0] > 13)
        inputs, levels = network_inputs(spectra)
        targets = np.stack([np.minimum(excess, MOST_EXCESS_DB), transient, guarded], axis=1)
        made.append((inputs.astype(np.float16), levels, targets.astype(np.float16)))
        epochs -= len(clean)
        if epochs <= 0:
            break
    return made


def batch(
    made: list, long: np.ndarray, short: np.ndarray, rng: np.random.Generator
) -> list[Tensor]:
    """`ROWS` epochs, always, since torch prepares its products anew for each size."""
    pieces = [made[at] for at in rng.choice(short, SHORT_RECORDINGS)]
    while (room := ROWS - sum(len(piece[0]) for piece in pieces)) > 0:
        recording = made[rng.choice(long)]
        first = rng.integers(max(len(recording[0]) - CROP, 0) + 1)
        pieces.append([part[first : first + min(CROP, room)] for part in recording])
    lengths = np.array([len(piece[0]) for piece in pieces])
    ends = lengths.cumsum()
    arrays = (
        torch.from_numpy(np.concatenate(parts)).float() for parts in zip(*pieces, strict=True)
    )
    return [
        *arrays,
        *(torch.from_numpy(rows.repeat(lengths)) for rows in (ends - lengths, ends - 1)),
    ]


def loss_of(outputs: Tensor, levels: Tensor, targets: Tensor, first: Tensor) -> Tensor:
    """The median error, which is 0 where noise is unlikely, and a doubt that learns its size."""
    outputs = outputs.reshape(len(outputs), OUTPUTS, -1).unbind(1)
    found = -10 * eeg_share(outputs, levels.unbind(1), torch).log10()
    excess, transient, guarded = targets.unbind(1)
    wanted = excess.nan_to_num().clamp(min=0)
    # Below zero all estimates mean the same: no noise.
    error = torch.where(wanted < 0.05, found.clamp(min=0), found - wanted).abs()
    scale = LEAST_DOUBT_DB + outputs[-2].exp()
    # The worse faults are to find noise where there is none, and to take the muscle out of wake.
    harmful = (wanted < 0.05) | ((found > wanted) & (guarded > 0))
    each = error * torch.where(harmful, HARM_WEIGHT, 1) / (1 + scale.detach()).sqrt()
    each = each + 0.1 * (error.detach() / scale + scale.log())
    each = each + 0.5 * wanted.clamp(max=1) * (outputs[-1] - transient).abs()
    # Medians run low, and power must be right on average too.
    true = 10 ** (-wanted / 10) / levels[:, 1] * (wanted < MOST_EXCESS_DB - 5) + 1e-9
    together = (first[:, None] == first.unique()).float()
    means = (together / together.sum(0)).T
    weights = (true / (together @ (means @ true))).clamp(max=3)
    bias = (means @ (weights * 10 ** ((wanted - found).clamp(max=20) / 10))) / (means @ weights)
    each = each + BIAS_WEIGHT * (together @ (10 * bias.log10().abs())) * (
        wanted < MOST_EXCESS_DB - 5
    )
    return (each * excess.isfinite() * BAND_WEIGHTS).mean()


def train(made: list, steps: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    network = Network(made[0][0].shape[1])
    inner = [layer.weight for layer in (network.first, *network.mix, *network.out)]
    others = [each for each in network.parameters() if not any(each is one for one in inner)]
    optimisers = (
        torch.optim.Muon(inner, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True),
    )
    lengths = np.array([len(recording[0]) for recording in made])
    short = np.flatnonzero(lengths < 20)
    long = np.repeat(np.arange(len(made)), (lengths + CROP - 20) // CROP)
    losses = []
    for step in range(steps):
        pace = min((step + 1) / 200, 1 - step / steps)
        inputs, levels, targets, first, last = batch(made, long, short, rng)
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(inputs, first, last)
        loss = loss_of(outputs, levels, targets, first)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * pace
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % 500 == 0:
            print(f"step {step + 1}: loss {np.mean(losses[-500:]):.3f}", file=sys.stderr)
    return {name: values.numpy() for name, values in network.state_dict().items()}


if __name__ == "__main__":
    data, out = map(Path, sys.argv[1:])
    layers = {}
    for network in NETWORKS:
        rng = np.random.default_rng(0)
        trained = train(examples(data, EXAMPLE_EPOCHS, network == "wary", rng), STEPS, rng)
        layers |= {f"{network}.{name}": values for name, values in trained.items()}
    for name, content in NoiseEstimator(layers).files().items():
        write_atomically(out / name, content)
