"""Algorithm 2, iPSD-Zero: lil'UCB (Jamieson et al. 2014) finds one partition for all windows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from sleepear.denoising.paper.network import apply_paper_network
from sleepear.denoising.paper.partitions import partition_table
from sleepear.denoising.paper.reward import FittedDenoiser, fit_denoisers
from sleepear.denoising.settings import PAPER
from sleepear.recording import Floats, Integers

# The paper's hyper-parameters.
BETA, SIGMA, EPSILON, DELTA = 1.0, 0.008, 0.01, 0.55e-4
ALPHA = ((2 + BETA) / BETA) ** 2
WINDOW = PAPER.window
ARMS = len(partition_table(WINDOW))
# The paper has no cap. Its stopping rule cannot be met in fewer than 341 pulls.
MOST_PULLS = 1000
_SEARCH_SEED, _FINAL_SEED = 0, 1


class Search(NamedTuple):
    """`certain` is false if the cap ended the search and the stopping rule did not."""

    best: int
    means: Floats
    pulls: Integers
    certain: bool


def ipsd_zero(pieces: Tensor, most_pulls: int = MOST_PULLS) -> Callable[[Floats, float], Floats]:
    """The whole algorithm: the denoiser for the signal of which these rows are pieces."""
    return denoiser_for(pieces, search(pieces, most_pulls).best)


def search(pieces: Tensor, most_pulls: int = MOST_PULLS) -> Search:
    """Lines 1 to 15. To pull an arm is to fit a fresh denoiser and take Eq. 4 (lines 5 to 10)."""
    generator = torch.Generator().manual_seed(_SEARCH_SEED)

    def pull(arms: list[int]) -> list[float]:
        return [fitted.reward for fitted in _fit_arms(pieces, arms, generator)]

    return find_best_arm(pull, ARMS, most_pulls)


def find_best_arm(
    pull: Callable[[list[int]], Sequence[float]], arms: int, most_pulls: int
) -> Search:
    """lil'UCB. `pull` gives a reward for each arm listed; line 1 ignores `most_pulls`."""
    totals = np.array(pull(list(range(arms))), dtype=np.float64)  # line 1
    pulls = np.ones(arms, dtype=np.int64)
    while pulls.max() < 1 + ALPHA * (pulls.sum() - pulls.max()):  # line 2
        if pulls.sum() >= most_pulls:
            # This early the counts say little: a second pull alone would decide.
            return Search(int(np.argmax(totals / pulls)), totals / pulls, pulls, certain=False)
        arm = int(np.argmax(totals / pulls + confidence_radius(pulls)))  # lines 3 and 4
        totals[arm] += pull([arm])[0]  # lines 5 to 11
        pulls[arm] += 1  # line 12
    return Search(int(pulls.argmax()), totals / pulls, pulls, certain=True)  # line 15


def confidence_radius(pulls: Integers) -> Floats:
    """What the lil'UCB index adds to an arm's mean reward."""
    iterated = np.log(np.log((1 + EPSILON) * pulls) / DELTA)
    spread = np.sqrt(2 * SIGMA**2 * (1 + EPSILON) * iterated / pulls)
    radius: Floats = (1 + BETA) * (1 + np.sqrt(EPSILON)) * spread
    return radius


def denoiser_for(pieces: Tensor, arm: int) -> Callable[[Floats, float], Floats]:
    """Line 16: the final network, fitted with this partition."""
    (fitted,) = _fit_arms(pieces, [arm], torch.Generator().manual_seed(_FINAL_SEED))
    return partial(apply_paper_network, layers=fitted.layers())


def _fit_arms(pieces: Tensor, arms: list[int], generator: torch.Generator) -> list[FittedDenoiser]:
    actions = torch.tensor(arms)[:, None, None].expand(-1, len(pieces), pieces.shape[-1] // WINDOW)
    copies = pieces.expand(len(arms), -1, -1)
    return fit_denoisers(copies, actions, WINDOW, generator, PAPER.fit_steps)
