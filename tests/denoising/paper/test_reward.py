import pytest
import torch

from sleepear.denoising.paper import reward
from sleepear.denoising.paper.losses import full_loss
from sleepear.denoising.paper.network import PaperDenoiser
from tests.signals import brain_like, with_white

SIGNALS = torch.tensor(with_white(brain_like(1.5)) / 35).float().reshape(3, 2, 64)
ACTIONS = torch.randint(35, (3, 2, 8), generator=torch.Generator().manual_seed(0))


def fit(most_steps, signals=SIGNALS):
    return reward.fit_denoisers(signals, ACTIONS, 8, torch.Generator().manual_seed(0), most_steps)


@pytest.mark.parametrize(
    ("losses", "converged"),
    [
        ([1.0] * 9, False),
        ([5.0] + [1.0] * 10, True),
        ([5.0] + [1.0] * 9, False),
        ([1.00099, 0.99901] * 5, True),
        ([1.00101, 0.99899] * 5, False),
    ],
)
def test_convergence_is_a_variance_of_the_last_ten_losses_under_a_millionth(losses, converged):
    assert reward.has_converged(losses) == converged


def test_the_reward_is_minus_the_mean_of_the_last_ten_losses():
    assert reward.FittedDenoiser(torch.zeros(1), list(range(20))).reward == -14.5


def test_each_member_equals_the_papers_network_fitted_alone():
    generator = torch.Generator().manual_seed(0)
    for fitted, signals, actions in zip(fit(12), SIGNALS, ACTIONS, strict=True):
        network, layers = (
            PaperDenoiser(),
            reward.FittedDenoiser(reward._initial(generator), []).layers(),
        )
        network.load_state_dict({name: torch.tensor(array) for name, array in layers.items()})
        optimiser = torch.optim.Adam(network.parameters(), reward.LEARNING_RATE)
        assert len(fitted.losses) == 12
        for expected in fitted.losses:
            loss = full_loss(network, signals, actions, 8).mean()
            assert loss.item() == pytest.approx(expected, rel=1e-3)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()


def test_each_member_stops_at_its_own_convergence_or_at_the_cap():
    silent, *others = fit(40, SIGNALS * torch.tensor([0, 1, 1])[:, None, None])
    assert reward.has_converged(silent.losses)
    assert not reward.has_converged(silent.losses[:-1])
    assert len(silent.losses) < 40
    for other, expected in zip(others, fit(40)[1:], strict=True):
        assert len(other.losses) == 40
        assert other.losses == pytest.approx(expected.losses, rel=1e-3)
