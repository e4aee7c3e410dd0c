"""The microstructure section of the study report, made from the metrics alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from sleepear.evaluation.bootstrap import FEWEST_PARTICIPANTS
from sleepear.evaluation.comparison_notes import named_nights
from sleepear.microstructure.findings import KINDS, NOISE_THAT_MATTERS, NREM
from sleepear.reporting.group_columns import csv_with_groups
from sleepear.reporting.labels import ARM_LABELS, counted
from sleepear.reporting.microstructure.study_tables import NIGHT_TABLES, SITE_TABLES
from sleepear.reporting.microstructure.wording import KIND_LABELS, NOISE_EFFECTS

_Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class StudyPart:
    """What study_microstructure.html shows, for metrics that have ``microstructure``."""

    metrics: _Json
    kind_labels = KIND_LABELS
    fewest_participants = FEWEST_PARTICIPANTS

    @property
    def found(self) -> _Json:
        return dict(self.metrics["microstructure"])

    @property
    def tables(self) -> dict[str, Any]:
        return NIGHT_TABLES | (SITE_TABLES if self.found["sites"] else {})

    def files(self) -> Iterator[tuple[Path, bytes]]:
        for path, (_, columns, rows_of) in self.tables.items():
            header = ["simulated", *columns.split()]
            rows = ([self.metrics["simulated"], *row] for row in rows_of(self.found))
            text = csv_with_groups(header, rows, self.metrics["night_details"])
            yield Path(path), text.encode(errors="replace")

    @property
    def warnings(self) -> Iterator[str]:
        nights = self.found["nights"]
        for kind in KINDS:
            if noisy := [n for n in nights if any(kind in each for each in n["noisy"].values())]:
                yield (
                    f"In {len(noisy)} of {counted(len(nights), 'night')} ({named_nights(noisy)}), "
                    f"noise is {NOISE_THAT_MATTERS:.0%} or more of the EEG in the band of the "
                    f"{KIND_LABELS[kind].lower()}. {NOISE_EFFECTS[kind]}. Nights or groups that "
                    "differ in noise will differ in density for that reason alone: check "
                    "noise_ratio in tables/microstructure.csv."
                )

    @property
    def left_out(self) -> Iterator[str]:
        nights = self.found["nights"]
        for reason in dict.fromkeys(filter(None, (night["not_compared"] for night in nights))):
            named = named_nights([night for night in nights if night["not_compared"] == reason])
            yield f"Not compared, because {reason}: {named}."

    @property
    def medians(self) -> Iterator[tuple[str, str, int, dict[str, float | None]]]:
        """The kind of event, the signal, its nights and the median of each measure in them."""
        by_signal: dict[str, list[_Json]] = {arm: [] for arm in ARM_LABELS}
        for night in self.found["nights"]:
            for signal, by_kind in night["signals"].items():
                by_signal.setdefault(signal, []).append(by_kind)
        for kind in KINDS:
            for signal, nights in by_signal.items():
                if rows := [night[kind][NREM] for night in nights if night[kind][NREM]["minutes"]]:
                    known = {k: [row[k] for row in rows if row[k] is not None] for k in rows[0]}
                    middle = {k: median(values) if values else None for k, values in known.items()}
                    yield KIND_LABELS[kind], signal, len(rows), middle
