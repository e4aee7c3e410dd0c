"""The rows of a study's table of nights, and what its reader should know first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from sleepear.io.manifest.settings import ARMS
from sleepear.io.text_safety import folder_name
from sleepear.reporting.labels import ARM_LABELS, counted, listed, percent

_Json = dict[str, Any]
_LOW_COVERAGE = 0.9
_MOST_NAMED = 5


@dataclass(frozen=True)
class NightRow:
    """`scored` is the least share of the time in bed to which one of its arms gave a stage."""

    participant: str
    night: str
    error: str | None
    notes: list[str]
    reference: str | None
    kappa: dict[str, float]
    sleep_minutes: dict[str, float | None]
    scored: float | None

    @property
    def link(self) -> str:
        return f"participants/{quote(folder_name(self.participant))}/report.html"


def night_rows(metrics: _Json) -> list[NightRow]:
    kappas: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    others = [block for name, block in metrics["blocks"].items() if name != "personalised"]
    for night in (night for block in (metrics, *others) for night in block["by_night"]):
        for arm, found in night["arms"].items():
            if found["kappa"] is not None:
                kappas[night["participant"], night["night"]].setdefault(arm, found["kappa"])
    rows = []
    for night in metrics["night_details"]:
        key = night["participant"], night["night"]
        arms = {arm: found for arm, found in night["sleep_statistics"].items() if arm in ARMS}
        minutes = {
            arm: found["total_sleep_time"]
            if found["unscored_time"] < found["time_in_bed"]
            else None
            for arm, found in arms.items()
        }
        shares = [
            1 - f["unscored_time"] / f["time_in_bed"] for f in arms.values() if f["time_in_bed"]
        ]
        notes = [_labelled(note, list(arms)) for note in night["notes"]]
        about = (night["participant"], night["night"], night["error"], notes, night["reference"])
        rows.append(NightRow(*about, kappas[key], minutes, min(shares, default=None)))
    return rows


def attention(metrics: _Json, rows: Sequence[NightRow]) -> Iterator[str]:
    """A sentence for each thing that changes how the results should be read."""
    if failed := [row for row in rows if row.error is not None]:
        yield f"{counted(len(failed), 'night')} of {len(rows)} failed: {_named(failed)}."
    if noted := [row for row in rows if row.notes]:
        yield f"There are notes or warnings on {counted(len(noted), 'night')}: {_named(noted)}."
    yield from cautions(metrics)
    if metrics["compared_nights"] and metrics["no_intervals"]:
        yield metrics["no_intervals"]


def cautions(metrics: _Json) -> Iterator[str]:
    """What changes a headline figure, for the report and the console alike."""
    yield from metrics["comparison_notes"]
    if changed := [n["reviewed"]["changed"] for n in metrics["night_details"] if "reviewed" in n]:
        yield (
            f"Reviewed by eye: {counted(len(changed), 'night')}, with "
            f"{counted(sum(changed), 'epoch')} changed. The participants' reports show them; the "
            "study's figures are of the automatic stages."
        )
    coverage = {
        arm: f["coverage"] for arm, f in metrics["arms"].items() if f["coverage"] is not None
    }
    if thin := {arm: share for arm, share in coverage.items() if share < _LOW_COVERAGE}:
        span = " to ".join(dict.fromkeys(percent(end(thin.values())) for end in (min, max)))
        names = [f"\u201c{ARM_LABELS[arm]}\u201d" for arm in thin]
        where = "every arm" if len(thin) == len(coverage) > 1 else listed(names)
        yield f"Coverage is only {span} in {where}. Accuracy and kappa leave out the other epochs."
    if undenoised := metrics["methods"].get("undenoised_nights"):
        yield (
            f"The denoiser found no lasting noise in {counted(undenoised, 'night')}, where the "
            "iPSD arm staged the signal without denoising."
        )


def _labelled(note: str, arms: Sequence[str]) -> str:
    """A note that begins with the keys of some arms, with their labels instead."""
    opening, colon, rest = note.partition(": ")
    keys = opening.split(", ")
    if not (colon and set(keys) <= set(ARMS)):
        return note
    if len(keys) > 1 and set(keys) == set(arms) - {"scalp"}:
        return f"Ear: {rest}"
    return f"{'; '.join(ARM_LABELS[key] for key in keys)}: {rest}"


def _named(rows: Sequence[NightRow]) -> str:
    names = [f"{row.participant} night {row.night}" for row in rows[:_MOST_NAMED]]
    return listed(names + [f"{len(rows) - _MOST_NAMED} more"] * (len(rows) > _MOST_NAMED))
