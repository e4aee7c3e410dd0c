"""The command that opens the page for checking stages by eye."""

import os
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from sleepear.cli.console import ConsoleProgress
from sleepear.cli.options import MANIFEST, manifest_in


def review(
    source: Annotated[
        Path,
        Argument(metavar="MANIFEST | RECORDING", help="A study that was run, or a scored file."),
    ] = MANIFEST,
    out: Annotated[Path, Option(metavar="DIR", help="The folder of its results.")] = Path(
        "reports"
    ),
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Look at the doubtful epochs in a browser, and correct them."""
    from sleepear.review.nights import find_nights

    source, progress = manifest_in(source), ConsoleProgress()
    nights = find_nights(source, out, progress)
    folder = source.parent / "corrections"
    if folder.resolve().is_relative_to(out.resolve()):
        progress.warn([f"{folder} lies in the output folder, and would be deleted with it."])

    from sleepear.review.server import ReviewServer

    with ReviewServer(nights, port) as server, suppress(KeyboardInterrupt):
        echo(f"Review at {server.address}")
        echo(f"Each correction is saved at once under {folder}. Stop with Ctrl+C.")
        if not no_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.routes.prepare_first_night()
        server.serve_forever()
    echo("Stopped. Run `sleepear run` or `sleepear score` again to apply the corrections.")


def _has_screen() -> bool:
    """Whether there is a display. Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or not {"DISPLAY", "WAYLAND_DISPLAY"}.isdisjoint(os.environ)
