"""The sentences of a methods section on the user's own arms, and on groups and conditions."""

from collections.abc import Iterator
from typing import Any

from sleepear.evaluation.cohort import LEAST_STAGED
from sleepear.io.manifest.arms import PROGRAM, SCORER
from sleepear.reporting.labels import counted, listed, quoted_arm
from sleepear.reporting.study.cohort import cohort_tables

_Json = dict[str, Any]


def own_arm_methods(metrics: _Json) -> Iterator[str]:
    for name, arm in metrics["methods"].get("own_arms", {}).items():
        if not arm["nights"]:
            continue
        subject = f"The arm {quoted_arm(name)} ({counted(arm['nights'], 'night')})"
        if arm["kind"] == SCORER:
            yield (
                f"{subject} was a second human scoring, read from files named {arm['files']}. It "
                "shows how far two people agree, and no classifier learned from it."
            )
        elif arm["kind"] == PROGRAM:
            yield (
                f"{subject} held another program's hypnograms, read from files named "
                f"{arm['files']}. No classifier learned from them, and what that program had "
                "learned from was not checked."
            )
        elif arm["channels"]:
            yield f"{subject} staged {listed(arm['channels'])} of the {arm['kind']} recording."
        else:
            yield f"{subject} staged the {arm['kind']} signal."


def cohort_methods(metrics: _Json) -> Iterator[str]:
    for tables in cohort_tables(metrics)[:1]:
        if tables.whole:
            yield (
                f"The cohort's sleep statistics are those of the arm {quoted_arm(tables.source)}, "
                f"in nights with a stage for {LEAST_STAGED:.0%} of the time in bed or more. Each "
                "person's nights were averaged first, so that each person counts once."
            )
        if tables.differences:
            yield (
                "Groups and conditions were compared by differences of means with 95% t intervals: "
                "paired, on the people who were in both, where there were two or more such people, "
                "and otherwise Welch's. They were not corrected for multiple comparisons."
            )
        if tables.left_out:
            yield tables.left_out
