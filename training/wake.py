"""Train models/wake, the networks that tell signal without EEG, wake and sleep apart.

    python -m training.wake DATA models/wake

Each of the three networks is named for the group of people that it has not seen.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from sleepear.denoising.spectral.band_spectra import BandSpectra, pooled
from sleepear.staging.periods import PeriodRule
from sleepear.staging.wakefulness import DILATIONS, NO_EEG_CLASS, WakeNetworks, wake_inputs
from training.data import GROUPS, W
from training.days import day_of, few_minutes, rem_first_epochs, within_day
from training.layers import ContextNetwork, fit, named_layers, write_model
from training.nights import Night, Sources, of_group, pick, simulated_night
from training.noise import Noises

WIDTH, STEPS, LEARNING_RATE, DROPOUT = 64, 4000, 4e-3, 0.05
EXAMPLE_EPOCHS, ROWS, CROP, SHORT_RECORDINGS = 700_000, 1536, 128, 12
# Of recordings with 0, 1, 2 and 3 sources of noise.
SOURCE_SHARES, LOOSE_SHARE = (0.3, 0.4, 0.22, 0.08), 0.32
# The simulator's wake has next to no muscle or movement, which the real wake here seldom lacks.
SIMULATED_SHARE = 0.1
# There is no EEG where noise is this many times as strong in every band of sleep. From the lower
# ratio up, either answer will do.
NO_EEG_RATIOS, UNSURE = (12, 200), -100
# Five minutes make a period. Its margins are those of the nights that the stagers learned from.
CONSTANTS = {
    "no_eeg_threshold": 0.3,
    "no_eeg_peak": 0.95,
    "periods": vars(
        PeriodRule(
            window=10, threshold=0.6, peak=0.85, longest_break=240, margin=60, shortest_rest=20
        )
    ),
}
_SLEEP_BANDS = np.array([(0.75, 3.75), (3.75, 7.75), (7.75, 15.75)])


class Example(NamedTuple):
    group: int
    inputs: np.ndarray
    labels: np.ndarray


def recordings(
    sources: Sources, noises: Noises, group: int, rng: np.random.Generator
) -> Iterator[Night]:
    """Without end: parts of nights, their edges and naps within a day, days, and a few minutes."""
    while True:
        if rng.random() < SIMULATED_SHARE:
            night = simulated_night(rng)
            yield from (night.at(part) for part in (slice(120), slice(40, 300), slice(120, None)))
        night = sources.night(group, rng)
        count, asleep = len(night.stages), np.flatnonzero(night.stages != W)
        for length in (300, rng.integers(20, 300)):
            first = rng.integers(-100, count - 100)
            yield night.at(slice(max(first, 0), max(first, 0) + length))
        day = day_of(sources, noises, group, 150, rng)
        evening = slice(max(asleep[0] - rng.integers(30), 0), asleep[0] + rng.integers(15, 200))
        morning = slice(max(asleep[-1] - 180, 0), asleep[-1] + rng.integers(1, 30))
        part, before = pick([(evening, 150), (evening, 75), (morning, 0)], rng)
        yield within_day(night, part, day, before, rng)
        yield day_of(sources, noises, group, rng.integers(20, 300), rng)
        if rng.random() < 0.5:
            yield night.at(rem_first_epochs(night.stages, rng))
        yield from (few_minutes(night, rng) for _ in range(3))
        yield pick(of_group(sources.awake, group), rng).at(slice(rng.integers(1, 12)))


def examples(
    sources: Sources, noises: Noises, group: int, epochs: int, rng: np.random.Generator
) -> Iterator[Example]:
    for night in recordings(sources, noises, group, rng):
        count, variety = rng.choice(4, p=SOURCE_SHARES), rng.uniform(0.2, 0.8)
        loose_share = LOOSE_SHARE if len(night.stages) > 3 else 0
        clean, _, noisy = noises.mixed(
            night, rng, sources=count, variety=variety, loose_share=loose_share
        )
        spectra = BandSpectra.of_seconds(noisy)
        eeg = pooled(clean.mean(axis=1), _SLEEP_BANDS)
        ratio = (pooled(spectra.quiet, _SLEEP_BANDS) / eeg).min(axis=1)
        labels = np.choose(np.digitize(ratio, NO_EEG_RATIOS), [night.stages, UNSURE, NO_EEG_CLASS])
        yield Example(group, wake_inputs(spectra).astype(np.float16), labels)
        if (epochs := epochs - len(labels)) <= 0:
            return


def train(made: list[Example], steps: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    network = ContextNetwork(made[0].inputs.shape[1], WIDTH, NO_EEG_CLASS + 1, DILATIONS)
    lengths = np.array([len(each.labels) for each in made])
    short = np.flatnonzero(lengths < 20)
    long = np.repeat(np.arange(len(made)), (lengths + 12) // 32)

    def loss_of_batch() -> Tensor:
        pieces = [made[at][1:] for at in rng.choice(short, SHORT_RECORDINGS)]
        while (room := ROWS - sum(len(labels) for _, labels in pieces)) > 0:
            whole = made[rng.choice(long)]
            first = rng.integers(max(len(whole.labels) - CROP, 0) + 1)
            pieces.append([part[first : first + min(CROP, room)] for part in whole[1:]])
        inputs, labels = (torch.from_numpy(np.concatenate(x)) for x in zip(*pieces, strict=True))
        # The same inputs are left out of all rows, or the neighbours would make up for them.
        kept = (torch.rand(inputs.shape[1]) > DROPOUT) / (1 - DROPOUT)
        logits = network(inputs * kept, np.array([len(each) for _, each in pieces]))
        return torch.nn.functional.cross_entropy(logits, labels, label_smoothing=0.005)

    return fit(network, loss_of_batch, steps, LEARNING_RATE)


def main(data: Path, out: Path) -> None:
    rng = np.random.default_rng(0)
    sources, noises = Sources(data, rng), Noises(data, rng, tone=True)
    made = [x for at in range(GROUPS) for x in examples(sources, noises, at, EXAMPLE_EPOCHS, rng)]
    networks = {
        f"without{at}": train([each for each in made if each.group != at], STEPS, rng)
        for at in range(GROUPS)
    }
    write_model(out, WakeNetworks(named_layers(networks), CONSTANTS).files())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
