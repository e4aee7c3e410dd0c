import pytest
import torch

from sleepear.denoising.paper.partitions import (
    full_loss,
    half_positions,
    interleaved_index,
    partition_index,
    partition_table,
)


@pytest.mark.parametrize(("window", "count"), [(4, 3), (8, 35), (10, 126)])
def test_every_even_split_is_listed_once(window, count):
    table = partition_table(window).tolist()
    assert len(table) == len({frozenset(map(tuple, halves)) for halves in table}) == count
    assert all(sorted(left + right) == list(range(window)) for left, right in table)


def test_halves_keep_the_order_of_time():
    left, right = half_positions(
        torch.tensor([interleaved_index(4), partition_index(4, (0, 3))]), 4
    )
    assert (left.tolist(), right.tolist()) == ([0, 2, 4, 7], [1, 3, 5, 6])


def test_the_loss_matches_a_hand_computation():
    # Halves 1 4 and 2 8. Running sums: 1 5, 2 10, and of the whole 1 3 7 15.
    signals, actions = torch.tensor([[1.0, 2, 4, 8]]), torch.tensor([[interleaved_index(4)]])
    full, crossed = full_loss(lambda x: x.cumsum(-1), signals, actions, 4)
    assert crossed.item() == ((1 - 2) ** 2 + (5 - 8) ** 2 + (2 - 1) ** 2 + (10 - 4) ** 2) / 2
    assert (full - crossed).item() == (0 + (5 - 7) ** 2 + (2 - 3) ** 2 + (10 - 15) ** 2) / 2
