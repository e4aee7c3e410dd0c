"""When each row of a table of stages begins and how long it lasts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import accumulate, pairwise

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, Stage
from sleepear.io.scorings import clock
from sleepear.io.scorings.clock import DAY, HOUR, WrittenTime, parse_clock
from sleepear.io.scorings.spans import Span, commonest
from sleepear.io.scorings.stage_labels import plain_word, shown
from sleepear.io.scorings.tabular.layout import Column, Table, counts_up, parse_number

_STATED_EPOCH = re.compile(
    r"^\W*(?:rate|epoch[ _]?(?:length|duration|size))\W*(?:s\W+)?(\d{1,3})(?:[.,]0+)? ?(?:s\w*)?$",
    re.IGNORECASE | re.MULTILINE,
)
_STATED_START = re.compile(r"^\W*start[ _]?time\W+(.+)$", re.IGNORECASE | re.MULTILINE)
_EPOCHS_A_DAY = DAY // EPOCH_SECONDS


@dataclass
class TimedRows:
    """The labelled rows in seconds, and what is known of second 0."""

    events: list[Span] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    start: datetime | None = None
    time_of_day: time | None = None
    timed: bool = True


def time_rows(
    table: Table, labels: Column, stages: dict[int, Stage | None], epoch_length: float | None
) -> TimedRows:
    """Time the rows in `stages`: by seconds, else by the clock, else by epoch, else in order."""
    rows = list(stages)
    preamble = "\n".join(" ".join(row.cells)[:200] for row in table.preamble)
    stated = _STATED_EPOCH.search(preamble)
    epoch_seconds = float(stated[1]) if stated else epoch_length or 0.0
    seconds, clocks, epochs = _time_columns(table, labels, rows[0])
    durations = _durations(table, labels, rows, seconds or clocks) or [epoch_seconds] * len(rows)

    def spans(onsets: Sequence[float]) -> list[Span]:
        return [
            Span(onset, duration, stages[row], labels.cells[row], table.where(row))
            for row, onset, duration in zip(rows, onsets, durations, strict=True)
        ]

    result = TimedRows()
    if seconds:
        result.events = spans([_seconds(table, seconds, row) for row in rows])
        _refuse_unknown_unit(table, seconds, result.events)
        if clocks and (first := _clocks(table, clocks, rows[:1])[0]).seconds:
            _set_origin(result, _certain_day(first), first.seconds - result.events[0].onset)
    elif clocks:
        times = _clocks(table, clocks, rows)
        if _is_stopwatch(clocks, times, preamble):
            result.events = spans(clock.elapsed(times, None))
        else:
            dates = clock.certain_dates([each.day for each in times])
            _by_clock(result, table, spans(clock.elapsed(times, dates)), times, preamble)
    elif epochs:
        length = commonest(filter(None, durations), EPOCH_SECONDS)
        durations = [duration or length for duration in durations]
        numbers = [_seconds(table, epochs, row) for row in rows]
        lowest = min(numbers)
        result.events = spans([(number - min(lowest, 1)) * length for number in numbers])
        result.timed = lowest > 1
        if result.timed:
            result.notes.append(f"{table.path.name} begins at epoch {lowest:g}, counted from 1.")
    else:
        durations = [
            (duration or epoch_seconds or EPOCH_SECONDS) if stages[row] else 0
            for row, duration in zip(rows, durations, strict=True)
        ]
        _refuse_missing_epochs(table, labels, stages, result.notes)
        result.events, result.timed = spans([0, *accumulate(durations[:-1])]), False
    return result


def _time_columns(
    table: Table, labels: Column, row: int
) -> tuple[Column | None, Column | None, Column | None]:
    """The columns of seconds, of clock times and of epoch numbers."""
    titled = table.with_role("onset")
    untitled = [column for column in table.with_role(None) if column is not labels]
    clocks = [
        column
        for column in (*titled, *untitled)
        if parse_clock(column.cells[row]) and not _holds_dates(column)
    ]
    seconds = [c for c in titled if not parse_clock(c.cells[row]) and not _holds_dates(c)]
    epochs = table.with_role("epoch")
    for column in filter(counts_up, untitled):
        numbers = [parse_number(cell) or 0 for cell in column.cells]
        step = commonest(later - earlier for earlier, later in pairwise(numbers))
        if step == 1:
            epochs.append(column)
        elif not table.has_header or step in (20, EPOCH_SECONDS):
            seconds.append(column)
    seconds = [column for column in seconds if plain_word(column.title) != "date"]
    seconds.sort(key=lambda column: plain_word(column.title) != "onset")
    return next(iter(seconds), None), next(iter(clocks), None), next(iter(epochs), None)


def _holds_dates(column: Column) -> bool:
    """Whether cells are dates; ``21.19.00`` has that shape too, but changes from row to row."""
    values = set(column.cells) - {""}
    few = 2 * len(values) <= len(column.cells) or "date" in column.title.casefold()
    return few and all(clock.is_date(value.removesuffix(" 00:00:00")) for value in values)


def _seconds(table: Table, column: Column, row: int) -> float:
    cell = column.cells[row]
    if (number := parse_number(re.sub(r"(?<=\d) ?s(ec)?$", "", cell))) is not None:
        return number * column.seconds_per_unit
    if column.role == "duration" and cell.count(":") == 2 and (length := parse_clock(cell)):
        return length.seconds
    raise SleepearError(
        f'{table.where(row)}: column "{column.title}" holds "{shown(cell)}". '
        "Write a plain number there."
    )


def _clocks(table: Table, column: Column, rows: Sequence[int]) -> list[WrittenTime]:
    days = next(filter(_holds_dates, (*table.with_role("onset"), *table.with_role(None))), None)
    times = []
    for row in rows:
        cell = column.cells[row]
        # Spreadsheets write midnight as the date alone.
        parsed = parse_clock(cell) or (WrittenTime(cell, 0, None) if clock.is_date(cell) else None)
        if parsed is None:
            raise SleepearError(
                f'{table.where(row)}: "{shown(cell)}" is not a time. Write it as 23:57:00.'
            )
        day = parsed.day or (days.cells[row].removesuffix(" 00:00:00") if days else "")
        times.append(parsed._replace(day=day))
    return times


def _durations(
    table: Table, labels: Column, rows: list[int], onsets: Column | None
) -> list[float] | None:
    titled, ends = table.with_role("duration"), table.with_role("end")
    if not titled and not ends and onsets and not table.has_header:
        following = table.columns[int(onsets.title) :][:1]
        if following and following[0] is not labels:
            is_end = counts_up(following[0]) and _meets_next(onsets, following[0])
            lasting = all((parse_number(cell) or 0) >= 1 for cell in following[0].cells)
            titled, ends = ([], following) if is_end else (following if lasting else [], [])
    if titled:
        _refuse_thousands(table, titled[0], rows)
        absent = ("", "n/a", "nan", "-")
        return [
            0 if titled[0].cells[row].casefold() in absent else _seconds(table, titled[0], row)
            for row in rows
        ]
    if not ends or not onsets:
        return None
    if not parse_clock(onsets.cells[rows[0]]):
        return [_seconds(table, ends[0], row) - _seconds(table, onsets, row) for row in rows]
    pairs = zip(_clocks(table, onsets, rows), _clocks(table, ends[0], rows), strict=True)
    lengths = [(end.seconds - begin.seconds) % DAY for begin, end in pairs]
    # The one epoch in which the clock changes seems an hour longer or shorter.
    usual = commonest(lengths)
    return [usual if each - usual in (HOUR, DAY - HOUR) else each for each in lengths]


def _refuse_thousands(table: Table, column: Column, rows: list[int]) -> None:
    """Beside a plain 30, "1,200" may be 40 epochs and not 1.2 s."""
    if not any(cell.isdecimal() for cell in column.cells):
        return
    for row in rows:
        match = re.fullmatch(r"([1-9]\d?)[.,](\d{3})", cell := column.cells[row])
        if match and int(match[1] + match[2]) % EPOCH_SECONDS == 0:
            raise SleepearError(
                f'{table.where(row)}: the duration "{cell}" could have a decimal mark or a '
                "thousands separator. Save the table without thousands separators."
            )


def _meets_next(onsets: Column, ends: Column) -> bool:
    meeting = sum(end == onset for end, onset in zip(ends.cells, onsets.cells[1:], strict=False))
    return 2 * meeting >= len(ends.cells) - 1


def _is_stopwatch(column: Column, times: Sequence[WrittenTime], preamble: str) -> bool:
    """Whether times such as 00:00:30 count from the start of the recording."""
    title = plain_word(column.title)
    if times[0].day or "clock" in title or "RemLogic" in preamble or _STATED_START.search(preamble):
        return False
    return title.startswith(("elapsed", "relative")) or times[0].seconds == 0


def _by_clock(
    result: TimedRows, table: Table, events: list[Span], times: list[WrittenTime], preamble: str
) -> None:
    first = times[0]
    dates = clock.certain_dates([each.day for each in times])
    day = dates[first.day] if dates else None
    stated = _STATED_START.search(preamble)
    start = parse_clock(stated[1]) if stated else None
    lead = (first.seconds - start.seconds) % DAY if start else DAY
    if start and lead < DAY / 2 and not first.day and (day := _certain_day(start)):
        day += timedelta(days=first.seconds < start.seconds)
    if first.zone is None:
        events = clock.across_clock_changes(events, day, result.notes, table.path.name)
    if not dates:
        clock.refuse_disorder([e for e in events if e.stage not in (None, Stage.UNSCORED)])
    origin = min(event.onset for event in events if event.stage is not None)
    if lead < DAY / 2:
        origin = min(origin, first.seconds - lead)
    _set_origin(result, day, origin)
    result.events = [event._replace(onset=event.onset - origin) for event in events]


def _certain_day(moment: WrittenTime) -> date | None:
    return (clock.certain_dates([moment.day]) or {}).get(moment.day)


def _set_origin(result: TimedRows, day: date | None, origin: float) -> None:
    """Record second 0, which lies `origin` seconds after the midnight that begins `day`."""
    if day is None or abs(origin) > 366 * DAY:
        result.time_of_day = clock.time_of_day(origin)
    else:
        result.start = datetime.combine(day, time()) + timedelta(seconds=origin)


def _refuse_unknown_unit(table: Table, column: Column, events: Sequence[Span]) -> None:
    step = commonest(later.onset - earlier.onset for earlier, later in pairwise(events))
    has_unit = re.search(r"onset|sec|(\b|_)m?s\b", column.title.casefold())
    if step == 1 and not has_unit and not events[0].duration and len(events) <= _EPOCHS_A_DAY:
        raise SleepearError(
            f'Column "{column.title}" of {table.path} goes up by 1, which could be seconds or '
            'epochs. Name it "onset" for seconds, or "epoch".'
        )


def _refuse_missing_epochs(
    table: Table, labels: Column, stages: dict[int, Stage | None], notes: list[str]
) -> None:
    """Without times, a blank would move every later epoch."""
    filled = {table.lines[row] for row, cell in enumerate(labels.cells) if cell}
    filled |= table.skipped
    titled = table.preamble and not table.has_header
    begin = table.lines[0] if titled else max(table.skipped & set(range(table.lines[0])), default=1)
    blank = [line for line in range(begin, table.lines[max(stages)]) if line not in filled]
    if (
        len(table.lines) > 3
        and {b - a for a, b in pairwise(table.lines)} == {2}
        and all(labels.cells)
    ):
        notes.append(f"Every second line of {table.path.name} is blank; those are not epochs.")
    elif blank:
        raise SleepearError(
            f"{table.path}, line {blank[0]} has no stage, which could be a missing epoch. "
            'Write "?" for an unscored epoch, or delete the line.'
        )
    if titled and (titles := [r for r in table.preamble if not r.cells[0].startswith("#")]):
        notes.append(
            f'{table.path.name} was read from line {begin}; "{shown(titles[-1].cells[0])}" above '
            "it was taken for a title."
        )
