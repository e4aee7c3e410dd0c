"""Fit a scoring to the epochs of a recording."""

import math
from datetime import datetime, time
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram, Stage

_MOST_UNTIMED_DIFFERENCE = 2
_DAY = 24 * 3600
_OFFSET_REMEDY = (
    "give the seconds from the start of the recording to second 0 of the scoring: `offset` under "
    "`hypnogram` in the manifest, or --offset for `score`"
)


def scoring_onset(
    reference: Hypnogram, start: datetime | None, offset: float | None = None
) -> float:
    """Seconds from `start`, the recording's, to the first epoch of `reference`.

    `offset`, the seconds from that start to second 0 of the scoring, overrides the clocks.
    """
    return reference.onset + (_clock_offset(reference, start) if offset is None else offset)


def place_reference(
    reference: Hypnogram,
    source: Path,
    epochs: int,
    start: datetime | None = None,
    *,
    offset: float | None = None,
    onset: float = 0.0,
) -> Hypnogram:
    """The stages of `reference` for each of a recording's `epochs`; ``?`` where it has none.

    `source` names the scoring in messages. `start` and `offset` are as in `scoring_onset`, and the
    recording's first epoch begins `onset` seconds after `start`. Each epoch takes the stage that
    covers most of it. Times in the result, the lights too, count from `start`.
    """
    untimed = offset is None and not reference.timed
    if untimed and abs(len(reference) - epochs) > _MOST_UNTIMED_DIFFERENCE:
        raise SleepearError(
            f"{source} has {len(reference)} epochs and the recording has {epochs}. The scoring "
            "has no times, so it cannot be placed. Check that the two belong together and that "
            f"epochs last 30 s, then {_OFFSET_REMEDY}. Give 0 if they start together."
        )
    first = scoring_onset(reference, start, offset)
    if not math.isfinite(first):
        raise SleepearError(f"The offset of {source} is {offset}. Give a number of seconds.")
    shift = math.floor((first - onset) / EPOCH_SECONDS + 0.5)
    lead = next((i for i, stage in enumerate(reference.stages) if stage != Stage.UNSCORED), 0)
    covered = range(max(shift + lead, 0), min(shift + len(reference), epochs))
    stages = tuple(
        reference.stages[epoch - shift] if epoch in covered else Stage.UNSCORED
        for epoch in range(epochs)
    )
    outside = _scored(reference.stages) - _scored(stages)
    if not covered or (outside and not _scored(stages)):
        raise SleepearError(
            f"{source} covers seconds {first + lead * EPOCH_SECONDS:.0f} to "
            f"{first + len(reference) * EPOCH_SECONDS:.0f} and the recording {onset:.0f} to "
            f"{onset + epochs * EPOCH_SECONDS:.0f}. Check that the two belong together; if a "
            f"clock or date is wrong, {_OFFSET_REMEDY}."
        )
    notes = list(reference.notes)
    if offset is None:
        notes += _clock_notes(reference, source, start, epochs)
    if unscored := epochs - len(covered):
        notes.append(f"{source.name} leaves {unscored} of the {epochs} recorded epochs unscored.")
    if outside:
        notes.append(f"{source.name} has {outside} of its epochs outside the recording.")
    if (misfit := abs(first - onset - shift * EPOCH_SECONDS)) >= 1:
        notes.append(f"The epochs of {source.name} lie {misfit:.0f} s off those of the recording.")
    off, on = (
        None if moment is None else moment + first - reference.onset
        for moment in (reference.lights_off, reference.lights_on)
    )
    return Hypnogram(
        stages,
        start=start,
        onset=onset,
        notes=tuple(notes),
        lights_off=off,
        lights_on=on,
        automatic=reference.automatic,
    )


def _scored(stages: tuple[Stage, ...]) -> int:
    return len(stages) - stages.count(Stage.UNSCORED)


def _undated_time(reference: Hypnogram, start: datetime) -> time | None:
    """The time of day of the scoring's second 0, unless the two dates can be compared."""
    if reference.start is None:
        return reference.time_of_day
    # Programs that withhold a date write 1 January, and spreadsheets count from 1900.
    withheld = any((d.month, d.day) == (1, 1) or d.year <= 1900 for d in (reference.start, start))
    apart = abs((reference.start - start).total_seconds()) > _DAY / 2
    return reference.start.time() if withheld and apart else None


def _clock_offset(reference: Hypnogram, start: datetime | None) -> float:
    if not start:
        return 0.0
    if (clock := _undated_time(reference, start)) is None:
        return (reference.start - start).total_seconds() if reference.start else 0.0
    later = (datetime.combine(start, clock) - start).total_seconds() % _DAY
    # It began on the day before only if most of it then lies in the recording, or if it would
    # otherwise begin most of a day into it.
    lead = _DAY - later
    return -lead if lead < max(len(reference) * EPOCH_SECONDS / 2, _DAY / 4) else later


def _clock_notes(
    reference: Hypnogram, source: Path, start: datetime | None, epochs: int
) -> list[str]:
    if not start and (reference.start or reference.time_of_day is not None):
        return [
            f"The recording has no start time, so it is taken to start with {source.name}. "
            f"If it does not, {_OFFSET_REMEDY}."
        ]
    if not start or (clock := _undated_time(reference, start)) is None:
        return []
    later = _clock_offset(reference, start)
    if later + _DAY + len(reference) * EPOCH_SECONDS / 2 < epochs * EPOCH_SECONDS:
        raise SleepearError(
            f"{source} starts at {clock} without a certain date, which fits more "
            f"than one day of the recording. To place it, {_OFFSET_REMEDY}."
        )
    return [
        f"{source.name} and the recording share no certain date. It was placed by its time of day, "
        f"{clock}, at second {later:.0f} of the recording."
    ]
