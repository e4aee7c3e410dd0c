"""The command that compares denoisers on clean signal with noise added."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from sleepear.cli.console import ConsoleProgress
from sleepear.cli.options import Channel, Unit


def benchmark(
    clean: Annotated[
        list[Path], Argument(metavar="CLEAN...", help="Clean recordings, or folders of them.")
    ],
    noise: Annotated[
        list[Path], Option(metavar="PATH", help="A recording or folder of EMG; repeatable.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for tables and pictures.")],
    channel: Channel = None,
    noise_channel: Annotated[
        str | None, Option(metavar="EXPR", help="The channel of the EMG files.")
    ] = None,
    unit: Unit = None,
    train: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Recordings to train on. Default: the first 80% of CLEAN."),
    ] = None,
    train_noise: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="EMG to train with. Default: the first 80% of --noise."),
    ] = None,
    methods: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Denoisers, and the controls paper-learned, paper-interleaved and paper-random. "
            "Default: all but ipsd-adapt and ipsd-zero-paper.",
        ),
    ] = None,
    segments: Annotated[
        int, Option(min=1, metavar="N", help="Most 10 s segments to test on.")
    ] = 72,
    slow_segments: Annotated[
        int,
        Option(
            min=1, metavar="N", help="How many of them the slow methods, such as ipsd-zero, get."
        ),
    ] = 8,
    steps: Annotated[
        int, Option(min=1, metavar="N", help="Training steps for each trained variant.")
    ] = 1500,
    seeds: Annotated[
        int, Option(min=1, metavar="N", help="Seeds for the ablation of the partition.")
    ] = 3,
    ablations: Annotated[
        bool | None,
        Option("--ablations/--no-ablations", help="Default: on, unless --methods is given."),
    ] = None,
    models: Annotated[
        Path | None, Option(metavar="DIR", help="Where variants are kept. Default: OUT/models.")
    ] = None,
    jobs: Annotated[int, Option(min=1, metavar="N", help="Processes to use.")] = 1,
) -> None:
    """Compare denoisers under white noise and EMG.

    Run it again to go on after an interruption.
    """
    from sleepear.benchmark.plan import Plan
    from sleepear.benchmark.run import run_benchmark
    from sleepear.benchmark.sources import Sources

    sources = Sources(clean, noise, train or (), train_noise or (), channel, noise_channel, unit)
    names = None if methods is None else [name.strip() for name in methods.split(",")]
    ablations = methods is None if ablations is None else ablations
    plan = Plan(names, segments, slow_segments, steps, seeds, ablations)
    run_benchmark(sources, plan, out, models or out / "models", jobs, ConsoleProgress())
    echo(f"Wrote {out / 'summary.md'}, with its tables and pictures beside it.")
