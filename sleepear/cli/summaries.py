"""What the commands say when they are done."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepear.notes import NotesByNight
from sleepear.reporting.labels import (
    BLOCK_LABELS,
    block_reference,
    blocks_of,
    decimal,
    percent,
    reference_name,
    with_interval,
)
from sleepear.reporting.study.nights import small_study_note
from sleepear.wording import counted, night_name

if TYPE_CHECKING:
    from sleepear.evaluation.results import NightResult


def night_lines(night: "NightResult", folder: Path) -> Iterator[str]:
    """A scored night: its length, its agreement with a reference if it has one, and its notes."""
    from sleepear.evaluation.pairing import HUMAN, kind_of, pair

    if night.error is not None:
        yield f"Error: {night.error}"
    for arm, staged in night.hypnograms.items():
        figures, notes = "", list(map(str, night.notes))
        if (reference := night.reference) is not None:
            kind = kind_of(reference)
            found = pair(night, kind, reference, {arm: staged}).agreements()[arm]
            notes += filter(None, [found.warning])
            figures = (
                f", kappa {decimal(found.kappa)}, accuracy {percent(found.accuracy)}, "
                f"coverage {percent(found.coverage)}"
            )
            if kind != HUMAN:
                figures += f" against {reference_name(kind, False, reference.stage_count)}"
        yield f"{night.participant}: {len(staged)} epochs{figures}. Written to {folder}"
        yield from (f"  Note: {note}" for note in dict.fromkeys(notes))


def study_lines(
    metrics: dict[str, Any], out: Path, notes: NotesByNight | None = None
) -> Iterator[str]:
    """A study, from the content of its metrics.json and its nights' notes."""
    from sleepear.reporting.study.headline import arm_to_use, headline
    from sleepear.reporting.study.nights import cautions

    if metrics["simulated"]:
        yield "The data is simulated. These figures are not an ear-EEG accuracy."
    if metrics["reference"] is None:
        yield "Accuracy was not measured: no night could be compared with a valid reference."
    answer = headline(metrics, notes)
    yield " ".join([answer.answer, *answer.grounds])
    if advice := arm_to_use(metrics):
        yield advice
    for name, block in blocks_of(metrics).items():
        yield from _block_lines(BLOCK_LABELS[name], block, metrics["simulated"])
    yield metrics["verdict"]["sentence"]
    if note := small_study_note(
        metrics, metrics["blocks"].get(metrics["verdict"]["block"], metrics)
    ):
        yield f"Note: {note}"
    for note in (*metrics["notes"], *cautions(metrics)):
        yield f"Note: {note}"
    if noted := sum(bool(night["notes"]) for night in metrics["night_details"]):
        yield f"Note: nights.csv has notes or warnings on {counted(noted, 'night')}."
    for night in metrics["failures"]:
        yield f"Failed: {night['participant']}, {night_name(night['night'])}: {night['error']}"
    yield f"Report: {out / 'index.html'}"


def _block_lines(title: str, block: dict[str, Any], simulated: bool) -> Iterator[str]:
    yield (
        f"{title}, against {block_reference(block, simulated)} "
        f"(nights: {block['compared_nights']}, participants: {block['compared_participants']})"
    )
    width = max(map(len, block["arms"]), default=0)
    for arm, found in block["arms"].items():
        kappa = with_interval(found["kappa"], found["intervals"]["kappa"], decimal)
        accuracy = with_interval(found["accuracy"], found["intervals"]["accuracy"], percent)
        coverage = percent(found["coverage"])
        yield f"  {arm:{width}}  kappa {kappa}  accuracy {accuracy}  coverage {coverage}"
    yield f"  {block['no_intervals'] or 'Brackets hold 95% intervals over participants.'}"
