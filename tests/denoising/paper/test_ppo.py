import numpy as np
import pytest
import torch

from sleepear.denoising.paper.losses import noise2noise_errors
from sleepear.denoising.paper.partitions import partition_index
from sleepear.denoising.paper.policies import Policy, sample_actions
from sleepear.denoising.paper.ppo import update_policy
from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.training.segments import NoisySegments
from sleepear.denoising.training.trainer import Trainer

# Only one partition of each period gives equal halves.
PERIOD_OF_EIGHTS = [2, -1, 2, -1, 1, -2, 1, -2]
PERIOD_OF_FOURS = [2, -1, 2, -1, 1, 2, 1, 2, -2, 1, -2, 1, -1, -2, -1, -2]


@pytest.mark.parametrize(
    ("period", "left", "changes"),
    [
        (PERIOD_OF_EIGHTS * 16, (0, 1, 4, 5), {"steps": 80, "batch": 4}),
        (PERIOD_OF_FOURS, (0, 1), {"steps": 15, "batch": 1, "schedule": "fresh", "rollouts": 8}),
    ],
    ids=["shared", "fresh"],
)
def test_ppo_learns_the_best_partition_of_a_periodic_signal(period, left, changes):
    signals, window = np.tile(period, (32, 1)).astype(float), 2 * len(left)
    signals += 0.1 * np.random.default_rng(0).standard_normal(signals.shape)
    settings = TrainingSettings(
        network="paper",
        policy="mlp",
        window=window,
        policy_every=1,
        policy_learning_rate=3e-3,
        fit_steps=12,
        **changes,
    )
    trainer = Trainer(NoisySegments(signals, 256), settings)
    list(trainer.run())
    batch = trainer.network.prepare(signals, 256)
    chosen = trainer.choose_partitions(batch.signals, 1, torch.Generator().manual_seed(0))
    assert (chosen == partition_index(window, left)).float().mean() > 0.8


@pytest.mark.parametrize(("smoothed", "least", "most"), [(False, 0, 0.7), (True, 0.95, 1.05)])
def test_only_a_policy_that_sees_single_samples_learns_to_match_noise(smoothed, least, most):
    with torch.random.fork_rng():
        torch.manual_seed(0)
        policy = Policy("mlp", 4, smoothed=smoothed)
    optimiser = torch.optim.Adam(policy.parameters(), 3e-3)
    generator, mismatches = torch.Generator().manual_seed(0), []
    for _ in range(100):
        noise = torch.randn(4, 256, generator=generator)
        actions = sample_actions(policy(noise), 4, generator)
        errors = noise2noise_errors(lambda half: half, noise.expand(4, -1, -1), actions, 4)
        rewards = -errors.reshape(*actions.shape, -1).mean(-1)
        update_policy(policy, optimiser, noise, actions, rewards, TrainingSettings())
        mismatches.append(errors.mean().item() / 4)  # 1 for independent halves
    assert least < np.mean(mismatches[-20:]) < most


class Coin(torch.nn.Module):
    """A policy that chooses between two partitions, whatever the signal, at first evenly."""

    def __init__(self):
        super().__init__()
        self.logits = torch.nn.Parameter(torch.zeros(2))

    def forward(self, signals):
        return self.logits.log_softmax(-1).expand(len(signals), 1, 2)


@pytest.mark.parametrize("clip", [0.1, 0.2])
def test_an_update_stops_at_the_clip_however_many_epochs_it_has(clip):
    policy = Coin()
    actions = torch.tensor([0, 1]).reshape(2, 1, 1)
    settings = TrainingSettings(ppo_epochs=100, clip=clip, entropy_weight=0)
    optimiser = torch.optim.SGD(policy.parameters(), 0.02)
    update_policy(policy, optimiser, torch.zeros(1, 4), actions, actions.float(), settings)
    ratios = policy.logits.softmax(-1) / 0.5
    assert ratios.tolist() == pytest.approx([1 - clip, 1 + clip], abs=0.01)
