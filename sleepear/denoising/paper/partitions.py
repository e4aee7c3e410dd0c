"""Eq. 3: the ways to split each window of a signal into two halves."""

from functools import cache
from itertools import combinations

import torch
from torch import Tensor


@cache
def partition_table(window: int) -> Tensor:
    """Sample positions as (partitions, 2, window / 2). The left half always has sample 0."""
    lefts = [(0, *rest) for rest in combinations(range(1, window), window // 2 - 1)]
    return torch.tensor([(left, [i for i in range(window) if i not in left]) for left in lefts])


def partition_index(window: int, left: tuple[int, ...]) -> int:
    """The row of `partition_table` that has this left half."""
    lefts: list[list[int]] = partition_table(window)[:, 0].tolist()
    return lefts.index(list(left))


def interleaved_index(window: int) -> int:
    return partition_index(window, tuple(range(0, window, 2)))


def half_positions(actions: Tensor, window: int) -> tuple[Tensor, Tensor]:
    """The index sets I^l and I^r of Eq. 3, for one partition in each window."""
    starts = window * torch.arange(actions.shape[-1], device=actions.device)
    positions = partition_table(window).to(actions.device)[actions] + starts[:, None, None]
    return positions[..., 0, :].flatten(-2), positions[..., 1, :].flatten(-2)
