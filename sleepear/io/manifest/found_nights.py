"""A second look at the nights that a pattern found, which nobody has seen arrive."""

import re
from collections.abc import Iterator

from sleepear.errors import SleepearError
from sleepear.io.files import TEXT_SUFFIXES
from sleepear.io.manifest.schema import NightEntry, SignalEntry
from sleepear.io.signals.channels import find_derivation
from sleepear.io.signals.reading import open_signal
from sleepear.io.signals.source import SignalSource
from sleepear.wording import first_few

_MOST_NAMED = 3


def with_found_signals(nights: list[NightEntry]) -> tuple[list[NightEntry], list[str]]:
    """The nights, and a warning. One file for both signals may hold the ear alone on some nights.

    If no night has the scalp channel, it is more likely mistyped, and is left to be refused.
    """
    has_scalp = {at: _has_scalp(night) for at, night in enumerate(nights) if night.from_pattern}
    lacking = [at for at, has in has_scalp.items() if has is False]
    if not lacking or not any(has_scalp.values()):
        return nights, []
    kept = list(nights)
    for at in lacking:
        kept[at] = nights[at].model_copy(update={"scalp": None})
    names = first_few([nights[at].name for at in lacking], _MOST_NAMED)
    text = "These nights' files lack the scalp channel, so only their ear is staged"
    return kept, [f"{text}: {'; '.join(names)}."]


def suspect_people(nights: list[NightEntry]) -> Iterator[str]:
    """``{participant}_ear.edf`` takes ``p01_night2_ear.edf`` for a new person's night."""
    people = {night.participant for night in nights}
    for person in {night.participant for night in nights if night.from_pattern}:
        beginnings = (person[: cut.start()] for cut in re.finditer(r"[\W_]", person))
        if known := next(filter(people.__contains__, beginnings), None):
            yield (
                f'A pattern takes "{person}" and "{known}" for two people. If they are one, put '
                "{night} in the pattern, or give that night an entry of its own."
            )


def _has_scalp(night: NightEntry) -> bool | None:
    """Whether the one file of both signals has the scalp channel; None if it is not asked."""
    ear, scalp = night.ear, night.scalp
    # A table would be read whole at every run.
    if not (ear and scalp) or ear.file != scalp.file or ear.file.suffix.lower() in TEXT_SUFFIXES:
        return None
    try:
        source = open_signal(ear.file)
    except SleepearError:
        return None
    return _holds(source, scalp) if _holds(source, ear) else None


def _holds(source: SignalSource, signal: SignalEntry) -> bool:
    try:
        for channel in signal.channels:
            find_derivation(source, channel)
    except SleepearError:
        return False
    return True
