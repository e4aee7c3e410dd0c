"""Tell the user what a drafted manifest does with the nights that are yet to come."""

from collections.abc import Iterator

from sleepear.io.manifest.discovery.entries import Entries
from sleepear.io.manifest.schema import PARTS


def outlook(entries: Entries) -> Iterator[str]:
    """Whether the nights are found by a pattern or listed, why, and what a later night needs."""
    patterns = entries.patterns
    if not patterns:
        yield (
            f"The nights are listed one by one, because {entries.why}. For a later night, add an "
            "entry, or run `sleepear init` again with --out and a new name."
        )
        return
    if entries.why:
        yield (
            f"Each participant has a pattern, because {entries.why}. Their later nights need no "
            "edit if they are named alike. For a new participant, copy an entry and change it."
        )
    elif any(not pattern.night for pattern in patterns):
        yield (
            "A pattern finds the nights. A new night or participant needs no edit if the files "
            "are named alike."
        )
    else:
        yield (
            "A pattern finds one night for each participant, so a new participant needs no edit. "
            "The names hold no night: for a second one, add an entry."
        )
    if lacking := [part for part in PARTS if all(part not in each.fields for each in patterns)]:
        names = " or ".join(f'"{part}"' for part in lacking)
        yield f"The pattern has no {names}. To use such files in later nights, add their pattern."
    if count := len(entries.listed):
        nights = (
            "1 night does not fit and is" if count == 1 else f"{count} nights do not fit and are"
        )
        yield f"{nights} listed, with the reason. A listed night gets only the files it names."
