"""Run a whole study from its manifest. A run with nothing to do imports no heavy library."""

import json
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from sleepear.errors import SleepearError
from sleepear.io.manifest.reading import read_manifest
from sleepear.notes import NotesByNight
from sleepear.progress import SILENT, Progress
from sleepear.study.consistency import study_errors
from sleepear.study.runtime.arrivals import still_arriving
from sleepear.study.runtime.cache import Cache, digest, program_digest
from sleepear.study.runtime.fingerprints import (
    Fingerprints,
    corrections_files,
    study_inputs,
    with_companions,
)
from sleepear.study.runtime.lock import locked
from sleepear.study.runtime.outputs import STATE, OutputFolder
from sleepear.study.runtime.succession import study_identity
from sleepear.study.runtime.workers import Workers, local_workers

_LAST_RUN = digest("the last whole run")


def run_study(
    manifest: str | PathLike[str],
    out: str | PathLike[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Stage every night of a study in every arm, compare the arms and write the reports.

    Parameters
    ----------
    manifest
        The study.
    out
        The output folder. What an earlier run computed there is not computed again.
    jobs
        How many processes to use. The results do not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.

    Returns
    -------
    dict
        The content of ``metrics.json``. A night that failed does not raise: it is listed, with
        its cause, under ``"failures"``.
    """
    return run_with_progress(Path(manifest), Path(out), jobs, scheduler, SILENT)[0]


def run_with_progress(
    path: Path, out: Path, jobs: int, scheduler: str | None, progress: Progress
) -> tuple[dict[str, Any], NotesByNight]:
    """The content of metrics.json, and the notes that its sentences were made from."""
    manifest, out = read_manifest(path, progress.warn), out.absolute()
    if problems := study_errors(manifest):
        raise SleepearError("\n  ".join([f"{path} cannot be run:", *problems]))
    inputs, corrections = study_inputs(manifest), corrections_files(path)
    files = [path, *corrections, *(each for top in inputs for each in with_companions(top))]
    folder = OutputFolder(out, "run", frozenset(each.resolve() for each in files))
    cache = Cache(out / STATE / "cache")
    with locked(out):
        fingerprints = Fingerprints(cache)
        waiting = still_arriving(manifest.recordings)
        hashes = [fingerprints.of(each) for each in inputs]
        hashes += [digest(e.parts[-2:], fingerprints.of(e)) for e in corrections]
        key = digest(program_digest(), manifest.model_dump(mode="json"), hashes, sorted(waiting))
        fingerprints.save()
        last = cache.load(_LAST_RUN)
        if last and last["key"] == key and folder.is_as_left(last["files"]):
            progress.say("Nothing has changed since the last run.")
            return json.loads((out / "metrics.json").read_bytes()), last["notes"]

        folder.remove_partial_files()
        identity = study_identity(path, manifest, out, fingerprints)
        with closing(_workers(jobs, scheduler, out)) as workers:
            if last:  # then there is often just one new night, which two processes can share
                workers.start_second("sleepear.study.publish")
            from sleepear.study.corrections.nights import StudyCorrections
            from sleepear.study.publish import publish
            from sleepear.study.workflow import StudyWorkflow

            reviews = StudyCorrections(path, manifest, fingerprints)
            workflow = StudyWorkflow(
                manifest, cache, fingerprints, workers, progress, dict(waiting), reviews
            )
            study = workflow.run()
            metrics, written = publish(study, workflow, folder, identity)
        records = reviews.store_records(study, out)
        cache.forget_unused(workflow.used)
        notes = [night.notes for night in study.nights]
        # Otherwise a run on the same inputs might do better.
        if workflow.waiting == waiting and all(each.lasting for each in workflow.failures.values()):
            states = folder.states([*written, *records])
            cache.store(_LAST_RUN, {"key": key, "files": states, "notes": notes})
        return metrics, notes


def _workers(jobs: int, scheduler: str | None, out: Path) -> Workers:
    if scheduler is None:
        return local_workers(jobs)
    from sleepear.study.runtime.dask_workers import DaskWorkers

    return DaskWorkers(scheduler, out / STATE)
