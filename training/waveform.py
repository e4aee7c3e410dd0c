"""Train the networks that stage every fifth sample, for models/prior, and cross-validate them.

    python -m training.waveform DATA waveform reports/results

Each of the three networks is named for the group of people that it has not seen. waveform.csv has
the agreement on those people's stored samples, to which nothing is done.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from scipy import ndimage
from torch import Tensor, nn

from sleepear.denoising.methods import find_denoiser
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.denoising.spectral.noise_estimate import load_noise_estimator
from sleepear.evaluation.agreement import agreement
from sleepear.hypnogram import STAGES
from sleepear.staging.models import waveform_stager as design
from sleepear.staging.models.waveform_stager import WaveformNetworks, typical_amplitude
from training.data import GROUPS, WaveformNight, derivation, group_of, waveform_nights
from training.days import rem_first_epochs
from training.layers import ContextNetwork, fit, named_layers, write_model
from training.nights import pick
from training.signals import noisy_nights, site_gains
from training.unfolding import RATE, STEP

FILTER_PAIRS, CHANNELS, WIDTH = 20, (40, 48, 48), 48
STEPS, LEARNING_RATE, DROPOUT = 5000, 5e-3, 0.1
CROPS, CROP = 12, 32
# Each night is unfolded, spoilt and denoised this many times. The other crops are mixed anew.
COPIES, DENOISED_SHARE = 7, 0.55
NOT_DENOISED_SHARE, REM_FIRST_SHARE = 0.08, 0.1


class Denoised(NamedTuple):
    person: str
    fifths: np.ndarray
    stages: np.ndarray


class Network(ContextNetwork):
    """`WaveformNetworks`' layers."""

    def __init__(self) -> None:
        super().__init__(2 * CHANNELS[-1], WIDTH, len(STAGES), design.DILATIONS)
        self.filters = nn.Linear(design.TAPS, 2 * FILTER_PAIRS, bias=False)
        self.convolutions = nn.ModuleList(
            nn.Linear(design.KERNEL * before, after)
            for before, after in zip((FILTER_PAIRS, *CHANNELS), CHANNELS, strict=False)
        )
        # They begin as wavelets from 0.6 to 9.6 Hz.
        hertz = torch.linspace(0.6**0.7, 9.6**0.7, FILTER_PAIRS)[:, None] ** (1 / 0.7)
        seconds = (torch.arange(design.TAPS) - (design.TAPS - 1) / 2) * STEP / RATE
        waves = torch.exp(2j * np.pi * hertz * seconds - (seconds / 0.4) ** 2) / 5
        self.filters.weight.data = torch.cat([waves.real, waves.imag])

    def forward(self, epochs: Tensor, lengths: np.ndarray) -> Tensor:
        windows = epochs.unfold(1, design.TAPS, design.STRIDE)
        power = self.filters(windows[:, : windows.shape[1] // 2 * 2]).square()
        power = power.reshape(len(epochs), -1, 4, FILTER_PAIRS).mean(2)
        hidden = (power + design.LEAST_POWER).log() / 2 + 1
        for layer in self.convolutions:
            # A stride of two, with a kernel of two such pairs.
            pairs = hidden[:, : hidden.shape[1] // 2 * 2].reshape(
                len(epochs), -1, 2 * hidden.shape[2]
            )
            hidden = layer(torch.cat([pairs[:, :-1], pairs[:, 1:]], 2)).relu()
        encoded = torch.cat([hidden.mean(1), hidden.amax(1)], 1)
        return super().forward(nn.functional.dropout(encoded, DROPOUT, self.training), lengths)


def denoised_nights(data: Path, rng: np.random.Generator) -> Iterator[Denoised]:
    """Other sites and noises for each night, as they come out of sleepear's own denoiser."""
    denoiser, estimator = find_denoiser("ipsd"), load_noise_estimator()
    for person, samples, stages in noisy_nights(data, COPIES, rng):
        if rng.random() > NOT_DENOISED_SHARE:
            samples = denoiser.power(samples, RATE, estimator(BandSpectra.of_signal(samples, RATE)))
        fifths = samples[::STEP].reshape(len(stages), -1)
        fifths = (fifths / typical_amplitude(fifths)).clip(-1000, 1000)
        yield Denoised(person, fifths.astype(np.float16), stages)


def crop(
    nights: list[WaveformNight], denoised: list[Denoised], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Some epochs in a row, with a random tilt and gain, and their stages."""
    is_denoised = rng.random() < DENOISED_SHARE
    night = pick(denoised if is_denoised else nights, rng)
    first = np.clip(rng.integers(-8, len(night.stages) - CROP + 8), 0, len(night.stages) - CROP)
    part = first + np.arange(CROP)
    if rng.random() < REM_FIRST_SHARE:
        part = rem_first_epochs(night.stages, rng)
        part = np.resize(part[rng.integers(len(part) // 2) :], CROP)
    if is_denoised:
        epochs = night.fifths[part].astype(np.float32)
    else:
        # A sample of the whole night comes along, to be scaled by.
        chosen = np.r_[part, rng.integers(len(night.stages), size=24)]
        mixed = derivation(night.channels[:3, chosen], rng)
        epochs = mixed[:CROP] / typical_amplitude(mixed[CROP:])
        epochs += rng.choice([0, rng.uniform(0, 0.4)]) * rng.standard_normal(epochs.shape, "f4")
    gains = site_gains(np.fft.rfftfreq(epochs.size, STEP / RATE), rng, 0.5 if is_denoised else 1)
    samples = np.fft.irfft(np.fft.rfft(epochs.ravel()) * gains)
    # Up to two seconds early or late, as scorers are.
    epochs = np.roll(samples, rng.integers(-40, 41)).reshape(CROP, -1)
    sway = ndimage.gaussian_filter1d(rng.standard_normal(CROP), 4)[:, None]
    return np.float32(epochs * np.exp(rng.normal(0, 0.25) + 0.2 * sway)), night.stages[part]


def train(
    nights: list[WaveformNight], denoised: list[Denoised], steps: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    network = Network()

    def loss_of_batch() -> Tensor:
        crops = [crop(nights, denoised, rng) for _ in range(CROPS)]
        epochs, stages = (torch.from_numpy(np.concatenate(x)) for x in zip(*crops, strict=True))
        # One crop is cut into single epochs and a few, as the shortest recordings are.
        lengths = np.array([1, 1, 2, 4, 8, 16, *[CROP] * (CROPS - 1)])
        return nn.functional.cross_entropy(network(epochs, lengths), stages, label_smoothing=0.02)

    return fit(network, loss_of_batch, steps, LEARNING_RATE)


def cross_validated(networks: WaveformNetworks, nights: list[WaveformNight]) -> pd.DataFrame:
    """Each person's nights by the network that has not seen them, pooled over all epochs."""
    rows, human = [], np.concatenate([night.stages for night in nights])
    for at, channel in enumerate(("Fpz-Cz", "Pz-Oz", "EOG")):
        logits = [
            networks.of_fifths(f"without{group_of(x.person)}", x.channels[at]) for x in nights
        ]
        found = agreement(human, np.concatenate(logits).argmax(axis=1))
        rows.append(
            [channel, len({x.person for x in nights}), len(human), found.kappa, found.accuracy]
        )
    return pd.DataFrame(rows, columns=["channel", "people", "epochs", "kappa", "accuracy"])


def main(data: Path, out: Path, results: Path) -> None:
    rng = np.random.default_rng(0)
    nights, denoised, trained = list(waveform_nights(data)), list(denoised_nights(data, rng)), {}
    for group in range(GROUPS):
        others = ([x for x in each if group_of(x.person) != group] for each in (nights, denoised))
        trained[f"without{group}"] = train(*others, STEPS, rng)
    networks = WaveformNetworks(named_layers(trained))
    write_model(out, networks.files())
    cross_validated(networks, nights).round(3).to_csv(results / "waveform.csv", index=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
