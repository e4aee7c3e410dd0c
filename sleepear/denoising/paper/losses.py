"""Eqs. 2 and 6: the self-supervised losses. Eq. 1 is Eq. 2, minimised over the policy too.

`denoise` is the paper's f, and `actions` the partition of each window. The paper sums over
samples; here they are averaged, so that a loss does not grow with the length of the signal.
"""

from collections.abc import Callable

from torch import Tensor

from sleepear.denoising.paper.partitions import half_positions


def noise2noise_errors(
    denoise: Callable[[Tensor], Tensor], signals: Tensor, actions: Tensor, window: int
) -> Tensor:
    """Eq. 2, term by term: the squared error of predicting each half from the other."""
    left, right = (signals.gather(-1, at) for at in half_positions(actions, window))
    return (denoise(left) - right) ** 2 + (denoise(right) - left) ** 2


def full_loss(
    denoise: Callable[[Tensor], Tensor], signals: Tensor, actions: Tensor, window: int
) -> Tensor:
    """Eq. 6 for each signal."""
    at_left, at_right = half_positions(actions, window)
    left, right = signals.gather(-1, at_left), signals.gather(-1, at_right)
    from_left, from_right, whole = denoise(left), denoise(right), denoise(signals)
    crossed = (from_left - right) ** 2 + (from_right - left) ** 2
    # To partition and then denoise must give the same as to denoise and then partition.
    consistency = (from_left - whole.gather(-1, at_left)) ** 2
    consistency = consistency + (from_right - whole.gather(-1, at_right)) ** 2
    return (crossed + consistency).mean(-1)
