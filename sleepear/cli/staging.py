"""The commands that stage sleep."""

import os
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, echo

from sleepear.cli.console import ConsoleProgress
from sleepear.cli.options import (
    CHANNEL_HELP,
    DENOISER_HELP,
    MANIFEST,
    Jobs,
    Study,
    Unit,
    manifest_in,
)
from sleepear.errors import SleepearError

Out = Annotated[Path, Option(metavar="DIR", help="The output folder.")]
_MOMENT_HELP = "a clock time such as 23:10, or seconds from the start of the recording."


def demo(
    out: Out = Path("reports/demo"),
    jobs: Jobs = None,
    practice: Annotated[
        bool,
        Option("--practice", help="Only write a few short simulated recordings to practise on."),
    ] = False,
) -> None:
    """Simulate a small study and run it."""
    from sleepear.simulation.demo import write_demo_study, write_practice_folders

    if practice:
        today, tomorrow = write_practice_folders(out)
        echo(f"Wrote simulated recordings to {today}, and two later nights to {tomorrow}.")
        echo(f"Next: sleepear init {shlex.quote(str(today))}")
        return
    ConsoleProgress().say(f"Simulating a study in {out / 'data'}")
    run(write_demo_study(out / "data"), out, jobs)


def score(
    recordings: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="One or more recordings.")
    ],
    channel: Annotated[
        list[str] | None, Option(metavar="EXPR", help=f"{CHANNEL_HELP} Repeat it to use several.")
    ] = None,
    out: Out = Path("reports"),
    reference: Annotated[
        Path | None, Option(metavar="HYPNOGRAM", help="A scoring to compare with.")
    ] = None,
    coding: Annotated[
        str | None,
        Option(metavar="CODING", help="What numbers in the reference mean, such as aasm or rk."),
    ] = None,
    column: Annotated[
        str | None,
        Option(metavar="TITLE", help="The reference's column of stages, if it has several."),
    ] = None,
    offset: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Seconds from the start of the recording to second 0 of the reference.",
        ),
    ] = None,
    epoch_length: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The reference's epoch length, if it does not say."),
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="BUNDLE", help="A folder under models/ from `sleepear run`.")
    ] = None,
    denoiser: Annotated[str | None, Option(metavar="NAME", help=DENOISER_HELP)] = None,
    unit: Unit = None,
    age: Annotated[
        float | None, Option(metavar="YEARS", help="In years; used together with --sex.")
    ] = None,
    sex: Annotated[str | None, Option(metavar="SEX", help="female or male.")] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write the hypnogram alone.")] = False,
    jobs: Jobs = None,
    lights_off: Annotated[
        str | None, Option(metavar="T", help=f"When time in bed begins: {_MOMENT_HELP}")
    ] = None,
    lights_on: Annotated[
        str | None, Option(metavar="T", help=f"When time in bed ends: {_MOMENT_HELP}")
    ] = None,
    stager: Annotated[
        str | None, Option(metavar="NAME", help="gssc adds that deep network, if it is installed.")
    ] = None,
    microstructure: Annotated[
        bool,
        Option("--microstructure", help="Also measure spectra, spindles, slow waves and cycles."),
    ] = False,
) -> None:
    """Stage recordings, pretrained or with a model of your own."""
    from sleepear.cli.summaries import night_lines
    from sleepear.commands.score_files import score_files
    from sleepear.commands.score_night import ScoreRequest
    from sleepear.evaluation.results import REVIEWED
    from sleepear.wording import counted

    request = ScoreRequest(
        out,
        channel or (),
        reference,
        coding,
        column,
        offset,
        model,
        denoiser,
        unit,
        age,
        sex,
        not no_report,
        epoch_length,
        lights_off,
        lights_on,
        stager,
        microstructure,
    )
    nights = score_files(recordings, request, jobs or _cores(), ConsoleProgress())
    for night in nights:
        for line in night_lines(night, out / night.participant):
            echo(line, err=night.error is not None)
        if night.reviewed:
            changed = counted(night.reviewed.changed, "epoch")
            echo(f"  Reviewed, {changed} changed: {out / night.participant / REVIEWED}")
    failed = sum(night.error is not None for night in nights)
    if failed:
        raise Exit(2 if failed == len(nights) else 1)


def run(
    manifest: Study = MANIFEST,
    out: Out = Path("reports"),
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of --jobs.")
    ] = None,
) -> None:
    """Stage a whole study, compare its arms and write the reports."""
    from sleepear.cli.summaries import study_lines
    from sleepear.study.run import run_with_progress

    manifest = manifest_in(manifest)
    if jobs and scheduler:
        raise SleepearError("Give --jobs or --scheduler, not both.")
    metrics, notes = run_with_progress(
        manifest, out, jobs or _cores(), scheduler, ConsoleProgress()
    )
    for line in study_lines(metrics, out, notes):
        echo(line)
    if metrics["failures"]:
        raise Exit(1)


def _cores() -> int:
    # A cluster job may be allowed fewer cores than its machine has.
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, 8)
