"""Where a night begins and ends, in seconds of its timeline: by its lights, or its scoring."""

from datetime import time

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram
from sleepear.io.manifest.schema import NightEntry
from sleepear.io.scorings.placement import Start, seconds_to
from sleepear.io.times import DAY
from sleepear.notes import Kind, Note

Lights = tuple[float | None, float | None]

# The lights may go off a little before the recording starts, and on after it ends.
_MARGIN_SECONDS = 3 * 3600


def place_lights(
    entry: NightEntry, marked: Lights, start: Start, end: float
) -> tuple[Lights, list[Note]]:
    """The manifest's times, or else those `marked` in the scoring, with notes.

    Impossible times are an error if they were typed, and are left out if they were marked.
    """
    off, on = (_seconds(each, start, entry.name) for each in (entry.lights_off, entry.lights_on))
    # A recording that starts in the morning meets the time of waking on its second day.
    too_early = on is not None and isinstance(entry.lights_on, time) and on <= max(off or 0, 0)
    if on is not None and too_early and on + DAY <= end + _MARGIN_SECONDS:
        on += DAY
    if problem := _problem(off, on, end):
        raise SleepearError(
            f"{entry.name}: {problem}. Correct lights_off and lights_on: give clock times on the "
            "24-hour clock, or seconds from the start of the recording."
        )
    lights = marked[0] if off is None else off, marked[1] if on is None else on
    if problem := _problem(*lights, end):
        # A scoring may outlast its recording by hours, and still be right about the evening.
        outlasts = on is None and (lights[1] or 0) > end and not _problem(lights[0], None, end)
        if outlasts:
            text = f"The lights on of the scoring was not used: {problem}."
            return (lights[0], None), [Note(Kind.LIGHTS, text)]
        text = f"The lights marked in the scoring were not used: {problem}."
        return (off, on), [Note(Kind.LIGHTS, text)]
    return lights, []


def scoring_extent(scoring: Hypnogram, end: float) -> tuple[float, float]:
    """The seconds that a scoring spans, whether or not the recording, up to `end`, lasts as long.

    One that runs on for a day beyond the recording holds other nights too, and is cut there.
    """
    first, last = scoring.onset, scoring.onset + EPOCH_SECONDS * len(scoring)
    return first if first > -DAY else 0.0, last if last < end + DAY else end


def _problem(off: float | None, on: float | None, end: float) -> str:
    if off is not None and on is not None and off >= on:
        return f"lights off, at second {off:.0f}, is not before lights on, at second {on:.0f}"
    for name, moment, earliest, latest in (
        ("off", off, -_MARGIN_SECONDS, end),
        ("on", on, 0, end + _MARGIN_SECONDS),
    ):
        if moment is not None and not earliest <= moment <= latest:
            return f"lights {name} is at second {moment:.0f}, and the night spans 0 to {end:.0f}"
    return ""


def _seconds(moment: float | time | None, start: Start, night: str) -> float | None:
    if not isinstance(moment, time):
        return moment
    if start is None:
        raise SleepearError(
            f"The recording of {night}, has no start time. Give lights_off and lights_on in "
            "seconds from its start."
        )
    return (seconds_to(moment, start) + _MARGIN_SECONDS) % DAY - _MARGIN_SECONDS
