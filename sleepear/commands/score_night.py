"""Give a recording that `score` staged its reference and its time in bed, as `run` does."""

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from sleepear.errors import SleepearError
from sleepear.evaluation.pairing import NO_VALIDATION
from sleepear.evaluation.results import NightResult
from sleepear.hypnogram import Hypnogram
from sleepear.io.manifest.reading import NightEntry
from sleepear.io.scorings.cuts import across_cuts
from sleepear.io.scorings.placement import place_reference, scoring_onset
from sleepear.io.signals.source import SignalSource
from sleepear.study.timeline.clocks import start_of
from sleepear.study.timeline.extent import scoring_extent
from sleepear.study.timeline.lights import place_lights


def lone_entry(name: str, path: Path, lights_off: str | None, lights_on: str | None) -> NightEntry:
    """The night as a manifest would list it."""
    lights = {"lights_off": lights_off, "lights_on": lights_on}
    fields = {"participant": name.strip() or "?", "night": "1", "ear": {"file": path}}
    try:
        return NightEntry.model_validate(fields | lights)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise SleepearError(_with_flags(f"{problem['loc'][0]}: {cause}")) from error


def with_reference(
    night: NightResult, scoring: Hypnogram, path: Path, source: SignalSource, offset: float | None
) -> NightResult:
    """The night with the scoring that was read from `path`."""
    [staged] = night.hypnograms.values()
    scoring, start = across_cuts(scoring, path, source), start_of(source)
    reference = place_reference(scoring, path, len(staged), start, offset=offset)
    scoring = replace(scoring, onset=scoring_onset(scoring, start, offset))
    return replace(
        night,
        reference=reference,
        notes=(*[NO_VALIDATION] * reference.automatic, *night.notes, *reference.notes),
        scoring=scoring,
        extent=scoring_extent(scoring, source.duration),
    )


def with_lights(night: NightResult, entry: NightEntry, source: SignalSource) -> NightResult:
    """The night with the lights of `entry`, or else those that its reference marks."""
    reference = night.reference
    marked = (reference.lights_off, reference.lights_on) if reference else (None, None)
    end = max(source.duration, night.extent[1]) if night.extent else source.duration
    try:
        (off, on), notes = place_lights(entry, marked, start_of(source), end)
    except SleepearError as error:
        message = str(error).replace(entry.name, str(source.path))
        raise SleepearError(_with_flags(message)) from error
    return replace(night, lights_off=off, lights_on=on, notes=(*night.notes, *map(str, notes)))


def _with_flags(message: str) -> str:
    return message.replace("lights_off", "--lights-off").replace("lights_on", "--lights-on")
