"""Join what was found day by day, and derivation by derivation, into one night."""

from dataclasses import replace
from typing import NamedTuple

from sleepear.notes import Kind, Note
from sleepear.staging.days import HOUR_EPOCHS
from sleepear.staging.features.night_features import NightFeatures, joined
from sleepear.staging.signal_preview import SignalPreview, previews_in_sequence


class Analysed(NamedTuple):
    """`features` is by arm."""

    features: dict[str, NightFeatures]
    preview: SignalPreview | None


def days_as_one(days: list[Analysed], notes: tuple[Note, ...]) -> Analysed:
    """With the `notes` of their recording before their own."""
    features = {}
    for arm in days[0].features:
        whole = _in_sequence([day.features[arm] for day in days])
        features[arm] = replace(whole, notes=notes + whole.notes)
    previews = [day.preview for day in days if day.preview]
    return Analysed(features, previews_in_sequence(previews) if previews else None)


def derivations_as_one(derivations: list[tuple[str, list[Analysed]]]) -> Analysed:
    """Each comes with its name, and with its arms in one or more parts."""
    by_arm: dict[str, list[tuple[str, NightFeatures]]] = {}
    for name, parts in derivations:
        for arm, features in (item for part in parts for item in part.features.items()):
            by_arm.setdefault(arm, []).append((name, features))
    previews = [part.preview for _, parts in derivations for part in parts if part.preview]
    best = max(previews, key=lambda each: int(each.usable.sum()), default=None)
    return Analysed({arm: joined(_with_dead_noted(each)) for arm, each in by_arm.items()}, best)


def _with_dead_noted(derivations: list[tuple[str, NightFeatures]]) -> list[NightFeatures]:
    best = max(len(each.epochs) for _, each in derivations)
    found = []
    for name, each in derivations:
        note = Note(Kind.DEAD_DERIVATION, f'"{name}" is usable in {len(each.epochs)} epochs only.')
        is_dead = len(each.epochs) < best / 2
        found.append(replace(each, notes=(*each.notes, note)) if is_dead else each)
    return found


def _in_sequence(days: list[NightFeatures]) -> NightFeatures:
    """The features of days that follow each other, as one."""
    if len(days) == 1:
        return days[0]
    quality: tuple[str, ...] = ()
    shifted = []
    for day in days:
        first, quality = len(quality), quality + day.quality
        hours = f"Hours {first / HOUR_EPOCHS:.0f} to {len(quality) / HOUR_EPOCHS:.0f}"
        notes = tuple(replace(note, text=f"{hours}: {note.text}") for note in day.notes)
        shifted.append(replace(day, epochs=day.epochs + first, quality=(), notes=notes))
    whole = joined(shifted)
    note = Note(
        Kind.SCORED_BY_DAY,
        f"The recording lasts {len(quality) / HOUR_EPOCHS:.0f} h and was scored day by day, in "
        f"{len(days)} parts. Sleep statistics cover all of it, not one night.",
    )
    return replace(whole, quality=quality, notes=(note, *whole.notes))
