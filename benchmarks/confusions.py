"""Confusion matrices of simulated participants, some of whose ears fit badly."""

import numpy as np

from sleepear.recording import Integers

_STAGE_SHARES = np.array([0.18, 0.07, 0.42, 0.15, 0.18])
_GOOD_KAPPA, _GOOD_KAPPA_SD = 0.72, 0.06


def simulate_confusions(
    rng: np.random.Generator,
    people: int,
    bad_share: float,
    bad_kappas: tuple[float, float] = (0.05, 0.4),
) -> Integers:
    """People by reference by prediction, for one night each of about 900 epochs."""
    good, bad = rng.normal(_GOOD_KAPPA, _GOOD_KAPPA_SD, people), rng.uniform(*bad_kappas, people)
    kappas = np.where(rng.random(people) < bad_share, bad, good).clip(0, 1)[:, None, None]
    shares = rng.dirichlet(40 * _STAGE_SHARES, people)
    # An epoch is right with the probability kappa, and otherwise guessed.
    cells = shares[:, :, None] * (kappas * np.eye(5) + (1 - kappas) * shares[:, None, :])
    counts = rng.multinomial(rng.integers(700, 1100, people), cells.reshape(people, -1))
    return counts.reshape(cells.shape)
