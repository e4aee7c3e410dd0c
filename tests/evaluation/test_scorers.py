from dataclasses import replace

import pandas as pd
import pytest

from sleepear.evaluation.metrics import study_metrics
from sleepear.evaluation.results import NightResult, StudyResult
from tests.results import hypnogram, night


def test_two_real_scorers_give_their_known_kappa(shared):
    table = pd.read_csv(shared / "data/scorers/dodh.csv.gz").fillna("?")
    nights = tuple(
        NightResult(
            record,
            "1",
            {"second": hypnogram(" ".join(rows.scorer2))},
            hypnogram(" ".join(rows.scorer1)),
        )
        for record, rows in table.groupby("record")
    )
    found = study_metrics(StudyResult(nights, ("second",), kinds={"second": "scorer"}))["arms"]
    assert found["second"]["epochs"] == 24_930
    assert found["second"]["kappa"] == pytest.approx(0.7134, abs=5e-5)


def test_our_scalp_hypnogram_judges_a_program_and_no_person():
    kinds = {"second": "scorer", "usleep": "program"}
    arms = dict.fromkeys(["scalp", "ear_ipsd", *kinds], "W N2")
    unscored = replace(night("a", None, **arms), kinds=kinds)
    metrics = study_metrics(StudyResult((unscored,), tuple(arms), kinds=kinds))
    assert (metrics["reference"], [*metrics["arms"]]) == ("automatic_scalp", ["ear_ipsd", "usleep"])
