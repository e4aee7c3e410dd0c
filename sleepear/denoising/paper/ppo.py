"""Eq. 5, the policy gradient, as one update by proximal policy optimisation.

An episode is a single decision, so there is no critic: the other rollouts of the same segment
are the baseline.
"""

import torch
from torch import Tensor

from sleepear.denoising.paper.policies import Policy
from sleepear.denoising.settings import TrainingSettings


def update_policy(
    policy: Policy,
    optimiser: torch.optim.Optimizer,
    signals: Tensor,
    actions: Tensor,
    rewards: Tensor,
    settings: TrainingSettings,
) -> dict[str, float]:
    """Move the policy, which has just drawn `actions`, toward those with the higher reward.

    `actions` is (rollouts, batch, windows). `rewards` is the same, or has one column where a
    rollout is rewarded as a whole. Returns the figures for the training's log.
    """
    advantages = rewards - rewards.mean(0)
    advantages = advantages / (advantages.std((0, 2), keepdim=True) + 1e-12)
    before = None
    for _ in range(settings.ppo_epochs):
        log_probabilities = policy(signals)
        chosen = log_probabilities.gather(-1, actions.permute(1, 2, 0)).permute(2, 0, 1)
        before = chosen.detach() if before is None else before
        ratio = (chosen - before).exp()
        clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
        gain = torch.minimum(ratio * advantages, clipped * advantages).mean()
        entropy = -(log_probabilities.exp() * log_probabilities).sum(-1).mean()

        optimiser.zero_grad()
        (-gain - settings.entropy_weight * entropy).backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), settings.max_gradient_norm)
        optimiser.step()
    return {
        "reward": rewards.mean().item(),
        "kl": (ratio - 1 - ratio.log()).mean().item(),
        "clip_fraction": (ratio != clipped).float().mean().item(),
        "entropy": entropy.item(),
    }
