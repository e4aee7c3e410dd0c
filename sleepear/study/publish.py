"""The last pass over a study: write its hypnograms, models, tables and reports."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sleepear.errors import WriteError
from sleepear.evaluation.metrics import study_metrics
from sleepear.evaluation.results import NightResult, StudyResult
from sleepear.evaluation.reviewed import REVIEWED
from sleepear.evaluation.sites import microstructure_metrics
from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram
from sleepear.io.manifest.arms import FROM_FILES, SCORER
from sleepear.io.scorings.exports import FileClock, export_files
from sleepear.io.scorings.hypnogram_csv import hypnogram_csv
from sleepear.io.text_safety import csv_text, folder_name
from sleepear.microstructure.night import MeasuredNight
from sleepear.microstructure.tables import microstructure_files
from sleepear.reporting.night.pages import participant_files
from sleepear.reporting.rendering import About
from sleepear.reporting.study.page import study_files
from sleepear.reporting.study.tables import study_tables
from sleepear.study.padding import padded_preview
from sleepear.study.runtime.cache import Cache, digest, program_digest
from sleepear.study.runtime.outputs import OutputFolder
from sleepear.study.runtime.succession import StudyIdentity, make_way
from sleepear.study.runtime.workers import Failure
from sleepear.study.workflow import StudyWorkflow

_Files = Iterator[tuple[Path, str | bytes]]


@dataclass(frozen=True)
class _ParticipantJob:
    """`nights`, `previews` and `measured` are cache keys."""

    participant: str
    nights: str
    previews: tuple[dict[str, str], ...]
    clocks: tuple[dict[str, FileClock], ...]
    measured: tuple[str | None, ...]
    about: About
    folder: OutputFolder
    cache: Cache

    @property
    def key(self) -> str:
        """Under it, the cache holds the state in which the files were left."""
        return digest(
            program_digest(), self.nights, self.previews, self.clocks, self.measured, self.about
        )

    @property
    def is_done(self) -> bool:
        states = self.cache.load(self.key)
        return states is not None and self.folder.is_as_left(states)


def publish(
    study: StudyResult, workflow: StudyWorkflow, folder: OutputFolder, identity: StudyIdentity
) -> dict[str, Any]:
    """Write everything, move aside what is outdated, and return the metrics."""
    metrics: dict[str, Any] = json.loads(json.dumps(study_metrics(study)))
    if workflow.manifest.settings.microstructure:
        metrics["microstructure"] = microstructure_metrics(_measured(study, workflow), study.seed)
    log: list[str] = []
    make_way(folder, identity, log)
    workflow.progress.warn(log)
    jobs = list(_participant_jobs(study, workflow, folder))
    todo, unreported = [job for job in jobs if not job.is_done], []
    for index, outcome in workflow.each("Participant reports", _write_participant, todo):
        if isinstance(outcome, Failure):
            unreported.append(f"The report of {todo[index].participant}: {outcome.message}")
        else:
            workflow.progress.warn(outcome)

    log.clear()
    workflow.progress.say("Writing the study's results")
    current = set(folder.write_all(_study_files(study, metrics, workflow), log))
    workflow.progress.warn(log)
    if unreported:
        raise WriteError("\n  ".join(["Not everything could be written.", *unreported]))
    for job in jobs:
        current.update(workflow.cache.load(job.key))
        workflow.used |= {job.key, job.nights}
    log.clear()
    folder.retire(set(folder.written()) - current, log)
    workflow.progress.warn(log)
    return metrics


def _measured(
    study: StudyResult, workflow: StudyWorkflow
) -> Iterator[tuple[NightResult, MeasuredNight]]:
    """One night at a time, so that a large study is never in memory at once."""
    keys = {
        (n.entry.participant, n.entry.night): n.microstructure for n in workflow.prepared.values()
    }
    for night in study.nights:
        if key := keys.get((night.participant, night.night)):
            yield night, workflow.cache.load(key)


def _participant_jobs(
    study: StudyResult, workflow: StudyWorkflow, folder: OutputFolder
) -> Iterator[_ParticipantJob]:
    prepared = {(n.entry.participant, n.entry.night): n for n in workflow.prepared.values()}
    # The study's notes change as nights are added, and would make every page out of date.
    about = About(study.simulated, study.description)
    by_participant: dict[str, list[NightResult]] = {}
    for night in study.nights:
        by_participant.setdefault(night.participant, []).append(night)
    for participant, nights in by_participant.items():
        own = [prepared.get((participant, night.night)) for night in nights]
        previews = tuple(night.previews if night else {} for night in own)
        clocks = tuple(night.timeline.file_clocks if night else {} for night in own)
        measured = tuple(night.microstructure if night else None for night in own)
        key = workflow.cache.store_by_content(nights)
        yield _ParticipantJob(
            participant, key, previews, clocks, measured, about, folder, workflow.cache
        )


def _write_participant(job: _ParticipantJob) -> list[str]:
    log: list[str] = []
    nights = job.cache.load(job.nights)
    measured = [job.cache.load(key) if key else None for key in job.measured]
    names = job.folder.write_all(_hypnogram_files(nights, job.clocks, measured), log)
    lengths = [max(map(len, night.hypnograms.values()), default=0) for night in nights]
    previews = [
        {role: padded_preview(job.cache.load(key), epochs) for role, key in keys.items()}
        for keys, epochs in zip(job.previews, lengths, strict=True)
    ]
    names += job.folder.write_all(participant_files(nights, previews, job.about, measured), log)
    job.cache.store(job.key, job.folder.states(names))
    return log


def _hypnogram_files(
    nights: list[NightResult],
    clocks: tuple[dict[str, FileClock], ...],
    measured: list[MeasuredNight | None],
) -> _Files:
    for night, clock, signals in zip(nights, clocks, measured, strict=True):
        place = Path("participants", folder_name(night.participant), folder_name(night.night))
        folders = [(place / arm, arm, staged) for arm, staged in night.hypnograms.items()]
        if reviewed := night.reviewed:
            folders.append((place / REVIEWED, reviewed.arm, reviewed.hypnogram))
        for folder, arm, hypnogram in folders:
            kind = night.arm_kinds[arm]
            as_text = _scoring_csv if kind == SCORER else hypnogram_csv
            yield folder / "hypnogram.csv", as_text(hypnogram)
            if kind in FROM_FILES:  # the exports would say that sleepear staged it
                continue
            for name, content in export_files(hypnogram, clock[kind]).items():
                yield folder / name, content
            if signals:
                for path, text in microstructure_files(signals.of_arm(arm), hypnogram):
                    yield folder / path, text
        for arm, hypnogram in night.personalised.items():
            yield place / arm / "hypnogram_personalised.csv", hypnogram_csv(hypnogram)


def _scoring_csv(scoring: Hypnogram) -> str:
    """Without the columns by which a table is known to be automatic."""
    rows = (
        [round(scoring.onset + EPOCH_SECONDS * at, 3), EPOCH_SECONDS, stage]
        for at, stage in enumerate(scoring.labels)
    )
    return csv_text(["onset", "duration", "stage"], rows)


def _study_files(study: StudyResult, metrics: dict[str, Any], workflow: StudyWorkflow) -> _Files:
    yield from workflow.bundles()
    yield from study_tables(study, metrics)
    yield Path("metrics.json"), json.dumps(metrics, indent=1, allow_nan=False) + "\n"
    yield from study_files(metrics)
