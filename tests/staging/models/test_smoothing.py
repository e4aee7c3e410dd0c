import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from sleepear.staging.models.prior import load_prior
from sleepear.staging.models.smoothing import Smoother, early_rem_ratios

W, N1, N2, N3, REM = range(5)


def told(*runs):
    """Probabilities for runs of (epochs, {stage: probability}), with a little for every stage."""
    rows = [[shares.get(stage, 0.002) for stage in range(5)] for _, shares in runs]
    rows = np.repeat(rows, [epochs for epochs, _ in runs], axis=0)
    return rows / rows.sum(axis=1, keepdims=True)


def staged(probabilities):
    return load_prior().smoother(probabilities, np.arange(len(probabilities))).argmax(axis=1)


def test_the_count_of_sleep_equals_the_sum_over_all_paths():
    rng = np.random.default_rng(0)
    probabilities, counts = rng.dirichlet(np.ones(5), 5), rng.integers(1, 50, (5, 5))
    affinity = np.sqrt(counts * counts.sum() / np.outer(counts.sum(1), counts.sum(0)))
    early, expected = (0.1, 0.3, 0.6), np.zeros((5, 5))
    for path in map(np.array, itertools.product(range(5), repeat=5)):
        weight = probabilities[range(5), path].prod() * affinity[path[:-1], path[1:]].prod()
        sound = np.isin(path, (N2, N3))
        slept = (np.cumsum(sound) - sound).clip(max=3)
        shares, rem = np.array([*early, 1])[slept], path == REM
        begins = rem & ~np.r_[True, rem[:-1]]
        expected[range(5), path] += weight * shares[begins].prod() ** 2 * shares[rem].prod() ** 0.5
    found = Smoother(counts, 0.5, early_rem=early, rem_powers=(2, 0.5))(probabilities, np.arange(5))
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True))


def test_nights_that_advance_together_do_not_touch():
    rng, smoother = np.random.default_rng(1), load_prior().smoother
    nights = [
        (rng.dirichlet(np.ones(5), count), np.cumsum(rng.choice([1, 1, 1, 2, 30], count)))
        for count in (40, 1, 90)
    ]
    for together, night in zip(smoother.of_nights(nights), nights, strict=True):
        np.testing.assert_allclose(together, smoother(*night))


DOUBTFUL_REM = (12, {REM: 0.6, N1: 0.2, W: 0.2})


def test_doubtful_rem_is_not_believed_at_sleep_onset_but_is_later():
    codes = staged(told((30, {W: 1}), DOUBTFUL_REM, (150, {N2: 1}), DOUBTFUL_REM))
    assert REM not in codes[:192]
    assert set(codes[194:]) == {REM}


def test_clear_rem_at_sleep_onset_comes_through():
    codes = staged(
        told((30, {W: 1}), (3, {N1: 1}), (20, {REM: 0.9, N1: 0.06, W: 0.04}), (40, {N2: 1}))
    )
    assert set(codes[34:52]) == {REM}


def test_rem_is_believed_after_a_long_gap():
    probabilities = told((10, {W: 1}), DOUBTFUL_REM)
    found = load_prior().smoother(probabilities, np.r_[:10, 200:212]).argmax(axis=1)
    assert set(found[10:]) == {REM}


@pytest.mark.parametrize(("lost_in", "is_believed"), [(N2, True), (W, False)])
def test_short_gaps_count_as_sleep_if_they_begin_in_it(lost_in, is_believed):
    probabilities = told((10, {W: 1}), (8, {lost_in: 1}), (10, {N2: 1}), DOUBTFUL_REM)
    epochs = np.r_[:10, 10:130:15, 130:152]
    found = load_prior().smoother(probabilities, epochs).argmax(axis=1)
    assert (REM in found) == is_believed


def test_rem_is_believed_in_an_excerpt_that_begins_in_sleep():
    assert set(staged(told((6, {N2: 1}), DOUBTFUL_REM))[8:]) == {REM}


def test_one_clear_epoch_of_wake_is_an_awakening():
    assert staged(told((150, {N2: 1}), (1, {W: 0.92, N2: 0.08}), (20, {N2: 1})))[150] == W


def test_early_rem_is_counted_in_epochs_of_n2_and_n3():
    night = np.repeat([W, N2, W, N2, REM, N2], [50, 60, 99, 35, 30, 5])
    night = np.r_[night, np.repeat([N2, REM], [31, 4])]
    assert early_rem_ratios([night]).tolist() == pytest.approx(
        [0] * 90 + [(30 / 40) / (4 / 35)] * 10
    )


def test_a_smoother_survives_its_file():
    smoother = replace(load_prior().smoother, before=0.7, after=1.2)
    stored = json.loads(json.dumps(smoother.fields()))
    assert Smoother.from_fields(stored).fields() == smoother.fields()


def test_the_first_temperature_decides_whether_one_epoch_outweighs_its_neighbours():
    probabilities = told((20, {N2: 1}), (1, {W: 0.9, N2: 0.1}), (20, {N2: 1}))
    counts = 1 + 30 * np.eye(5)
    found = [Smoother(counts, 0.5, before)(probabilities, np.arange(41))[20] for before in (1, 2)]
    assert [each.argmax() for each in found] == [N2, W]


def test_without_smoothing_both_temperatures_only_sharpen():
    found = Smoother(np.ones((5, 5)), 0, before=2, after=1.5)(np.array([[4, 3, 1, 1, 1]]) / 10, [0])
    np.testing.assert_allclose(found, np.array([[64, 27, 1, 1, 1]]) / 94)
