"""Find the table in a device's text file: its encoding, separator, titles, units and rate."""

import codecs
import csv
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sleepear.errors import SleepearError
from sleepear.io.files import reading
from sleepear.io.signals.source import MOST_CHANNELS
from sleepear.io.signals.units import microvolts_per
from sleepear.io.text_safety import printable

_HEAD_BYTES, _HEAD_LINES = 2**18, 300
_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,:/'\sETZAPM]*|nan", re.IGNORECASE)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sfreq|srate|fs)(?:\W{1,3}hz)?"
    r"[^\w.]{1,8}(\d{1,6}(?:\.\d+|,\d{1,2}(?!\d)|,\d{4,})?)(?![\d,.]\d)\s*(k?)",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:(?:unix|lsl|utc|local|elapsed)[ _]?)?(?:time[ _]?stamps?|date[ _/]?time|time|t|ts|zeit"
    r"|seconds|secs?)(?:[ _]?(?:utc|unix|s|sec|seconds|ms|us|ns))?",
    re.IGNORECASE,
)
_TITLE_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[_ ]([uµμmn]V))")
_COUNTER = re.compile(r"(sample[ _]?)?(index|number|count(er)?)|samples?|date|unnamed.*|", re.I)
_MUSE = {"tp9", "af7", "af8", "tp10"}
_MUSE_SFREQ = 256.0


class Column(NamedTuple):
    position: int
    label: str
    unit: str


class Layout(NamedTuple):
    """`keys` are columns of signal; if `sparse`, a row without any is an event and no sample."""

    encoding: str
    separator: str
    decimal: str
    skipped_lines: int
    width: int
    signals: tuple[Column, ...]
    keys: tuple[Column, ...]
    sparse: bool
    time: Column | None
    first_row: tuple[str, ...]
    sfreq: float | None
    device_rate: float | None


def is_text(opening: bytes) -> bool:
    return bool(opening) and "\0" not in opening.decode(_encoding(opening), "replace")


def read_layout(path: Path) -> Layout:
    with reading(path) as file:
        head = file.read(_HEAD_BYTES)
    encoding = _encoding(head)
    lines = re.split(r"\r\n|\n|\r", head.decode(encoding, "replace"))
    lines = lines[: -1 if len(head) == _HEAD_BYTES else None][:_HEAD_LINES]
    separator, rows, first = _table(path, lines)
    preamble = "\n".join(lines[:first])
    data = [row for row in rows[first:] if _is_data(row)]
    if "openbci" in preamble.casefold() and not re.search(r"(?i)EXG.Channel", preamble):
        titles = _old_openbci_titles(preamble, data[0])
    else:
        titles = _titles(path, rows[:first], max(map(_filled_width, data)))
    if separator == " " and len(titles) > max(map(len, data)):
        raise SleepearError(
            f"{path} has more titles than columns. Take the spaces out of its titles."
        )
    columns = [_column(position, title) for position, title in enumerate(titles)]
    time = next((column for column in columns if _TIME.fullmatch(column.label)), None)
    signals = [
        column
        for column in columns
        if not (_TIME.fullmatch(column.label) or _COUNTER.fullmatch(column.label))
    ]
    stated = _RATE.search(preamble)
    sfreq = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    if not signals or not (time or sfreq):
        raise SleepearError(
            f"{path} is not a recording in a known format: a table needs a column of signal, and "
            'either one named "timestamp" or a line such as "# Sample rate = 250 Hz" above it.'
        )
    eeg = _device_eeg(signals)
    signals = [c._replace(unit=c.unit or "uV") if c in eeg else c for c in signals]
    muse = [c for c in signals if re.fullmatch(r"raw_(tp|af)\d+|eeg_\d", c.label, re.IGNORECASE)]
    commas = separator != "," and any(re.fullmatch(r"-?\d+,\d+", c) for row in data for c in row)
    return Layout(
        encoding,
        separator,
        "," if commas else ".",
        first,
        max(len(titles), *map(len, rows[first:])),
        tuple(signals),
        tuple((muse or signals)[: len(_MUSE)]),
        bool(muse) and len(signals) > len(_MUSE),
        time,
        tuple(data[0]),
        sfreq or None,
        _MUSE_SFREQ if _is_muse(signals) else None,
    )


def _encoding(head: bytes) -> str:
    """Only labels and units can differ between code pages, and those agree on the micro sign."""
    encoding = json.detect_encoding(head)
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return "cp1252" if encoding == "utf-8" else encoding
    return encoding


