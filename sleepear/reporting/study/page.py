"""The study report, made from the content of metrics.json and the nights' notes."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from sleepear.evaluation.pairing import AUTOMATIC_SCALP
from sleepear.evaluation.sleep_statistics import unit_of
from sleepear.notes import NotesByNight
from sleepear.reporting import labels
from sleepear.reporting.labels import blocks_of
from sleepear.reporting.rendering import About, render
from sleepear.reporting.study.cohort import COHORT_STATISTICS, cohort_tables, subset_title
from sleepear.reporting.study.figure_jobs import DrawnFigure, draw_figure, figure_jobs, figure_stem
from sleepear.reporting.study.headline import arm_to_use, headline, is_unmeasured
from sleepear.reporting.study.limit_checks import misfits, was_checked
from sleepear.reporting.study.methods import study_methods
from sleepear.reporting.study.nights import (
    arm_kinds,
    attention,
    leader_of,
    night_rows,
    small_study_note,
)
from sleepear.reporting.study.tables import BLOCK_PATHS, TABLE_CONTENTS


def study_files(
    metrics: dict[str, Any],
    figures: Iterable[DrawnFigure] | None = None,
    notes: NotesByNight | None = None,
) -> Iterator[tuple[Path, bytes]]:
    """The figures, methods.txt and, last, index.html. Equal metrics give equal bytes.

    `figures` are those of all `figure_jobs`, if they have been drawn already.
    """
    if figures is None:
        figures = (drawn for job in figure_jobs(metrics) for drawn in draw_figure(job))
    by_stem = {drawn.stem: drawn for drawn in figures}
    for stem, drawn in by_stem.items():
        yield from drawn.picture.files(Path(stem))
    blocks = blocks_of(metrics)
    microstructure = None
    if metrics.get("microstructure"):
        # The detectors that come with it take a second to import.
        from sleepear.reporting.microstructure.study_part import StudyPart

        microstructure = StudyPart(metrics)
        yield from microstructure.files()
    methods, rows = study_methods(metrics), night_rows(metrics, notes)
    yield Path("methods.txt"), methods.text().encode(errors="replace")
    page = render(
        "study.html",
        about=About(metrics["simulated"], metrics["description"], tuple(metrics["notes"])),
        automatic_reference=any(row.reference == AUTOMATIC_SCALP for row in rows),
        metrics=metrics,
        blocks=blocks,
        drawn=lambda *kind_and_block: by_stem.get(figure_stem(*kind_and_block)),
        rows=rows,
        kinds=(kinds := arm_kinds(metrics)),
        leader=leader_of(metrics),
        judged_arms=[arm for arm in kinds if any(arm in row.kappa for row in rows)],
        headline=headline(metrics, notes),
        arm_to_use=arm_to_use(metrics),
        unmeasured="this study\u2019s ear signal" if is_unmeasured(metrics) else None,
        cohort=cohort_tables(metrics),
        cohort_statistics=COHORT_STATISTICS,
        subset_title=subset_title,
        attention=list(attention(metrics, rows)),
        methods=methods,
        microstructure=microstructure,
        tables={p: t for p, t in TABLE_CONTENTS.items() if blocks or p not in BLOCK_PATHS},
        unit_of=unit_of,
        misfits=misfits,
        was_checked=was_checked,
        small_study_note=partial(small_study_note, metrics),
        points=partial(labels.signed, places=1, scale=100),
        tenths=partial(labels.signed, places=1),
    )
    yield Path("index.html"), page
