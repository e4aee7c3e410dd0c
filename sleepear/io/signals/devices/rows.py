"""Read columns of a device's table, a block of rows at a time."""

import csv
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleepear.errors import SleepearError
from sleepear.io.files import reading
from sleepear.io.signals.devices.layout import Column, Layout
from sleepear.io.signals.devices.stamped_timeline import (
    MOST_STEP_BACK_SECONDS,
    StampedTimeline,
    timeline_of,
)
from sleepear.io.signals.devices.stamps import ClockTexts, from_numbers
from sleepear.notes import FILE, Kind, Note
from sleepear.recording import Floats, Integers, Mask, runs

_BLOCK_CELLS = 2**20
_MISSING = ("", "nan", "na", "n/a", "null", "none", "-", "--", "?", "#n/a", "#nv", "#num!")
# Smooth signal in whole numbers repeats a shorter run by chance, and a run of 8 about once a night.
_PACKET_ROWS = range(8, 65)
_LEAST_REPEATED_SHARE = 1e-3
# What comes more often than this is a calibration wave.
_MOST_COPIES = 3


class Rows(NamedTuple):
    """Which rows are samples: `kept` holds the first and the end row of each run of them."""

    kept: Integers
    timeline: StampedTimeline
    start: datetime | None = None

    @property
    def stored(self) -> int:
        return int(np.diff(self.kept).sum())


def survey(path: Path, layout: Layout) -> Rows:
    """Go through the whole file once for its length and its time stamps."""
    time, keys = layout.time, list(layout.keys)
    first = (
        layout.first_row[time.position] if time and time.position < len(layout.first_row) else ""
    )
    clock = ClockTexts(path, first) if ":" in first else None
    stamps, filled, contents = [], [], []
    for table in _tables(path, layout, [*keys, time] if time else keys):
        signals = [_numbers(path, table[key.position], layout.decimal) for key in keys]
        filled.append(np.isfinite(signals).any(axis=0))
        if time:
            contents.append(_contents(signals))
            cells = table[time.position]
            stamps.append(clock.values(cells) if clock else _numbers(path, cells, layout.decimal))
    has_value = np.concatenate(filled or [np.zeros(0, bool)])
    if time is None:
        # Without stamps a blank row can only be a lost sample, and it keeps its place.
        end = np.flatnonzero(has_value).max(initial=0) + 1
        return Rows(np.array([[0, end]]), StampedTimeline(layout.sfreq or 1.0))

    values = np.concatenate(stamps or [np.zeros(0)])
    stamped = np.abs(values) < 1e20
    kept = has_value if layout.sparse else has_value | stamped
    _drop_ragged_ends(kept, values, stamped)
    values, stamped = values[kept], stamped[kept]
    if np.count_nonzero(stamped) < 2:
        raise SleepearError(
            f'{path}: the column "{time.label}" holds no times to go by. Give seconds, Unix time '
            "or times such as 2024-03-21 23:00:00.000, in the file as the device wrote it."
        )
    known = values[stamped]
    seconds, start, notes = (
        clock.stamps(known) if clock else from_numbers(path, known, time, layout.first_row)
    )
    if not stamped.all():
        seconds = _between(seconds, np.flatnonzero(stamped), len(values))
    if (repeated := _repeated_rows(seconds, np.concatenate(contents)[kept])).any():
        kept[kept.copy()], seconds = ~repeated, seconds[~repeated]
        text = f"{FILE} repeats {repeated.sum():,} rows, which are read only once."
        notes += (Note(Kind.HOW_READ, text, (path.name,)),)
    timeline = timeline_of(path, seconds, layout.sfreq, layout.device_rate)
    return Rows(runs(kept), timeline._replace(notes=notes + timeline.notes), start)


def column_blocks(path: Path, layout: Layout, rows: Rows, column: Column) -> Iterator[Floats]:
    """The samples of one column. Text that is no number and no mark for a lost one is refused."""
    first, edges = 0, rows.kept.ravel()
    for table in _tables(path, layout, [column]):
        numbers = np.arange(first, first + len(table))
        cells = table[column.position][np.searchsorted(edges, numbers, side="right") % 2 == 1]
        values = _numbers(path, cells, layout.decimal)
        texts = cells[np.isnan(values)].dropna().astype("str").str.strip().str.casefold()
        if len(wrong := texts[~texts.isin(_MISSING)]):
            raise SleepearError(
                f'{path}: "{column.label}" holds no number in line '
                f"{layout.skipped_lines + wrong.index[0] + 1:,}. Correct or empty that cell, or "
                "choose another channel."
            )
        first += len(table)
        yield values


def _contents(signals: list[Floats]) -> Floats:
    """One number for the samples of each row. The weights keep different rows from one sum."""
    weighted = (
        np.nan_to_num(each, posinf=0, neginf=0) / np.pi**n for n, each in enumerate(signals, 1)
    )
    return np.asarray(sum(weighted))


