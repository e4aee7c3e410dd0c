"""The study report, made from the content of metrics.json alone."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sleepear.evaluation.pairing import AUTOMATIC_SCALP
from sleepear.evaluation.sleep_statistics import unit_of
from sleepear.reporting import labels
from sleepear.reporting.microstructure.study_part import study_part
from sleepear.reporting.rendering import About, render
from sleepear.reporting.study.cohort import COHORT_STATISTICS, cohort_tables, subset_title
from sleepear.reporting.study.figures import (
    bland_altman_figure,
    confusion_figure,
    participants_figure,
)
from sleepear.reporting.study.headline import arm_to_use, headline, is_unmeasured
from sleepear.reporting.study.limit_checks import misfits, was_checked
from sleepear.reporting.study.methods import study_methods
from sleepear.reporting.study.nights import arm_kinds, attention, leader_of, night_rows
from sleepear.reporting.study.small_studies import small_study_note
from sleepear.reporting.study.tables import BLOCK_PATHS, TABLE_CONTENTS
from sleepear.reporting.style import Picture, picture_of


@dataclass(frozen=True)
class _Drawn:
    """`stem` is the path of its files without their suffix."""

    stem: str
    picture: Picture
    inches: float


def study_files(metrics: dict[str, Any]) -> Iterator[tuple[Path, bytes]]:
    """The figures, methods.txt and, last, index.html. Equal metrics give equal bytes."""
    blocks = {"main": metrics, **metrics["blocks"]}
    blocks = {name: block for name, block in blocks.items() if block["reference"]}
    figures = {name: dict(_figures(metrics, name, block)) for name, block in blocks.items()}
    for drawn in (each for by_kind in figures.values() for each in by_kind.values()):
        yield Path(f"{drawn.stem}.png"), drawn.picture.png
        yield Path(f"{drawn.stem}.svg"), drawn.picture.svg
    if microstructure := study_part(metrics):
        yield from microstructure.files()
    methods, rows = study_methods(metrics), night_rows(metrics)
    yield Path("methods.txt"), methods.text().encode(errors="replace")
    yield (
        Path("index.html"),
        render(
            "study.html",
            about=About(metrics["simulated"], metrics["description"], tuple(metrics["notes"])),
            automatic_reference=any(row.reference == AUTOMATIC_SCALP for row in rows),
            metrics=metrics,
            blocks=blocks,
            figures=figures,
            rows=rows,
            kinds=(kinds := arm_kinds(metrics)),
            leader=leader_of(metrics),
            judged_arms=[arm for arm in kinds if any(arm in row.kappa for row in rows)],
            headline=headline(metrics),
            arm_to_use=arm_to_use(metrics),
            unmeasured="this study\u2019s ear signal" if is_unmeasured(metrics) else None,
            cohort=cohort_tables(metrics),
            cohort_statistics=COHORT_STATISTICS,
            subset_title=subset_title,
            attention=list(attention(metrics, rows)),
            methods=methods,
            microstructure=microstructure,
            tables={p: t for p, t in TABLE_CONTENTS.items() if blocks or p not in BLOCK_PATHS},
            labels=labels,
            unit_of=unit_of,
            misfits=misfits,
            was_checked=was_checked,
            small_study_note=partial(small_study_note, metrics),
            points=partial(labels.signed, places=1, scale=100),
            tenths=partial(labels.signed, places=1),
        ),
    )


def _figures(
    metrics: dict[str, Any], name: str, block: dict[str, Any]
) -> Iterator[tuple[str, _Drawn]]:
    kinds = {"confusion": confusion_figure}
    if name in ("main", metrics["verdict"]["block"]):
        kinds |= {"kappa_by_participant": participants_figure, "bland_altman": bland_altman_figure}
    for kind, draw in kinds.items():
        if figure := draw(block, metrics["simulated"]):
            with warnings.catch_warnings():
                # An id in a script that the font lacks; in the SVG the viewer's fonts draw it.
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
                picture = picture_of(figure)
            stem = f"figures/{kind}" if name == "main" else f"figures/{kind}_{name}"
            yield kind, _Drawn(stem, picture, figure.get_figwidth())
