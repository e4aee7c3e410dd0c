"""Find the header of a table of stages, and what each column holds."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from sleepear.errors import SleepearError, did_you_mean
from sleepear.hypnogram import Stage
from sleepear.io.scorings.clock import parse_clock
from sleepear.io.scorings.stage_labels import is_code, named_stage, plain_word
from sleepear.io.tables import Row

_MOST_TITLE_ROWS = 200
_MOST_COLUMNS = 200
_MOST_CODES = 12
_UNIT = r"(?:in)?(?:s|secs?|seconds?|ms|min|mins|minutes|h|hours|hhmmss)?"
_TITLES = {
    "onset": "(?:onset|start|begin|beginn|debut|elapsed|relative|clock|epochstart|date)?"
    f"(?:time|timestamp|zeit)?{_UNIT}|uhrzeit|heure|heurededebut|anfangszeit|t",
    "duration": f"(?:epoch)?(?:duration|dur|length|dauer|duree){_UNIT}",
    "end": f"(?:end|stop)(?:time|zeit)?{_UNIT}|ende|heuredefin",
    "epoch": "(?:epoch|epoche|epoque)s?(?:number|no|nr|num|index|idx|id)?",
    "event": "events?(?:type|name)?|evenement|ereignis|annotations?|description|trialtype",
    "other": "(?:subject|participant|patient|night|session|scorer|rater|recording)(?:id|name)?|id"
    "|(?:body)?position|location|channel|quality|.*(?:confidence|probability|comment)s?",
    "stage": r".*(?:stage|staging|stadium|stade|scoring|hypno).*|(?:score|label|state|sleep)s?\d*"
    r"|(?:scorer|rater)\d+",
}
_SECONDS_PER_UNIT = {"ms": 0.001, "min": 60, "mins": 60, "minutes": 60, "h": 3600, "hours": 3600}
_SPREADSHEET_ERROR = re.compile(r"#(N/?A|NV|[A-Z/0]+[!?]|#+$)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)
_GROUPING = re.compile(r"(?<=\d)(?:[\s'\u2019](?=\d{3})|,(?=[\d,]+\.)|\.(?=[\d.]+,))")
_UNIT_CELL = re.compile(r"\[[^\]]*\]|\([^)]*\)|-*|s|sec|seconds|hh:mm:ss|[dmy./-]{8,10}", re.I)
_LEADING_NUMBERS = re.compile(r"((?:[\d:.,/+-]+\s+)+)(\S.*)")


@dataclass(frozen=True)
class Column:
    """The cells of a column. Without a header, `title` is its position, counted from 1."""

    title: str
    role: str | None
    cells: list[str]

    @property
    def seconds_per_unit(self) -> float:
        words = re.findall("[a-z]+", self.title.casefold())
        return _SECONDS_PER_UNIT.get(words[-1], 1) if words else 1


@dataclass(frozen=True)
class Table:
    """The rows of data, by column. `skipped` are the lines of comments and of the header."""

    path: Path
    preamble: list[Row]
    has_header: bool
    lines: list[int]
    columns: list[Column]
    skipped: set[int]

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def with_role(self, role: str | None) -> list[Column]:
        return [column for column in self.columns if column.role == role and any(column.cells)]

    def titled(self, title: str) -> Column | None:
        return next((c for c in self.columns if plain_word(c.title) == plain_word(title)), None)


def parse_number(text: str) -> float | None:
    """A number with either decimal mark; None if it is none."""
    if len(text) > 40:
        return None
    text = _GROUPING.sub("", text.removeprefix("'").replace("\u2212", "-"))
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return number if abs(number) < 1e18 else None


def arrange(path: Path, rows: list[Row]) -> Table:
    """Tell titles, header and data apart."""
    rows = _split_at_spaces(rows)
    header = _titled_header(rows)
    if header is None:
        first = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
        if 0 < first < len(rows) and _is_header_of(rows[first - 1], rows[first]):
            header = first - 1
    else:
        first = header + 1
    titles = () if header is None else rows[header].cells
    skipped = {row.line for row in rows if _is_comment(row)}
    skipped |= {row.line for row in rows[first : first + 1] if titles and _is_units(row)}
    body = [row for row in rows[first:] if row.line not in skipped]
    if not body:
        raise SleepearError(
            f"{path} holds no stages. Give a file with one stage a line, or a table with a "
            "column of stages."
        )
    if len(body) == 1 and not titles and all(map(_is_label, body[0].cells)):
        body = [Row(body[0].line, (cell,)) for cell in body[0].cells]
    widest = max(body, key=lambda row: len(row.cells))
    width = max(len(widest.cells), len(titles))
    if width > _MOST_COLUMNS or (len(titles) > 1 and _has_spilled(widest, body, len(titles))):
        raise SleepearError(
            f"{path}, line {widest.line} has more cells than the header. Correct that row, and "
            "put a number with a decimal comma in quotation marks."
        )
    columns = []
    for index in range(width):
        title = titles[index].lstrip("# ") if index < len(titles) else ""
        columns.append(Column(title or str(index + 1), _role(title), [r.cell(index) for r in body]))
    preamble = rows[: first if header is None else header]
    skipped |= {row.line for row in rows[:first]}
    return Table(path, preamble, header is not None, [row.line for row in body], columns, skipped)


def column_named(table: Table, name: str) -> Column:
    """The column that the user asks for."""
    titles = [column.title for column in table.columns]
    found = [c for c in table.columns if c.title == name] or [
        c for c in table.columns if c.title.casefold() == name.strip().casefold()
    ]
    if len(found) != 1:
        raise SleepearError(
            f'{table.path} has {"more than one" if found else "no"} column "{name}".'
            f"{'' if found else did_you_mean(name, titles)} Columns: {', '.join(titles)}"
        )
    return found[0]


def stage_columns(table: Table) -> list[Column]:
    """The columns that could be the stages, without those that only repeat another."""
    filled = [column for column in table.columns if any(column.cells)]
    if len(filled) == 1 and filled[0].role in (None, "stage", "event"):
        return filled
    named = [column for column in filled if _names_stages(column)]
    # RemLogic also gives every other event the stage in which it falls.
    if scoring := [c for c in named if any(cell.upper().startswith("SLEEP-") for cell in c.cells)]:
        named = [column for column in scoring if column.role == "event"] or named
    coded = [column for column in table.with_role("stage") if _holds_codes(column)]
    distinct = {tuple(map(named_stage, column.cells)): column for column in reversed(named)}
    candidates = [*distinct.values()] + [
        column for column in coded if not any(_determines(column, other) for other in named)
    ]
    untitled = [
        column
        for column in (*table.with_role(None), *table.with_role("event"))
        if _holds_codes(column) and len(set(column.cells)) > 1 and not counts_up(column)
    ]
    found = candidates or table.with_role("stage") or untitled
    return [column for column in table.columns if any(column is each for each in found)]


def counts_up(column: Column) -> bool:
    """Whether each cell is a number above the one before."""
    previous = -math.inf
    for cell in column.cells:
        number = parse_number(cell)
        if number is None or number <= previous:
            return False
        previous = number
    return True


def _role(title: str) -> str | None:
    word = plain_word(re.sub(r"[(\[].*", "", title[:80]))
    if not word or _is_label(title):
        return None
    return next((role for role, words in _TITLES.items() if re.fullmatch(words, word)), None)


def _is_label(cell: str) -> bool:
    return is_code(cell) or named_stage(cell) is not None


def _is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_clock(cell) is not None


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not _SPREADSHEET_ERROR.match(row.cells[0])


def _is_units(row: Row) -> bool:
    return len(row.cells) > 1 and all(map(_UNIT_CELL.fullmatch, row.cells))


def _is_data(row: Row) -> bool:
    first = row.cells[0]
    if _is_comment(row) or ": " in first or first.endswith(":"):
        return False
    if len(row.cells) == 1:
        # A short word may be a misspelt stage, which must not pass for a title.
        return _is_label(first) or (len(first) <= 5 and _role(first) is None)
    labels = [cell for cell in row.cells if _is_label(cell)]
    return _is_label(first) or _is_time(first) or len(labels) > 1 or any(map(named_stage, labels))


def _is_header_of(row: Row, below: Row) -> bool:
    if _is_comment(row) or len(row.cells) != len(below.cells) or any(map(_is_time, row.cells)):
        return False
    is_title = row.line + 1 == below.line or " " not in row.cells[0]
    return len(row.cells) > 1 or (is_title and _role(row.cells[0]) is not None)


def _titled_header(rows: list[Row]) -> int | None:
    """The row above the data that has the most known titles, if it has several cells."""
    best, most = None, 0
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if any(map(_is_time, row.cells)):
            if any(map(named_stage, row.cells)) or all(map(_is_time, row.cells)):
                break
            continue
        roles = [_role(cell) for cell in row.cells if not cell.endswith(":")]
        known = len(roles) - roles.count(None) - roles.count("other")
        if len(roles) > 1 and known > max(most, 1):
            best, most = index, known
    return best


def _has_spilled(widest: Row, body: list[Row], titles: int) -> bool:
    """Whether a row runs past the header, other than by a remark typed beside it."""
    return len(widest.cells) > titles and any(
        _is_label(cell) or _is_time(cell) for row in body for cell in row.cells[titles:]
    )


def _split_at_spaces(rows: list[Row]) -> list[Row]:
    """Columns that only spaces separate; a label after the times may have spaces of its own."""
    spaced = sum(
        len(row.cells) == 1 and " " in row.cells[0] and any(map(_is_time, row.cells[0].split()))
        for row in rows
        if not _is_label(row.cells[0])
    )
    if 2 * spaced < len(rows):
        return rows
    return [Row(row.line, _words(",".join(row.cells))) for row in rows]


def _words(line: str) -> tuple[str, ...]:
    match = _LEADING_NUMBERS.fullmatch(line)
    return (*match[1].split(), match[2]) if match else tuple(line.removeprefix("# ").split())


def _names_stages(column: Column) -> bool:
    stages = Counter(named_stage(cell) for cell in column.cells if cell)
    scored = stages.total() - stages[None] - stages[Stage.UNSCORED]
    if column.role in ("event", "stage"):
        return scored > 0 or not stages[None]
    return column.role is None and scored > stages[None]


def _holds_codes(column: Column) -> bool:
    values = {cell for cell in column.cells if cell and not named_stage(cell)}
    return 0 < len(values) <= _MOST_CODES and all(map(is_code, values))


def _determines(codes: Column, names: Column) -> bool:
    return len(set(zip(codes.cells, names.cells, strict=True))) == len(set(codes.cells))
