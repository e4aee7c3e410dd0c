"""What a table says outside its rows: the length of its epochs, and when it starts."""

import re
from pathlib import Path
from typing import NamedTuple

from sleepear.errors import SleepearError
from sleepear.io.files import read_lines
from sleepear.io.folders import listing
from sleepear.io.scorings.clock import WrittenTime, parse_clock
from sleepear.io.scorings.spans import LONGEST_EPOCH_SECONDS
from sleepear.io.scorings.tabular.table import Column, Table
from sleepear.io.scorings.tabular.titles import SECONDS_PER_UNIT, unit_in

_VALUE = r"(?P<value>\d{1,6}(?:[.,]\d+)?)"
_UNIT = r"(?:hz|ms|s|sec(?:ond)?s?|sek(?:unden)?|min(?:ute)?s?)\b"
_STEP_NAMES = (
    r"(?:epoch(?:en)?|window|page|step|stage)[ _]?"
    r"(?:length|len|duration|dur|size|l(?:ä|ae)nge|dauer)"
    r"|time[ _]?(?:base|step)"
)
# These are also said of signals and of other things, so they count only with a unit.
_LOOSE_NAMES = r"rate|frequency|epochs?|window|step|interval|resolution|period"
_STATED_STEPS = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        rf"(?:{_STEP_NAMES}|^\W*(?:rate|step))[\W_]*(?:in )?(?P<before>{_UNIT})?\W*{_VALUE}"
        r" ?(?P<unit>[a-z]*)",
        rf"\b(?:{_LOOSE_NAMES})[\W_]+(?P<before>{_UNIT})\W*{_VALUE}",
        rf"\b(?:{_LOOSE_NAMES})\W*{_VALUE} ?(?P<unit>{_UNIT})",
        rf"{_VALUE}[ -]?(?P<unit>{_UNIT})[ -](?:per )?(?:epoch|window|step)",
    )
]
_STEP_IN_TITLE = re.compile(rf"(?<![a-z\d]){_VALUE}[ -]?(?P<unit>{_UNIT})", re.IGNORECASE)
_STEP_IN_DESCRIPTION = re.compile(rf"time\s+{_VALUE}")
_STATED_START = re.compile(
    r"^\W*(?:(?:recording[ _]?)?start(?:[ _]?time|zeit)?|orig_time)\W+(.+)$", re.I | re.MULTILINE
)
# A shorter step is that of a signal's samples.
_SHORTEST_STEP_SECONDS = 0.5


class Preamble(NamedTuple):
    """`epoch` is in seconds. `is_remlogic` tells the one export whose midnight is a clock time."""

    epoch: float | None
    start: WrittenTime | None
    is_remlogic: bool


def read_preamble(table: Table, labels: Column) -> Preamble:
    text = "\n".join(" ".join(row.cells)[:200] for row in table.preamble)
    found = [match for pattern in _STATED_STEPS for match in pattern.finditer(text)]
    found += _STEP_IN_TITLE.finditer(labels.title[:200])
    for path in description_files(table.path):
        found += filter(None, map(_STEP_IN_DESCRIPTION.match, read_lines(path, fallback="latin-1")))
    steps = sorted({step for match in found if (step := _seconds(match))})
    if len(steps) > 1:
        raise SleepearError(
            f"{table.path} states steps of both {steps[0]:g} s and {steps[1]:g} s above its "
            "stages. Delete the line that is not the length of its epochs."
        )
    starts = (parse_clock(match[1].strip()) for match in _STATED_START.finditer(text))
    return Preamble(min(steps, default=None), next(filter(None, starts), None), "RemLogic" in text)


def description_files(path: Path) -> list[Path]:
    """The file in which Visbrain states the step of a list of stages, if there is one."""
    is_list = path.suffix.lower() == ".txt"
    return listing(path.parent).named(f"{path.stem}_description.txt")[:1] if is_list else []


def _seconds(match: re.Match[str]) -> float | None:
    parts = match.groupdict()
    value = float(parts["value"].replace(",", "."))
    unit = (parts.get("unit") or parts.get("before") or "s").casefold()
    if unit == "hz":
        # 0.0333 Hz is a rounded 30 s.
        seconds = float(round(1 / value)) if 0 < value <= 1 else 0.0
    else:
        seconds = value * SECONDS_PER_UNIT.get(unit_in(unit) or "", 0)
    return seconds if _SHORTEST_STEP_SECONDS <= seconds <= LONGEST_EPOCH_SECONDS else None
