import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from sleepear.evaluation.agreement import agreement, expected_calibration_error
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.models.learning import LabelledNight, Learning, train, tune
from sleepear.staging.models.smoothing import Smoother, count_transitions

SCRATCH = Learning(from_prior=False)


def night(person, seed=0, *, stages=range(5), prior=1.0, rotate=0, epochs=600, level=0.0):
    """The first five features each hint at a stage, and so does a weaker, independent prior."""
    rng = np.random.default_rng([person, seed])
    codes = rng.choice(list(stages), epochs // 6).repeat(6)
    hints = np.eye(5)[codes]
    values = np.hstack([2 * np.roll(hints, rotate, axis=1), 0 * hints])
    values += rng.standard_normal(values.shape)
    logits = special.log_softmax(prior * (prior * hints + rng.standard_normal(hints.shape)), axis=1)
    names, levels = tuple("abcdefghij"), np.full(5, level)
    features = NightFeatures(names, values, np.arange(epochs), logits, levels, ("ok",) * epochs)
    return LabelledNight(str(person), features, codes)


def kappa(classifier, tested):
    return agreement(tested.codes, classifier.probabilities(tested.features).argmax(axis=1)).kappa


def test_the_first_labelled_night_improves_on_the_prior():
    tested = night(9)
    trained = train([night(1)], Learning(smoothing=False))
    assert (
        kappa(trained, tested)
        > agreement(tested.codes, tested.features.prior.argmax(1)).kappa + 0.2
    )


def test_a_stage_that_the_labels_lack_keeps_its_probability():
    tested = night(9, prior=2.5)
    trained = train([night(person, stages=(0, 3), prior=2.5) for person in range(3)], Learning())
    found = np.exp(trained.log_probabilities(tested.features))
    np.testing.assert_allclose(
        found[:, [1, 2, 4]], np.exp(tested.features.prior)[:, [1, 2, 4]], atol=1e-6
    )
    assert kappa(trained, tested) > 0.85


@pytest.mark.parametrize("stages", [(0, 3), (2,)])
def test_training_from_scratch_works_without_some_stages(stages):
    trained = train([night(person, stages=stages, prior=0) for person in range(2)], SCRATCH)
    found = trained.probabilities(night(9, prior=0).features)
    assert found.shape == (600, 5)
    assert set(found.argmax(axis=1)) == set(stages)


def test_confidence_is_calibrated_and_smoothing_helps():
    nights, tested = [night(person) for person in range(4)], night(9, epochs=6000)
    trained = train(nights, Learning())
    found = trained.probabilities(tested.features)
    assert expected_calibration_error(found.max(1), found.argmax(1) == tested.codes) < 0.03
    assert kappa(trained, tested) > kappa(train(nights, Learning(smoothing=False)), tested) + 0.05


@pytest.mark.parametrize("weights", ["balanced", {"N1": 8}])
def test_class_weights_raise_the_recall_of_a_rare_stage(weights):
    rare = (0, 2, 3, 4) * 5 + (1,)
    nights, tested = [night(n, stages=rare, prior=0) for n in range(3)], night(9, prior=0)
    plain, weighted = (
        train(nights, Learning(False, False, each)).probabilities(tested.features).argmax(axis=1)
        for each in ("none", weights)
    )
    assert (
        agreement(tested.codes, weighted).recall[1] > agreement(tested.codes, plain).recall[1] + 0.1
    )


def test_tuning_learns_what_is_peculiar_to_a_person():
    general, later = train([night(1), night(2)], Learning()), night(9, seed=1, rotate=1)
    tuned = tune(general, [night(9, rotate=1)], Learning())
    assert kappa(tuned, later) > kappa(general, later) + 0.3


def test_an_unfamiliar_night_gets_a_warning():
    trained = train([night(1, level=0), night(2, level=5)], Learning())
    assert trained.warnings(night(9, level=12).features) == ()
    assert "20 dB above" in str(trained.warnings(night(9, level=25).features)[0])


def test_smoothing_equals_the_sum_over_all_paths_and_stops_at_a_gap():
    rng = np.random.default_rng(0)
    probabilities, counts = rng.dirichlet(np.ones(5), 4), rng.integers(1, 50, (5, 5))
    affinity = np.sqrt(counts * counts.sum() / np.outer(counts.sum(1), counts.sum(0)))
    expected = np.zeros((3, 5))
    for a, b, c in itertools.product(range(5), repeat=3):
        path = probabilities[[0, 1, 2], [a, b, c]].prod() * affinity[a, b] * affinity[b, c]
        expected[[0, 1, 2], [a, b, c]] += path
    found = Smoother(counts, 0.5)(probabilities, np.array([4, 5, 6, 9]))
    np.testing.assert_allclose(found[:3], expected / expected.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(found[3], probabilities[3])


def test_transitions_skip_unscored_epochs():
    counts = count_transitions([np.array([0, 0, -1, 2, 3]), np.array([4])])
    assert (counts[0, 0], counts[2, 3], counts.sum()) == (1, 1, 2)


@pytest.fixture
def lower_bar(monkeypatch):
    """Call it, and 20 nights of these tests count as a large study."""
    return lambda: monkeypatch.setattr("sleepear.staging.models.learning._AMPLE_ROWS", 3000)


def test_a_large_study_is_as_accurate_and_calibrated_with_one_half_held_out(lower_bar):
    nights, tested = [night(n, epochs=300) for n in range(20)], night(20, epochs=6000)
    anew = train(nights, Learning())
    lower_bar()
    continued = train(nights, Learning())
    assert continued.layers[0].trees != anew.layers[0].trees
    assert kappa(continued, tested) > kappa(anew, tested) - 0.01
    found = continued.probabilities(tested.features)
    assert expected_calibration_error(found.max(1), found.argmax(1) == tested.codes) < 0.03


@pytest.mark.parametrize("with_rem", [range(0, 20, 2), range(10), [0, 3, 5, 6], [1, 2, 4, 7]])
def test_a_large_study_learns_a_stage_that_only_some_people_have(lower_bar, with_rem):
    nights = [
        night(100 + n, stages=range(5 if n in with_rem else 4), prior=0, epochs=300)
        for n in range(20)
    ]
    tested = night(20, prior=0, epochs=3000)
    anew = train(nights, SCRATCH)
    lower_bar()
    assert kappa(train(nights, SCRATCH), tested) > kappa(anew, tested) - 0.02


def with_a_day(labelled, day_codes=None):
    """The last 200 epochs lie between periods, where the prior is sure of wake."""
    in_period, prior = np.arange(600) < 400, labelled.features.prior.copy()
    prior[400:] = np.log([0.96, 0.01, 0.01, 0.01, 0.01])
    codes = labelled.codes if day_codes is None else np.where(in_period, labelled.codes, day_codes)
    features = replace(labelled.features, prior=prior, in_period=in_period)
    return labelled._replace(features=features, codes=codes)


def test_the_day_neither_trains_a_classifier_nor_is_staged_by_it():
    def trained(day_codes):
        return train([with_a_day(night(person), day_codes) for person in range(3)], Learning())

    scored, unscored, tested = trained(0), trained(-1), with_a_day(night(9), 0)
    assert scored.layers[0].trees == unscored.layers[0].trees
    np.testing.assert_array_equal(scored.smoother.transitions, unscored.smoother.transitions)
    assert set(scored.probabilities(tested.features)[400:].argmax(axis=1)) == {0}


def test_labels_that_show_sleep_between_the_periods_let_the_classifier_find_it():
    trained = train([with_a_day(night(person)) for person in range(3)], Learning())
    tested = with_a_day(night(9))
    found = trained.probabilities(tested.features).argmax(axis=1)
    assert np.mean(found[400:] == tested.codes[400:]) > 0.7
