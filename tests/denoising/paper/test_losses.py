import torch

from sleepear.denoising.paper.losses import full_loss, noise2noise_errors
from sleepear.denoising.paper.partitions import interleaved_index


def test_the_loss_matches_a_hand_computation():
    # Halves 1 4 and 2 8. Running sums: 1 5, 2 10, and of the whole 1 3 7 15.
    signals, actions = torch.tensor([[1.0, 2, 4, 8]]), torch.tensor([[interleaved_index(4)]])
    arguments = lambda x: x.cumsum(-1), signals, actions, 4
    full, crossed = full_loss(*arguments), noise2noise_errors(*arguments).mean()
    assert crossed.item() == ((1 - 2) ** 2 + (5 - 8) ** 2 + (2 - 1) ** 2 + (10 - 4) ** 2) / 2
    assert (full - crossed).item() == (0 + (5 - 7) ** 2 + (2 - 3) ** 2 + (10 - 15) ** 2) / 2
