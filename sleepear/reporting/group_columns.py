"""Give a study's tables the group and the condition of each row."""

from collections.abc import Iterable, Sequence
from typing import Any

from sleepear.io.text_safety import csv_text

_COLUMNS = ("group", "condition")


def csv_with_groups(
    header: Sequence[str], rows: Iterable[Sequence[Any]], details: Sequence[dict[str, Any]]
) -> str:
    """The table with both at its end, if its rows are of nights or of participants.

    `details` are the metrics' ``night_details``. A person's cell is empty if their nights differ.
    """
    if "participant" not in header:
        return csv_text(header, rows)
    ids = [key for key in ("participant", "night") if key in header]
    nights: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for night in details:
        nights.setdefault(tuple(night[key] for key in ids), []).append(night)
    added = {
        key: [_shared({night.get(column) for night in own}) for column in _COLUMNS]
        for key, own in nights.items()
    }
    places = [header.index(key) for key in ids]
    longer = ([*row, *added.get(tuple(row[at] for at in places), (None, None))] for row in rows)
    return csv_text([*header, *_COLUMNS], longer)


def _shared(values: set[str | None]) -> str | None:
    return next(iter(values)) if len(values) == 1 else None
