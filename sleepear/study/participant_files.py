"""Write one participant's hypnograms and report. A night that has not changed is left as it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sleepear.evaluation.results import NightResult
from sleepear.evaluation.reviewed import REVIEWED
from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram
from sleepear.io.manifest.arms import FROM_FILES, SCORER
from sleepear.io.scorings.exports import FileClock, export_files
from sleepear.io.scorings.hypnogram_csv import hypnogram_csv
from sleepear.io.text_safety import csv_text, folder_name
from sleepear.microstructure.tables import microstructure_files
from sleepear.reporting.night.pages import NightReport, night_report, participant_pages
from sleepear.reporting.rendering import About
from sleepear.study.padding import padded_preview
from sleepear.study.runtime.cache import Cache, digest, program_digest
from sleepear.study.runtime.outputs import OutputFolder


@dataclass(frozen=True)
class NightToWrite:
    """`result`, `previews` and `measured` are cache keys."""

    name: str
    result: str
    previews: dict[str, str]
    clocks: dict[str, FileClock]
    measured: str | None


@dataclass(frozen=True)
class ParticipantJob:
    participant: str
    nights: tuple[NightToWrite, ...]
    about: About
    folder: OutputFolder
    cache: Cache

    @property
    def key(self) -> str:
        """Under it, the cache holds the state in which the files were left."""
        return digest(program_digest(), self.nights, self.about)

    @property
    def is_done(self) -> bool:
        states = self.cache.load(self.key)
        return states is not None and self.folder.is_as_left(states)

    @property
    def used_keys(self) -> set[str]:
        return {self.key, *(each.result for each in self.nights), *map(self.slot_of, self.nights)}

    def slot_of(self, night: NightToWrite) -> str:
        """One key for all its versions, or each retraining would leave a copy of every report."""
        return digest("the report of", self.participant, night.name)

    def causes_of(self, night: NightToWrite) -> str:
        return digest(program_digest(), night, self.about.simulated, len(self.nights) == 1)


def write_participant(job: ParticipantJob) -> list[str]:
    """Returns the lines for the log."""
    log: list[str] = []
    cache, folder = job.cache, job.folder
    results = [cache.load(night.result) for night in job.nights]
    states: dict[str, str] = {}
    due = []
    for night, result in zip(job.nights, results, strict=True):
        left = cache.load(job.slot_of(night))
        if left and left["causes"] == job.causes_of(night) and folder.is_as_left(left["states"]):
            states |= left["states"]
        else:
            # Every hypnogram comes before any report, whose failure then costs none of them.
            due.append(
                (night, result, folder.write_all(_hypnogram_files(result, night, cache), log))
            )
    for night, result, names in due:
        report = _report(job, night, result)
        own = folder.states(names + folder.write_all(report.files.items(), log))
        left = {"causes": job.causes_of(night), "states": own, "section": report.section}
        cache.store(job.slot_of(night), left)
        states |= own
    sections = (cache.load(job.slot_of(night))["section"] for night in job.nights)
    names = folder.write_all(participant_pages(results, sections, job.about), log)
    cache.store(job.key, states | folder.states(names))
    return log


def _report(job: ParticipantJob, night: NightToWrite, result: NightResult) -> NightReport:
    epochs = max(map(len, result.hypnograms.values()), default=0)
    return night_report(
        result,
        {role: padded_preview(job.cache.load(key), epochs) for role, key in night.previews.items()},
        job.cache.load(night.measured) if night.measured else None,
        simulated=job.about.simulated,
        is_alone=len(job.nights) == 1,
    )


def _hypnogram_files(
    night: NightResult, keys: NightToWrite, cache: Cache
) -> Iterator[tuple[Path, str | bytes]]:
    measured = cache.load(keys.measured) if keys.measured else None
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
        for name, content in export_files(hypnogram, keys.clocks[kind]).items():
            yield folder / name, content
        if measured:
            for path, text in microstructure_files(measured.of_arm(arm), hypnogram):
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
