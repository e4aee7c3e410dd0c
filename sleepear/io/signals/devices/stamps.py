"""Turn a device's column of times into seconds and a start."""

import re
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleepear.errors import SleepearError
from sleepear.io.signals.devices.layout import Column
from sleepear.io.signals.devices.stamped_timeline import MOST_STEP_BACK_SECONDS
from sleepear.io.signals.source import utc_note
from sleepear.io.times import DAY, HOUR, unix_ticks_per_second
from sleepear.notes import FILE, Kind, Note
from sleepear.recording import Floats

_UNIX_EPOCH = datetime(1970, 1, 1)
_PER_SECOND = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}
_QUARTER_HOUR = 900
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?\s?(Z|[+-]\d\d(:?\d\d)?)?")
_CLOCK = r"(?i)^(.*?)[T\s,]*(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))?\s*(?:([AP])\.?M\.?)?$"
_MOST_DATES = 100


class Stamps(NamedTuple):
    """`seconds` count from the first sample."""

    seconds: Floats
    start: datetime | None
    notes: tuple[Note, ...] = ()


def from_numbers(path: Path, values: Floats, column: Column, first_row: tuple[str, ...]) -> Stamps:
    """Unix time in any unit, or time since some start in the title's unit or else in seconds."""
    if per_second := unix_ticks_per_second(values[0]):
        start = _UNIX_EPOCH + timedelta(seconds=values[0] / per_second)
        return _zoned(path, (values - values[0]) / per_second, start, first_row)
    unit = column.unit.casefold() or re.sub(r".*?([mun]s)?$", r"\1", column.label.casefold())
    unit = unit or ("s" if "sec" in column.label.casefold() or column.label[-2:] == "_s" else "")
    if unit not in _PER_SECOND and (unit or np.median(np.diff(values)) >= 0.5):
        raise SleepearError(
            f'{path}: the unit of the column "{column.label}" is unclear. '
            'Name it "time (s)" or "time (ms)".'
        )
    return Stamps((values - values[0]) / _PER_SECOND.get(unit, 1.0), None)


def _zoned(path: Path, seconds: Floats, utc: datetime, first_row: tuple[str, ...]) -> Stamps:
    """OpenBCI writes the local time of day beside the Unix time, which tells the zone."""
    for cell in first_row:
        if (clock := re.match(_CLOCK, cell)) and not clock[6]:
            local = timedelta(hours=int(clock[2]), minutes=int(clock[3]), seconds=int(clock[4]))
            midnight = utc.replace(hour=0, minute=0, second=0, microsecond=0)
            ahead = (midnight + local - utc).total_seconds()
            zone = round(ahead / _QUARTER_HOUR) * _QUARTER_HOUR
            if abs(ahead - zone) < MOST_STEP_BACK_SECONDS:
                zone = (zone + 10 * HOUR) % DAY - 10 * HOUR
                return Stamps(seconds, utc + timedelta(seconds=zone))
    return Stamps(seconds, utc, (utc_note(path),))


class ClockTexts:
    """Times written out, with or without a date, taken a block of rows at a time."""

    def __init__(self, path: Path, first: str) -> None:
        self._path, self._iso = path, _ISO.fullmatch(first)
        self._first = first
        self._dates: dict[str, int] = {}

    def values(self, texts: Any) -> Floats:
        """Seconds, with each new spelling of a date as a day of its own; NaN for other text."""
        texts = texts.astype("str").str.strip()
        if self._iso:
            times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
            return np.array((times.dt.tz_localize(None) - _UNIX_EPOCH).dt.total_seconds(), float)
        parts = texts.str.extract(_CLOCK)
        hours, minutes, seconds = (pd.to_numeric(parts[i], errors="coerce") for i in (1, 2, 3))
        fraction = pd.to_numeric("0." + parts[4].fillna("0").astype("str"), errors="coerce")
        half = parts[5].fillna("").astype("str").str.upper()
        hours = hours.where(half == "", hours % 12 + 12 * (half == "P"))
        for date in parts[0].dropna().unique():
            self._dates.setdefault(date, len(self._dates))
        clock = (hours * HOUR + minutes * 60 + seconds + fraction).where(hours < 24)
        return np.array(parts[0].map(self._dates).astype(float) * DAY + clock, float)

    def stamps(self, values: Floats) -> Stamps:
        start: datetime | None = None
        if self._iso:
            start = pd.Timestamp(self._first).tz_localize(None).to_pydatetime(warn=False)
            if self._iso[2]:
                notes = (utc_note(self._path),) if self._iso[2] in ("Z", "+00:00") else ()
                return Stamps(values - values[0], start, notes)
        elif list(self._dates) == [""]:
            values = values + DAY * np.cumsum(np.diff(values, prepend=values[0]) < -DAY / 2)
        else:
            days, certain = self._days()
            codes = np.clip(values // DAY, 0, len(days) - 1).astype(int)
            values = values % DAY + days[codes]
            start = _UNIX_EPOCH + timedelta(seconds=values[0]) if certain else None
        # A step of one hour, to the second, is the change to or from summer time.
        steps = np.diff(values, prepend=values[0])
        changes = np.where(np.abs(np.abs(steps) - HOUR) < 1.5, np.sign(steps) * HOUR, 0.0)
        text = f"{FILE}: a step of one hour is read as a change of the clocks."
        note = Note(Kind.HOW_READ, text, (self._path.name,))
        values = values - values[0] - np.cumsum(changes)
        return Stamps(values, start, (note,) if changes.any() else ())

    def _days(self) -> tuple[Floats, bool]:
        """The midnight of each date, and whether only one order of day and month fits them."""
        readings = set()
        for day_first in (True, False) if len(self._dates) <= _MOST_DATES else ():
            days = [_midnight(date, day_first) for date in self._dates]
            if np.isfinite(days).all():
                readings.add((max(days) - min(days), tuple(days)))
        if not readings:
            raise SleepearError(
                f"{self._path}: its dates cannot be read. Write them as 2024-03-21 23:00:00.000."
            )
        span, best = min(readings)
        return np.array(best), sum(other == span for other, _ in readings) == 1


def _midnight(date: str, day_first: bool) -> float:
    if not re.search(r"\d+\D+\d+\D+\d|\d{8}|\d.*[a-zA-Z]{3}.*\d|[a-zA-Z]{3}.*\d\D+\d", date):
        return np.nan
    dotted, year_first = re.match(r"\d\d?\.", date), re.match(r"\d{4}", date)
    with warnings.catch_warnings(action="ignore"):
        day = pd.to_datetime(
            date, dayfirst=bool(dotted or day_first) and not year_first, errors="coerce", utc=True
        )
    return np.nan if pd.isna(day) or not 1900 < day.year < 2200 else float(day.timestamp())
