import pytest
import torch

from sleepear.denoising.paper.partitions import (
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
