"""Cut and join nights and days into the recordings that users bring."""

import numpy as np
from scipy import ndimage

from training.data import N1, N2, N3, REM, W
from training.nights import Night, Sources
from training.noise import Noises


def day_of(
    sources: Sources, noises: Noises, group: int, epochs: int, rng: np.random.Generator
) -> Night:
    day = sources.day(group, epochs, rng)
    return noises.active(day, rng) if rng.random() < 0.35 else day


def within_day(
    night: Night, part: slice, day: Night, before: int, rng: np.random.Generator
) -> Night:
    """Part of a night after `before` epochs of a day, which is brought near to its own wake."""
    own, theirs = (
        np.log(np.quantile(each.power[each.stages == W].mean(axis=1), 0.3, axis=0))
        for each in (night, day)
    )
    difference = ndimage.gaussian_filter1d((own - theirs)[:14], 2, mode="nearest")
    level = difference[4:].mean()
    # Its slow bands may follow the night's site. Its muscle stays its own.
    gains = rng.choice([0, rng.random()]) * (difference - level) * np.linspace(1, 0, 14)
    gains = np.pad(gains, (0, len(own) - 14)) + level + rng.normal(0, 0.6)
    power, sleep = day.power * np.float32(np.exp(gains)), night.at(part)
    return Night(
        night.person,
        np.concatenate([power[:before], sleep.power, power[before:]]),
        np.concatenate([day.stages[:before], sleep.stages, day.stages[before:]]),
    )


def rem_first_epochs(stages: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Wake, REM and then other sleep, as in narcolepsy. Only the smoother is to doubt such REM."""
    lengths = {W: rng.integers(20, 70), N1: rng.integers(6), REM: rng.integers(8, 40), N2: 60}
    bouts = []
    for stage, length in lengths.items():
        own = np.flatnonzero(stages == stage)
        bouts.append(own[rng.integers(max(len(own) - length, 0) + 1) :][:length])
    return np.concatenate(bouts)


def few_minutes(night: Night, rng: np.random.Generator) -> Night:
    """Of one stage. Nobody sleeps a few minutes of N1 alone, and few of REM."""
    stage = rng.choice([W, N2, N3, REM], p=[0.42, 0.33, 0.2, 0.05])
    own = np.flatnonzero(night.stages == (stage if stage in night.stages else N2))
    return night.at(own[rng.integers(len(own)) :][: rng.integers(1, 16)])
