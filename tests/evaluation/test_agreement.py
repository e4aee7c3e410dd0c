import numpy as np
import pytest
from sklearn import metrics

from sleepear.errors import SleepearError
from sleepear.evaluation.agreement import agreement


@pytest.mark.parametrize("seed", range(12))
def test_matches_scikit_learn_with_missing_stages_and_unscored_epochs(seed):
    rng = np.random.default_rng(seed)
    reference, guesses = (rng.choice([-1, *rng.permutation(5)[:3]], 200) for _ in range(2))
    predicted = np.where(rng.random(200) < 0.2 * (seed % 4), reference, guesses)
    found = agreement(reference, predicted)

    both = (reference >= 0) & (predicted >= 0)
    pair = reference[both], predicted[both]
    assert found.coverage == both.sum() / (reference >= 0).sum()
    assert found.accuracy == pytest.approx(metrics.accuracy_score(*pair))
    assert found.kappa == pytest.approx(metrics.cohen_kappa_score(*pair))
    assert found.macro_f1 == pytest.approx(metrics.f1_score(*pair, average="macro"))
    assert found.confusion == metrics.confusion_matrix(*pair, labels=range(5)).tolist()
    by_stage = metrics.precision_recall_fscore_support(
        *pair, labels=range(5), average=None, zero_division=np.nan
    )
    for ours, theirs in zip((found.precision, found.recall, found.f1), by_stage[:3], strict=True):
        assert ours == pytest.approx([None if np.isnan(value) else value for value in theirs])


def test_undefined_values_are_none():
    one_stage = agreement(np.array([2, 2]), np.array([2, 2]))
    assert (one_stage.accuracy, one_stage.kappa) == (1, None)
    unstaged = agreement(np.array([2, 2]), np.array([-1, -1]))
    assert (unstaged.coverage, unstaged.accuracy, unstaged.macro_f1) == (0, None, None)
    assert agreement(np.array([-1]), np.array([2])).coverage is None


def test_unequal_lengths_are_refused():
    with pytest.raises(SleepearError, match="1 epochs with a reference of 2"):
        agreement(np.array([2, 2]), np.array([2]))
