"""What the scorings of some public data sets mean but do not say."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram
from sleepear.io.scorings.bids import is_in_set
from sleepear.io.scorings.spans import Span, lights_off_and_on
from sleepear.io.scorings.stage_labels import CODINGS, Label, resolve_coding
from sleepear.io.scorings.tabular.table import Table
from sleepear.notes import FILE, Kind, Note, noted

_EESM_CODING = "1=W,2=REM,3=N1,4=N2,5=N3,6=?,7=?,8=?"
_BOAS_COLUMNS = ("begsample", "endsample", "stage_hum")


def coding_of(table: Table) -> Mapping[int, Label]:
    """The stage of each number in a table of BOAS or EESM19; empty for any other."""
    if all(map(table.titled, _BOAS_COLUMNS)):
        return CODINGS["aasm"]
    return resolve_coding(_EESM_CODING if is_in_set(table.path, "EESM19") else None) or {}


def in_bed_while_scored(path: Path, hypnogram: Hypnogram, spans: list[Span]) -> Hypnogram:
    """Each file of EESM23 begins with a video task; its scoring runs from trigger to trigger."""
    if hypnogram.lights_off is not None or hypnogram.lights_on is not None:
        return hypnogram
    off = min(span.onset for span in spans)
    on = hypnogram.onset + EPOCH_SECONDS * len(hypnogram)
    text = (
        f"As in all of EESM23, time in bed is what {FILE} scores, from second {off:.0f}. "
        "The video task before that is left out of the sleep statistics."
    )
    note = Note(Kind.HOW_READ, text, (path.name,))
    return noted(replace(hypnogram, lights_off=off, lights_on=on), note)


def from_lights_off(
    path: Path, events: list[Span], marks: list[Span], notes: list[Note]
) -> list[Span]:
    """The events of EESM17, moved to count from the start of the recording."""
    off, _ = lights_off_and_on(marks)
    if off is None:
        raise SleepearError(
            f'The onsets in {path} count from "Lights Off", as in all of EESM17, but the other '
            "events file beside it is missing or has no such event. Copy that file too."
        )
    text = f'As in all of EESM17, {FILE} counts from "Lights Off", at second {off:g}.'
    notes.append(Note(Kind.HOW_READ, text, (path.name,)))
    return [event._replace(onset=event.onset + off) for event in events]
