"""Find a night's ids in the paths of its files, and put placeholders in their place."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sleepear.io.manifest.discovery.draft import DraftNight
from sleepear.io.manifest.discovery.folder import NIGHT_WORDS
from sleepear.io.manifest.patterns import WILDCARD

PARTICIPANT, NIGHT = "{participant}", "{night}"
# In place of \b, which takes an underscore for a letter.
_START, _END = r"(?<![^\W_])", r"(?![^\W_])"
_AFTER_WORD = "|".join(f"(?<=(?<![a-z]){word})" for word in (*NIGHT_WORDS, "n"))
_NIGHT_START = f"(?i:{_START}|{_AFTER_WORD})"
_SEPARATORS = r"(?:[^\w/]|_)*"


def namings(nights: list[DraftNight], root: Path) -> Iterator[list[DraftNight]]:
    """The nights under each set of ids that a pattern could give them, the plainest first.

    A placeholder takes a name as the file spells it: ``2024-01-05``, where a list has ``20240105``.
    """
    spelled = _as_spelled(nights, root)
    yield spelled
    # "{participant}_{night}" would cut sub_01_night2 after "sub", so one id must keep a fixed word.
    if any(not night.participant.isalnum() for night in spelled):
        yield [replace(night, night=re.sub(r"^\D+(?=\d)", "", night.night)) for night in spelled]
        split = [re.fullmatch(r"(.*[\W_])(.+)", night.participant) for night in spelled]
        if len({found and found[1] for found in split}) == 1:
            pairs = zip(spelled, split, strict=True)
            yield [replace(night, participant=found[2]) for night, found in pairs if found]


def template_of(night: DraftNight, part: str, root: Path, has_night: bool = True) -> str | None:
    """The path of the part's file with placeholders for the ids; None if that is ambiguous."""
    path: Path = night.fields[part]["file"]
    if WILDCARD.search(path.as_posix()):
        return None
    name = path.relative_to(root).with_suffix("").as_posix()
    ids = {night.night: NIGHT} if has_night else {}
    ids[night.participant] = PARTICIPANT
    # The longer first, since participant 01 is also part of the night 2024-01-05.
    either = "|".join(
        (_NIGHT_START if ids[each] == NIGHT else _START) + re.escape(each) + _END
        for each in sorted(ids, key=len, reverse=True)
    )
    template, count = re.subn(either, lambda found: ids[found[0]], name)
    if (count > 1 and night.participant == night.night) or "}{" in template:
        return None
    return template + path.suffix


def placeholders_in(template: str) -> set[str]:
    return set(WILDCARD.findall(template))


def file_of(night: DraftNight, template: str, root: Path) -> Path:
    ids = {PARTICIPANT: night.participant, NIGHT: night.night}
    return root / WILDCARD.sub(lambda found: ids[found[0]], template)


def _as_spelled(nights: list[DraftNight], root: Path) -> list[DraftNight]:
    """One person keeps one spelling, the commonest, so that their nights stay together."""
    spellings: dict[str, Counter[str]] = {}
    for night in nights:
        spelling = _spelling(night.participant, night, root)
        spellings.setdefault(night.participant, Counter())[spelling] += 1
    people = {person: counts.most_common(1)[0][0] for person, counts in spellings.items()}
    # BIDS nights such as ses-1_run-1 are told apart by the session if all have the same run.
    has_one_ending = len({night.night.partition("_")[2] for night in nights}) == 1
    names = (night.night.partition("_")[0] if has_one_ending else night.night for night in nights)
    return [
        replace(night, participant=people[night.participant], night=_spelling(name, night, root))
        for night, name in zip(nights, names, strict=True)
    ]


def _spelling(identifier: str, night: DraftNight, root: Path) -> str:
    """The id as the night's first file has it, which may differ in case and punctuation."""
    path = night.fields[night.lead]["file"].relative_to(root).with_suffix("")
    letters = _SEPARATORS.join(re.findall(r"[^\W_]", identifier))
    for name in path.parts:
        if re.fullmatch(_SEPARATORS + letters + _SEPARATORS, name, re.I):
            return str(name).strip()
    found = re.search(_START + letters + _END, path.as_posix(), re.I)
    return found[0] if found and letters else identifier