def _repeated_rows(seconds: Floats, contents: Floats) -> Mask:
    """Which rows the device sent twice, by their stamps and their `_contents`."""
    # In a signal that hardly changes, equal rows show nothing.
    if np.count_nonzero(contents[1:] != contents[:-1]) < len(contents) / 4:
        return np.zeros(len(contents), bool)
    repeated = _with_their_stamps(seconds, contents)
    return repeated if repeated.any() else _stamped_anew(contents)


def _with_their_stamps(seconds: Floats, contents: Floats) -> Mask:
    """Rows that equal an earlier one, if nearly all do whose stamps fail to move on."""
    reached = np.maximum.accumulate(seconds)
    behind = np.flatnonzero(seconds[1:] <= reached[:-1]) + 1
    first = np.searchsorted(reached, seconds[behind])
    same = (seconds[first] == seconds[behind]) & (contents[first] == contents[behind])
    repeated = np.zeros(len(seconds), bool)
    repeated[behind[same]] = np.count_nonzero(same) > 0.9 * len(same)
    return repeated


def _stamped_anew(contents: Floats) -> Mask:
    """Packets that equal the one before, if there are too many of them to be chance."""
    repeated = np.zeros(len(contents), bool)
    least = _LEAST_REPEATED_SHARE * len(contents)
    for size in _PACKET_ROWS:
        same = (contents[size:] == contents[:-size]) & ~repeated[size:]
        if np.count_nonzero(same) <= least:
            continue
        found = runs(same) + size
        copies = np.diff(found).ravel() // size
        packets = [
            slice(first, first + (end - first) // size * size)
            for first, end in found[(copies > 0) & (copies <= _MOST_COPIES)].tolist()
            if len(set(contents[first : first + size])) > size / 2
        ]
        if len(packets) * size > least:
            for packet in packets:
                repeated[packet] = True
    return repeated


def _drop_ragged_ends(kept: Mask, values: Floats, stamped: Mask) -> None:
    """Leave out what lies beyond the stamps, and a last row cut off inside its stamp."""
    rows = np.flatnonzero(kept & stamped)
    if len(rows) > 2 and values[rows[-1]] < values[rows[-2]] - MOST_STEP_BACK_SECONDS:
        rows = rows[:-1]
    if len(rows):
        # Where only each packet has a stamp, the last packet still follows its own.
        packet = int(np.median(np.diff(np.cumsum(kept)[rows]))) if len(rows) > 1 else 1
        kept[: rows[0]] = kept[rows[-1] + packet :] = False


def _between(seconds: Floats, rows: Integers, count: int) -> Floats:
    """Give each sample without a stamp the time that follows on from the last one."""
    step = np.median(np.diff(seconds) / np.diff(rows))
    last = np.searchsorted(rows, np.arange(count), side="right") - 1
    filled: Floats = seconds[last] + (np.arange(count) - rows[last]) * step
    return filled


def _tables(path: Path, layout: Layout, columns: list[Column]) -> Iterator[Any]:
    positions = [column.position for column in columns]
    try:
        with reading(path), path.open(encoding=layout.encoding, errors="replace") as file:
            for _ in range(layout.skipped_lines):
                file.readline()
            with pd.read_csv(
                _Titled(file, layout),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                usecols=positions,
                index_col=False,
                decimal=layout.decimal,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                chunksize=_BLOCK_CELLS // layout.width + 1,
            ) as tables:
                for table in tables:
                    yield table.set_axis(sorted(positions), axis=1)
    except SleepearError:
        raise
    except (ValueError, OverflowError, csv.Error) as error:
        raise SleepearError(
            f"{path} is no regular table: a quotation mark may be left open. Export it again."
        ) from error


class _Titled:
    """The rows under titles of our own, so that pandas knows their full width from the start."""

    def __init__(self, file: Any, layout: Layout) -> None:
        self._file = file
        self._titles = layout.separator.join(map(str, range(layout.width))) + "\n"

    def read(self, size: int = -1) -> str:
        titles, self._titles = self._titles, ""
        return titles or str(self._file.read(size))

    def __iter__(self) -> Iterator[str]:
        return map(str, self._file)


def _numbers(path: Path, cells: Any, decimal: str) -> Floats:
    if cells.dtype.kind in "iuf":
        return np.array(cells, float)
    texts = cells.astype("str").str.replace("\N{MINUS SIGN}", "-")
    texts = texts.str.replace("[\\s'\u00a0\u202f\u2019\x1a]", "", regex=True)
    comma_last = texts.str.fullmatch(r"[-+\d.]*,\d+([eE][-+]?\d+)?", na=False)
    point_last = texts.str.fullmatch(r"[-+\d,]*\.\d+([eE][-+]?\d+)?", na=False)
    grouped = texts.str.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", na=False)
    commas, points = (comma_last & ~grouped).any(), (point_last & ~grouped).any()
    if commas and points:
        raise SleepearError(f"{path} mixes decimal points and commas in a column. Use only one.")
    if commas or (not points and (decimal == "," or not point_last.any()) and comma_last.any()):
        texts = texts.str.replace(".", "").str.replace(",", ".")
    else:
        texts = texts.str.replace(",", "")
    with warnings.catch_warnings(action="ignore"):
        return np.array(pd.to_numeric(texts, errors="coerce"), float)
