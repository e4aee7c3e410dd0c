"""Score a list of recordings, each into a folder of its own."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sleepear.commands.result_folders import result_folders
from sleepear.commands.score_night import lone_entry, with_lights, with_reference
from sleepear.errors import SleepearError
from sleepear.evaluation.results import NightResult
from sleepear.evaluation.reviewed import REVIEWED
from sleepear.io.atomic import writing
from sleepear.io.scorings.exports import export_files
from sleepear.io.scorings.hypnogram_csv import hypnogram_csv
from sleepear.io.scorings.reading import read_hypnogram
from sleepear.io.signals.reading import check_channel
from sleepear.notes import notes_of, with_notes
from sleepear.progress import Progress
from sleepear.study.runtime.cache import Cache
from sleepear.study.runtime.fingerprints import Fingerprints, with_companions
from sleepear.study.runtime.outputs import STATE, OutputFolder
from sleepear.study.runtime.workers import Failure, local_workers

if TYPE_CHECKING:
    from sleepear.microstructure.measurements import Measurements
    from sleepear.staging.signal_preview import SignalPreview


@dataclass(frozen=True)
class ScoreRequest:
    out: Path
    channels: Sequence[str] = ()
    reference: Path | None = None
    coding: str | None = None
    column: str | None = None
    offset: float | None = None
    model: Path | None = None
    denoiser: str | None = None
    unit: str | None = None
    age: float | None = None
    sex: str | None = None
    report: bool = True
    epoch_length: float | None = None
    lights_off: str | None = None
    lights_on: str | None = None
    stager: str | None = None
    microstructure: bool = False


def score_files(
    recordings: Sequence[Path], request: ScoreRequest, jobs: int, progress: Progress
) -> list[NightResult]:
    """One that fails does not stop the rest."""
    names = list(result_folders(recordings).items())
    if request.reference is not None and len(names) > 1:
        raise SleepearError("--reference is for one recording. List several in a manifest.")
    # Found out now, and not after the work.
    if request.stager is not None:
        from sleepear.staging.models.stagers import check_stager

        check_stager(request.stager)
    for path, name in names[:1]:
        lone_entry(name, path, request.lights_off, request.lights_on)
    if any(path.is_file() for path in recordings):
        with writing(request.out):
            (request.out / STATE).mkdir(parents=True, exist_ok=True)
    given = [*recordings, *filter(None, [request.reference])]
    inputs = frozenset(each.resolve() for path in given for each in with_companions(path))
    work = partial(_score_file, request, OutputFolder(request.out, "score", inputs))
    results = {}
    with closing(local_workers(jobs)) as workers:
        for index, outcome in progress.track(workers.map(work, names), "Scoring", len(names)):
            if isinstance(outcome, Failure):
                results[index] = NightResult(names[index][1], "1", error=outcome.message)
            else:
                results[index], log = outcome
                progress.warn(log)
    return [results[index] for index in sorted(results)]


def _score_file(
    request: ScoreRequest, folder: OutputFolder, named: tuple[Path, str]
) -> tuple[NightResult, list[str]]:
    from sleepear.commands.score import choose_model, known_person, stage_recording
    from sleepear.commands.score_review import with_corrections
    from sleepear.staging.models.classifier import TRAINED_ON_THIS

    path, name = named
    reference = (
        read_hypnogram(
            request.reference,
            request.coding,
            column=request.column,
            epoch_length=request.epoch_length,
        )
        if request.reference
        else None
    )
    person = known_person(request.age, request.sex)
    model = choose_model(request.model, request.denoiser, request.stager)
    staged, preview, measured = stage_recording(
        path,
        request.channels,
        request.unit,
        model,
        person,
        preview=request.report,
        microstructure=request.microstructure,
    )
    if request.model and _is_training_night(request.model, path, preview, folder):
        staged = with_notes(staged, dict.fromkeys([*notes_of(staged), TRAINED_ON_THIS]))
    source = check_channel(path, next(iter(request.channels), None), request.unit).source
    night = NightResult(
        name, "1", {", ".join(request.channels) or "EEG": staged}, None, staged.notes
    )
    if request.reference and reference:
        night = with_reference(night, reference, request.reference, source, request.offset)
    night = with_lights(
        night, lone_entry(name, path, request.lights_off, request.lights_on), source
    )
    night = with_corrections(
        night,
        path,
        folder.root,
        channels=tuple(request.channels),
        unit=request.unit,
        denoiser=request.denoiser,
        bundle=request.model,
    )
    log: list[str] = []
    files = [
        (name / file, content)
        for file, content in _files(night, preview, measured, path, request.report)
    ]
    if any(folder.would_replace(*each) for each in files):
        causes = "file, channel or options" + (", or other corrections" if night.reviewed else "")
        log.append(f"{folder.root / name} held the results of another {causes}.")
        folder.retire(_names_in(folder, name), log)
    written = folder.write_all(files, log)
    # A report of an earlier scoring must not stay beside a new hypnogram.
    folder.retire(_names_in(folder, name) - set(written), log)
    return night, log


def _is_training_night(
    bundle: Path, path: Path, preview: "SignalPreview | None", folder: OutputFolder
) -> bool:
    from sleepear.study.recognition import recording_marks, stored_marks

    fingerprint = Fingerprints(Cache(folder.root / STATE / "cache")).of(path)
    return not recording_marks(fingerprint, preview).isdisjoint(stored_marks(bundle))


def _names_in(folder: OutputFolder, name: str) -> set[str]:
    return {each.relative_to(folder.root).as_posix() for each in (folder.root / name).rglob("*.*")}


def _files(
    night: NightResult,
    preview: "SignalPreview | None",
    measured: "Measurements | None",
    recording: Path,
    report: bool,
) -> Iterator[tuple[Path, str | bytes]]:
    [staged] = night.hypnograms.values()
    reviewed = {Path(REVIEWED): night.reviewed.hypnogram} if night.reviewed else {}
    for place, hypnogram in {Path(): staged, **reviewed}.items():
        yield place / "hypnogram.csv", hypnogram_csv(hypnogram)
        if measured:
            from sleepear.microstructure.tables import microstructure_files

            yield from ((place / n, text) for n, text in microstructure_files(measured, hypnogram))
        if report:
            yield from ((place / n, content) for n, content in export_files(hypnogram).items())
    if report:
        from sleepear.reporting.night.pages import night_files
        from sleepear.reporting.rendering import About
        from sleepear.simulation.demo import is_simulated

        yield from night_files(night, preview, About(is_simulated(recording)), measured)
