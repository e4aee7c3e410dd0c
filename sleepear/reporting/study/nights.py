"""The rows of a study's table of nights, and what its reader should know first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from sleepear.evaluation.cohort import LEAST_STAGED, staged_share
from sleepear.evaluation.results import Json
from sleepear.io.manifest.arms import BUILT_IN, leading_arm
from sleepear.io.text_safety import folder_name
from sleepear.notes import Kind, Note, NotesByNight
from sleepear.reporting.labels import baselines, listed, note_sentences, percent, quoted_arm
from sleepear.wording import counted, first_few, night_name

_LOW_COVERAGE = 0.9
_MOST_NAMED = 5
# By participants, how often intervals held the truth with 15% of ears bad, from
# reports/results/small_samples.csv: of an arm's kappa, and of a difference between arms.
MEASURED_COVERAGE = {5: (0.999, 0.829), 10: (0.997, 0.859), 20: (0.951, 0.899)}
_MOST_PARTICIPANTS = 30


@dataclass(frozen=True)
class NightRow:
    """`statistics`, `scored` and `notes` are of `arm`, the one to use of those that it has."""

    participant: str
    night: str
    error: str | None
    notes: list[str]
    reference: str | None
    kappa: dict[str, float]
    arm: str | None
    statistics: Json
    scored: float | None
    baseline_notes: list[str]
    group: str | None
    condition: str | None

    @property
    def warning(self) -> str | None:
        """Why its statistics cannot be taken as they stand."""
        if self.scored is not None and self.scored < LEAST_STAGED:
            return f"Only {self.scored:.0%} of the time in bed has a stage."
        return "No sleep was found." if self.statistics.get("total_sleep_time") == 0 else None

    @property
    def needs_a_look(self) -> bool:
        return self.error is not None or bool(self.notes or self.warning)

    @property
    def link(self) -> str:
        return f"participants/{quote(folder_name(self.participant))}/report.html"


def arm_kinds(metrics: Json) -> dict[str, str]:
    """Metrics that do not state them have built-in arms alone."""
    staged = {source for night in metrics["night_details"] for source in night["sleep_statistics"]}
    built_in = {name: arm.kind for name, arm in BUILT_IN.items() if name in staged}
    return dict(metrics.get("arm_kinds", built_in))


def leader_of(metrics: Json) -> str | None:
    return leading_arm(kinds) if (kinds := arm_kinds(metrics)) else None


def night_rows(metrics: Json, notes: NotesByNight | None = None) -> list[NightRow]:
    """A row for each night. Without `notes`, each has the sentences that the metrics hold."""
    details = metrics["night_details"]
    notes = notes or [[Note(Kind.GIVEN, text) for text in night["notes"]] for night in details]
    kappas: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    others = [block for name, block in metrics["blocks"].items() if name != "personalised"]
    for night in (night for block in (metrics, *others) for night in block["by_night"]):
        for arm, found in night["arms"].items():
            if found["kappa"] is not None:
                kappas[night["participant"], night["night"]].setdefault(arm, found["kappa"])
    rows, every_kind = [], arm_kinds(metrics)
    for night, own in zip(details, notes, strict=True):
        having = {*night["sleep_statistics"], *night.get("staged_by", ())}
        kinds = {arm: kind for arm, kind in every_kind.items() if arm in having}
        arm = leading_arm(kinds) if kinds else None
        statistics = night["sleep_statistics"].get(arm, {})
        scored = staged_share(statistics) if statistics else None
        shown, aside = note_sentences(own, kinds)
        rows.append(
            NightRow(
                participant=night["participant"],
                night=night["night"],
                error=night["error"],
                notes=shown,
                reference=night["reference"],
                kappa=kappas[night["participant"], night["night"]],
                arm=arm,
                statistics=statistics if scored else {},
                scored=scored,
                baseline_notes=aside,
                group=night.get("group"),
                condition=night.get("condition"),
            )
        )
    return rows


def attention(metrics: Json, rows: Sequence[NightRow]) -> Iterator[str]:
    """A sentence for each thing that changes how the results should be read."""
    if failed := [row for row in rows if row.error is not None]:
        yield f"{counted(len(failed), 'night')} of {len(rows)} failed: {_named(failed)}."
    if noted := [row for row in rows if row.notes]:
        yield f"There are notes or warnings on {counted(len(noted), 'night')}: {_named(noted)}."
    if doubtful := [row for row in rows if row.warning]:
        yield (
            f"In {counted(len(doubtful), 'night')}, under {LEAST_STAGED:.0%} of the time in bed "
            f"has a stage, or no sleep was found: {_named(doubtful)}."
        )
    yield from cautions(metrics, baselines(arm_kinds(metrics)))
    if metrics["compared_nights"] and metrics["no_intervals"]:
        yield metrics["no_intervals"]


def cautions(metrics: Json, ignored: Collection[str] = ()) -> Iterator[str]:
    """What changes a headline figure, without the coverage of the arms in `ignored`."""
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
    thin = {arm: share for arm, share in coverage.items() if share < _LOW_COVERAGE}
    if set(thin) - set(ignored):
        span = " to ".join(dict.fromkeys(percent(end(thin.values())) for end in (min, max)))
        names = [quoted_arm(arm) for arm in thin]
        where = "every arm" if len(thin) == len(coverage) > 1 else listed(names)
        yield f"Coverage is only {span} in {where}. Accuracy and kappa leave out the other epochs."
    if undenoised := metrics["methods"].get("undenoised_nights"):
        yield (
            f"The denoiser found no lasting noise in {counted(undenoised, 'night')}, where the "
            "iPSD arm staged the signal without denoising."
        )


def _named(rows: Sequence[NightRow]) -> str:
    names = [f"{row.participant} {night_name(row.night)}" for row in rows]
    return listed(first_few(names, _MOST_NAMED))


def small_study_note(metrics: dict[str, Any], block: dict[str, Any]) -> str | None:
    """A caution on the intervals; None if the block is large, or has none by this method."""
    is_small = block["compared_participants"] <= _MOST_PARTICIPANTS
    if block["no_intervals"] or not is_small or "unseen_weight" not in metrics:
        return None
    of_kappa, of_difference = (
        listed([percent(each) for each in shares])
        for shares in zip(*MEASURED_COVERAGE.values(), strict=True)
    )
    return (
        "This study is small, and may by chance include nobody whose earpiece fits badly. Each "
        "arm's interval is extended downwards to allow for that. In simulated studies of "
        f"{listed([*map(str, MEASURED_COVERAGE)])} people in which 15% of earpieces fitted badly, "
        f"the 95% interval of an arm's kappa held the true value in {of_kappa} of studies; that of "
        f"a difference between arms in only {of_difference}."
    )
