"""Algorithm 1: train the policy on the rewards of denoisers that are fitted and thrown away."""

import torch
from torch import Tensor

from sleepear.denoising.paper.policies import Policy, sample_actions
from sleepear.denoising.paper.ppo import update_policy
from sleepear.denoising.paper.reward import fit_denoisers
from sleepear.denoising.settings import TrainingSettings


def training_iteration(
    policy: Policy,
    optimiser: torch.optim.Optimizer,
    signals: Tensor,
    settings: TrainingSettings,
    generator: torch.Generator,
) -> dict[str, float]:
    """Lines 2 to 8, for noisy `signals` from the training set. Returns the figures for the log.

    The loop of line 1 is `training.trainer.Trainer.run`, which can stop and go on between turns.
    """
    # Line 2, with the batch of partitions that the algorithm's note asks for.
    with torch.no_grad():
        actions = sample_actions(policy(signals), settings.rollouts, generator)

    # Lines 3 to 7: a fresh denoiser for each partition, fitted until it converges.
    copies = signals.repeat(settings.rollouts, 1)[:, None]
    partitions = actions.flatten(0, 1)[:, None]
    denoisers = fit_denoisers(copies, partitions, settings.window, generator, settings.fit_steps)

    # Line 8: the reward of Eq. 4, and a step up the gradient of Eq. 5.
    rewards = torch.tensor([each.reward for each in denoisers], device=signals.device)
    rewards = rewards.reshape(settings.rollouts, len(signals), 1)
    return update_policy(policy, optimiser, signals, actions, rewards, settings)
