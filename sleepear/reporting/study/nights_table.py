"""nights.csv: a study at a glance, with one row a night."""

from typing import Any

from sleepear.evaluation.cohort import staged_share
from sleepear.evaluation.pairing import paired
from sleepear.evaluation.results import StudyResult
from sleepear.io.text_safety import csv_text

_NIGHT_MEASURES = ("coverage", "accuracy", "kappa")
_NIGHT_FACTS = ("staged_by", "excluded")
_NIGHT_STATISTICS = [
    "time_in_bed",
    "total_sleep_time",
    "sleep_efficiency",
    "sleep_onset_latency",
    "rem_latency",
    "waso",
    "awakenings",
    "n1_time",
    "n2_time",
    "n3_time",
    "rem_time",
    "unscored_time",
]
_KNOWN_UNSTAGED = ("time_in_bed", "unscored_time")


def nights_csv(study: StudyResult, metrics: dict[str, Any]) -> str:
    """One row a night, on the epochs that its arms share; empty without a reference or that arm."""
    header = ["participant", "night", "status", "error", "epochs", "notes", "simulated"]
    header += ["reference", "fold", "lights_off", "lights_on"]
    header += [f"{arm}_{measure}" for arm in study.arms for measure in _NIGHT_MEASURES]
    header += [
        "reference_stages",
        *(f"{arm}_{fact}" for arm in study.arms for fact in _NIGHT_FACTS),
    ]
    header += ["group", "condition", "statistics_of", *_NIGHT_STATISTICS]
    rows = []
    for night, details in zip(study.nights, metrics["night_details"], strict=True):
        pairing = paired(night)
        found = pairing.agreements() if pairing else {}
        status = "ok" if night.error is None else "failed"
        epochs = max(map(len, night.hypnograms.values()), default=None)
        row: list[object] = [night.participant, night.night, status, night.error, epochs]
        row += [" | ".join(details["notes"]), study.simulated, pairing.kind if pairing else None]
        row += [night.fold, night.lights_off, night.lights_on]
        row += [
            getattr(found[arm], measure) if arm in found else None
            for arm in study.arms
            for measure in _NIGHT_MEASURES
        ]
        row.append(pairing.reference.stage_count if pairing else None)
        row += [getattr(night, fact).get(arm) for arm in study.arms for fact in _NIGHT_FACTS]
        row += [night.group, night.condition, *_main_statistics(details, metrics["leading_arm"])]
        rows.append(row)
    return csv_text(header, rows)


def _main_statistics(night: dict[str, Any], arm: str | None) -> list[object]:
    """The study's leading arm and its values, so that no column mixes two arms."""
    if not (found := night["sleep_statistics"].get(arm)):
        return [None] * (1 + len(_NIGHT_STATISTICS))
    known = found if staged_share(found) else {name: found[name] for name in _KNOWN_UNSTAGED}
    return [arm, *map(known.get, _NIGHT_STATISTICS)]
