from dataclasses import replace
from pathlib import Path

from sleepear.reporting.study.figure_jobs import DrawnFigure, figure_jobs
from sleepear.reporting.study.page import study_files
from sleepear.reporting.style import Picture
from tests.reporting.study_cases import THREE, changed, metrics_of
from tests.results import random_study


def test_a_night_without_a_scoring_changes_only_the_figure_of_such_nights():
    study = changed(
        random_study(THREE, people=4), lambda at, n: replace(n, reference=None) if at > 1 else n
    )
    fewer = replace(study, nights=study.nights[:-1])
    before, after = (list(figure_jobs(metrics_of(each))) for each in (fewer, study))
    assert len(after) == 4
    assert [job.stem for job in after if job not in before] == ["figures/confusion_automatic_scalp"]


def test_figures_that_were_drawn_already_are_used():
    metrics = metrics_of(random_study(THREE, people=2))
    drawn = [DrawnFigure(job.stem, Picture(b"png", b"svg"), 5) for job in figure_jobs(metrics)]
    files = dict(study_files(metrics, drawn))
    assert files[Path("figures/bland_altman.png")] == b"png"
    assert files[Path("index.html")].count(b"base64,c3Zn") == 3
