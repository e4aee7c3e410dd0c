"""Train models/noise, the two networks that estimate each epoch's noise.

    python -m training.noise_estimate DATA models/noise

The target is how far the added noise lifts each band, so no clean signal is needed: whatever noise
the recordings had of their own counts as signal. Training goes on from the shipped weights.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from sleepear.denoising.spectral.band_spectra import BANDS, BandSpectra
from sleepear.denoising.spectral.noise_estimate import (
    DILATIONS,
    MOST_EXCESS_DB,
    OUTPUTS,
    NoiseEstimator,
    eeg_share,
    load_noise_estimator,
    network_inputs,
)
from training.data import GROUPS, N3, W
from training.days import day_of
from training.layers import ContextNetwork, fit, named_layers, write_model
from training.nights import Night, Sources, pick
from training.noise import Noises

WIDTH, STEPS, LEARNING_RATE = 96, 2500, 6e-4
EXAMPLE_EPOCHS = 900_000
ROWS, CROP, SHORT_RECORDINGS = 1024, 64, 16
# Staging reads little above 30 Hz.
BAND_WEIGHTS = torch.tensor(np.interp(BANDS[:, 0], [25, 60], [1, 0.1]), dtype=torch.float32)
# Of recordings with 0, 1, 2 and 3 sources of noise.
SOURCE_SHARES = (0.27, 0.47, 0.2, 0.06)
LEAST_ERROR_DB, HARM_WEIGHT, BIAS_WEIGHT = 0.25, 3.0, 0.5
# This network is penalised more for taking the muscle out of wake.
GUARDS_WAKE = "wary"


def recordings(sources: Sources, noises: Noises, rng: np.random.Generator) -> Iterator[Night]:
    """Without end: nights, naps, excerpts, sleep or wake alone, days, and awake people."""
    while True:
        night = sources.night(group := rng.integers(GROUPS), rng)
        epochs = np.arange(len(night.stages))
        # Some people lie awake for hours.
        epochs = np.insert(
            epochs,
            rng.choice([0, rng.integers(len(epochs))]),
            np.flatnonzero(night.stages == W)[: rng.choice([0, 200])],
        )
        chosen = [epochs[rng.integers(len(epochs) // 2) :][: rng.integers(300, 900)]]
        kept = rng.choice(3, p=[0.5, 0.35, 0.15])
        part = epochs[[epochs >= 0, night.stages[epochs] > W, night.stages[epochs] == W][kept]]
        chosen.append(part[rng.integers(len(part) - 5) :][: rng.integers(20, 250)])
        chosen += [
            epochs[rng.integers(len(epochs)) :][:count] for count in (1, 1, 1, rng.integers(2, 20))
        ]
        deep = np.flatnonzero(night.stages == N3)
        chosen += [deep[rng.integers(len(deep)) :]] if len(deep) and rng.random() < 0.5 else []
        yield from map(night.at, chosen)
        yield day_of(sources, noises, group, rng.integers(20, 350), rng)
        for count in (1, 1, 16):
            short = pick(sources.awake, rng)
            first = rng.integers(len(short.stages)) if count == 1 else 0
            yield short.at(slice(first, first + count))


def examples(
    sources: Sources, noises: Noises, epochs: int, rng: np.random.Generator
) -> list[tuple]:
    """For each recording the network's inputs and levels, and what it must find."""
    made = []
    for night in recordings(sources, noises, rng):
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
        guarded = (night.stages == W)[:, None] & (BANDS[:, 0] > 13)
        inputs, levels = network_inputs(spectra)
        targets = np.stack([np.minimum(excess, MOST_EXCESS_DB), transient, guarded], axis=1)
        made.append((inputs.astype(np.float16), levels, targets.astype(np.float16)))
        epochs -= len(clean)
        if epochs <= 0:
            break
    return made


def batch(made: list, long: np.ndarray, short: np.ndarray, rng: np.random.Generator) -> list:
    """Inputs, levels and targets of `ROWS` epochs, and the length of each recording in them."""
    pieces = [made[at] for at in rng.choice(short, SHORT_RECORDINGS)]
    while (room := ROWS - sum(len(piece[0]) for piece in pieces)) > 0:
        recording = made[rng.choice(long)]
        first = rng.integers(max(len(recording[0]) - CROP, 0) + 1)
        pieces.append([part[first : first + min(CROP, room)] for part in recording])
    arrays = (
        torch.from_numpy(np.concatenate(parts)).float() for parts in zip(*pieces, strict=True)
    )
    return [*arrays, np.array([len(piece[0]) for piece in pieces])]


def loss_of(outputs: Tensor, levels: Tensor, targets: Tensor, lengths: np.ndarray) -> Tensor:
    """The median error, which is 0 where noise is unlikely, and an estimate of its size."""
    outputs = outputs.reshape(len(outputs), OUTPUTS, -1).unbind(1)
    found = -10 * eeg_share(outputs, levels.unbind(1), torch).log10()
    excess, transient, guarded = targets.unbind(1)
    wanted = excess.nan_to_num().clamp(min=0)
    # Below zero all estimates mean the same: no noise.
    error = torch.where(wanted < 0.05, found.clamp(min=0), found - wanted).abs()
    scale = LEAST_ERROR_DB + outputs[-2].exp()
    # The worse faults are to find noise where there is none, and to take the muscle out of wake.
    harmful = (wanted < 0.05) | ((found > wanted) & (guarded > 0))
    each = error * torch.where(harmful, HARM_WEIGHT, 1) / (1 + scale.detach()).sqrt()
    each = each + 0.1 * (error.detach() / scale + scale.log())
    each = each + 0.5 * wanted.clamp(max=1) * (outputs[-1] - transient).abs()
    # Medians run low, and power must be right on average too.
    true = 10 ** (-wanted / 10) / levels[:, 1] * (wanted < MOST_EXCESS_DB - 5) + 1e-9
    together = torch.eye(len(lengths)).repeat_interleave(torch.from_numpy(lengths), dim=0)
    means = (together / together.sum(0)).T
    weights = (true / (together @ (means @ true))).clamp(max=3)
    bias = (means @ (weights * 10 ** ((wanted - found).clamp(max=20) / 10))) / (means @ weights)
    each = each + BIAS_WEIGHT * (together @ (10 * bias.log10().abs())) * (
        wanted < MOST_EXCESS_DB - 5
    )
    return (each * excess.isfinite() * BAND_WEIGHTS).mean()


def train(name: str, made: list, steps: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    network = ContextNetwork(made[0][0].shape[1], WIDTH, OUTPUTS * len(BANDS), DILATIONS)
    shipped = load_noise_estimator().layers
    network.load_state_dict({k: torch.tensor(shipped[f"{name}.{k}"]) for k in network.state_dict()})
    sizes = np.array([len(recording[0]) for recording in made])
    short = np.flatnonzero(sizes < 20)
    long = np.repeat(np.arange(len(made)), (sizes + CROP - 20) // CROP)

    def loss_of_batch() -> Tensor:
        inputs, levels, targets, lengths = batch(made, long, short, rng)
        targets[:, 2] *= name == GUARDS_WAKE
        return loss_of(network(inputs, lengths), levels, targets, lengths)

    return fit(network, loss_of_batch, steps, LEARNING_RATE)


def main(data: Path, out: Path) -> None:
    rng = np.random.default_rng(0)
    made = examples(Sources(data, rng), Noises(data, rng, tone=True), EXAMPLE_EPOCHS, rng)
    networks = {name: train(name, made, STEPS, rng) for name in load_noise_estimator().names}
    write_model(out, NoiseEstimator(named_layers(networks)).files())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
