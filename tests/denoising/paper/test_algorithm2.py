import numpy as np
import pytest

from sleepear.denoising.paper.algorithm2 import SIGMA, confidence_radius, find_best_arm


def arms_with(means, seed=0):
    rng = np.random.default_rng(seed)
    return lambda arms: rng.normal(np.asarray(means)[arms], SIGMA)


def test_the_radius_follows_the_papers_formula():
    # 2.2 * sqrt(2 * 0.008^2 * 1.01 * ln(ln(1.01 T) / 0.000055) / T)
    assert confidence_radius(np.array([1, 100])) == pytest.approx([0.05703, 0.008421], rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_arm_is_found_when_one_pull_could_not_tell(seed):
    means = np.random.default_rng(seed).permutation(-SIGMA * np.arange(35))
    search = find_best_arm(arms_with(means, seed), 35, 100_000)
    assert search.certain
    assert search.best == means.argmax()
    assert search.pulls[search.best] == 1 + 9 * (search.pulls.sum() - search.pulls[search.best])


def test_an_obvious_arm_among_35_takes_341_pulls():
    search = find_best_arm(arms_with(np.eye(35)[7]), 35, 1000)
    assert (search.best, search.pulls.sum(), search.certain) == (7, 341, True)


@pytest.mark.parametrize(("cap", "pulls"), [(1, 3), (50, 50)])
def test_the_cap_ends_a_search_between_equal_arms(cap, pulls):
    search = find_best_arm(arms_with([-1, 0, 0]), 3, cap)
    assert (search.pulls.sum(), search.certain) == (pulls, False)
    assert search.best in (1, 2)
