"""The small tables that describe a set: participants and events."""

from contextlib import suppress
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.manifest.settings import known_sex
from sleepear.io.scorings.tabular.cells import parse_number
from sleepear.io.tables import read_table

Person = tuple[str, dict[str, float | str]]


def column_titles(path: Path) -> tuple[str, ...]:
    rows = read_table(path, fallback="latin-1")
    return rows[0].cells if rows else ()


def records(path: Path) -> list[dict[str, str]]:
    """Each row by its case-folded titles, without the cells that are empty or ``n/a``."""
    rows = read_table(path, fallback="latin-1")
    return [
        {
            title.casefold(): cell
            for title, cell in zip(rows[0].cells, row.cells, strict=False)
            if cell.casefold() not in ("", "n/a")
        }
        for row in rows[1:]
    ]


def people_of(folder: Path) -> dict[str, Person]:
    """Each person's ``pid``, if any, and age and sex, by case-folded id in participants.tsv."""
    path, people = folder / "participants.tsv", {}
    for row in records(path) if path.is_file() or path.is_symlink() else ():
        fields: dict[str, float | str] = {}
        if (age := parse_number(row.get("age", ""))) and 0 < age < 120:
            fields["age"] = age
        with suppress(SleepearError):
            fields["sex"] = known_sex(row.get("sex") or row.get("gender", ""))
        identifier = row.get("participant_id") or row.get("participant", "")
        people[identifier.casefold()] = row.get("pid", ""), fields
    return people