def _table(path: Path, lines: list[str]) -> tuple[str, list[list[str]], int]:
    """The separator, the cells of each line and the first line of data."""
    readings = []
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in lines]
        data = [n for n, row in enumerate(rows) if _is_data(row) and lines[n][0] not in "#%"]
        # A date or a number in the title lines is followed by the titles, not by more data.
        titles = [n for n, row in enumerate(rows) if any(map(_TIME.fullmatch, map(_name, row)))]
        data = [number for number in data if not titles or number > titles[0]]
        if data and not (separator == " " and re.search(r"[\t;|]|, ", lines[data[0]])):
            above = [row for row in rows[: data[0]] if any(row)]
            width = _filled_width(rows[data[len(data) // 2]])
            fits = 1 < width <= (len(above[-1]) if above else 0)
            one_number = re.fullmatch(r"\s*-?\d+,\d+\s*", lines[data[0]])
            score = fits, bool(titles), width > 1 and not one_number
            readings.append((score, separator, rows, data[0]))
    if not readings:
        raise SleepearError(
            f"{path} is not a recording in a known format: it is text without rows of samples. "
            "Give the recording, as EDF for example."
        )
    return max(readings, key=lambda reading: reading[0])[1:]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the title before it.
        line = re.sub(r" (?=[(\[])", "", " ".join(line.lstrip("#% ").split()))
    with suppress(csv.Error):
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip().strip("\ufeff") for cell in cells[:MOST_CHANNELS]]
    return []


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled)
    leading = bool(filled) and bool(_NUMERIC.fullmatch(filled[0]))
    return 2 * numbers >= len(filled) and (leading or (numbers > 0 and filled[0][:1].isdigit()))


def _filled_width(row: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def _titles(path: Path, above: list[list[str]], width: int) -> list[str]:
    """The last row above the data, joined with the one before if it holds only units."""
    above = [row for row in above if any(row)]
    named = [any(_TIME.fullmatch(_name(cell)) for cell in row) for row in above[-2:]]
    if len(above) > 1 and (
        (
            named == [True, False]
            and len(above[-1]) == len(above[-2]) > 1
            and _filled_width(above[-2]) >= width
        )
        or any(microvolts_per(cell.strip("()[]")) for cell in above[-1])
    ):
        units = [cell.strip("()[]") for cell in above.pop()] + [""] * len(above[-1])
        above[-1] = [
            f"{t} ({u})" if microvolts_per(u) or _TIME.fullmatch(t) else t
            for t, u in zip(above[-1], units, strict=False)
        ]
    titles = [title.lstrip("#% ") for title in above[-1]] if above else []
    if len(titles) < width or _RATE.search(" ".join(titles)):
        raise SleepearError(
            f"{path} is not a recording in a known format: its rows have {width} values, and not "
            'each has a title. Put a line such as "timestamp,ch1" above them, and use no decimal '
            "commas where commas part the columns."
        )
    return titles


def _old_openbci_titles(preamble: str, row: list[str]) -> list[str]:
    """Before version 5 the GUI wrote an index, the EEG, three more values and no titles."""
    stated = re.search(r"channels\s*=\s*(\d{1,3})", preamble)
    stamps = [at for at, cell in enumerate(row) if re.fullmatch(r"\d{13}|\d+:\d+:[\d.]+", cell)]
    count = int(stated[1]) if stated else min(stamps, default=len(row)) - 4
    titles = ["", *(f"EXG Channel {number}" for number in range(count)), *[""] * len(row)]
    if stamps:
        titles[stamps[-1]] = "Timestamp"
    return titles[: len(row)]


def _name(title: str) -> str:
    return _column(0, title.lstrip("#% ")).label


def _column(position: int, title: str) -> Column:
    title = " ".join(printable(title[:200]).split())
    if match := _TITLE_UNIT.fullmatch(title):
        unit = (match[2] or match[3] or "").strip()
        if microvolts_per(unit) or _TIME.fullmatch(match[1]):
            return Column(position, match[1], unit)
    return Column(position, title, "")


def _device_eeg(signals: list[Column]) -> list[Column]:
    """The columns that OpenBCI's GUI, muse-lsl, BlueMuse and Mind Monitor write in microvolts."""
    muse = _MUSE if _is_muse(signals) else set()
    return [c for c in signals if _electrode(c) in muse or re.match(r"exg.channel", _electrode(c))]


def _is_muse(signals: list[Column]) -> bool:
    return set(map(_electrode, signals)) >= _MUSE


def _electrode(column: Column) -> str:
    return column.label.casefold().removeprefix("raw_")
