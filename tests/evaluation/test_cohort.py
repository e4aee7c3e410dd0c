from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

from sleepear.evaluation.cohort import difference
from sleepear.evaluation.metrics import study_metrics
from sleepear.evaluation.results import REPEATED, NightResult, StudyResult
from tests.results import hypnogram, random_study


def night(person, minutes, group=None, condition=None, unscored=0, **more):
    """100 minutes in bed."""
    labels = "N2 " * 2 * minutes + "? " * 2 * unscored + "W " * 2 * (100 - minutes - unscored)
    staged, name = {"ear_ipsd": hypnogram(labels)}, f"{condition}{minutes}"
    return NightResult(person, name, staged, group=group, condition=condition, **more)


def sleep_times(*nights):
    found = study_metrics(StudyResult(nights, ("ear_ipsd",)))["cohort"]
    return [
        {(r["group"], r["condition"]): r for r in rows if r["statistic"] == "total_sleep_time"}
        for rows in (found["statistics"], found["differences"])
    ]


def test_each_person_counts_once_and_no_unstaged_or_repeated_night_does():
    means, differences = sleep_times(
        *(night("a", minutes) for minutes in (10, 20, 30)),
        night("b", 80),
        night("b", 5, unscored=21),
        night("c", 80, excluded={"ear_ipsd": REPEATED}),
        NightResult("d", "1", error="Lost."),
    )
    [whole] = means.values()
    assert (whole["participants"], whole["mean"]) == (2, 50)
    assert whole["sd"] == pytest.approx(np.std([20, 80], ddof=1))
    assert differences == {}


def test_conditions_are_paired_and_groups_are_not():
    placebo, drug = [50, 60, 55, 70, 82, 75], [58, 61, 65, 70, 90, 86]
    means, differences = sleep_times(
        *(
            night(f"p{at}", minutes, "patients" if at < 3 else "controls", condition)
            for condition, values in (("placebo", placebo), ("drug", drug))
            for at, minutes in enumerate(values)
        )
    )
    assert means["patients", "drug"]["mean"] == pytest.approx(np.mean(drug[:3]))
    paired = differences[None, "drug"]
    assert (paired["against"], paired["paired"], paired["participants"]) == ("placebo", True, 6)
    assert paired["interval"] == pytest.approx(stats.ttest_rel(drug, placebo).confidence_interval())
    unpaired = differences["controls", "placebo"]
    welch = stats.ttest_ind(placebo[3:], placebo[:3], equal_var=False)
    assert (unpaired["against"], unpaired["paired"]) == ("patients", False)
    assert unpaired["interval"] == pytest.approx(welch.confidence_interval())


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ({"a": 3, "b": 5, "c": 99}, {"a": 1, "b": 1}, (True, 2, 3, True)),
        ({"a": 99, "b": 5, "c": 7}, {"a": 0, "d": 1, "e": 3}, (False, 4, 4, True)),
        ({"a": 3}, {"a": 1}, (True, 1, 2, False)),
        ({"a": 3}, {"b": 1, "c": 3}, (False, 3, 1, False)),
        ({"a": 3, "b": 3}, {"c": 1, "d": 1}, (False, 4, 2, False)),
    ],
)
def test_a_difference_says_whom_it_is_of(ours, theirs, expected):
    paired, people, value, bounds = difference(ours, theirs).values()
    assert (paired, people, value, bounds is not None) == expected


def test_agreement_is_pooled_within_each_group():
    study = random_study({"ear_ipsd": 0.4}, people=7)
    nights = [replace(n, group="many" if at < 5 else "few") for at, n in enumerate(study.nights)]
    many, few = study_metrics(replace(study, nights=tuple(nights)))["by_group"]
    for found, own in ((many, nights[:5]), (few, nights[5:])):
        theirs = np.concatenate([each.reference.codes for each in own])
        ours = np.concatenate([each.hypnograms["ear_ipsd"].codes for each in own])
        assert found["arms"]["ear_ipsd"]["kappa"] == pytest.approx(cohen_kappa_score(theirs, ours))
    low, high = many["arms"]["ear_ipsd"]["intervals"]["kappa"]
    assert low < many["arms"]["ear_ipsd"]["kappa"] < high
    assert few["arms"]["ear_ipsd"]["intervals"]["kappa"] is None
