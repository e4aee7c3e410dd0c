"""Measure the microstructure of a study's night, as a step that no hypnogram enters."""

from collections.abc import Mapping

from sleepear.denoising.methods import find_denoiser
from sleepear.io.manifest.reading import NightEntry
from sleepear.io.manifest.settings import StudySettings, signal_of
from sleepear.microstructure.night import (
    AFTER,
    BEFORE,
    SCALP,
    MeasuredNight,
    measure_night,
    measured_signal,
)
from sleepear.microstructure.traces import TraceCollector
from sleepear.staging.features.night_features import person_of
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import analyse_night
from sleepear.study.timeline.grid import Timeline, read_placed, signals_of


def collectors_of(
    entry: NightEntry, recipes: Mapping[str, Recipe], settings: StudySettings
) -> dict[str, TraceCollector]:
    """By role: for the signals of the arms, and for those that compare the two sites."""
    if not settings.microstructure:
        return {}
    roles = signals_of(entry)
    wanted = {measured_signal(arm): recipes[arm] for arm in reversed(list(recipes))}
    if len(roles) > 1:
        for name, denoiser in ((SCALP, "none"), (BEFORE, "none"), (AFTER, settings.denoiser)):
            if name not in wanted:
                wanted[name] = Recipe(find_denoiser(denoiser))
    collectors = {}
    for role in roles:
        if own := {name: wanted[name] for name in sorted(wanted) if signal_of(name) == role}:
            denoisers = {name: recipe.denoiser for name, recipe in own.items()}
            staging = own.get(AFTER) or next(iter(own.values()))
            collectors[role] = TraceCollector.beside(staging, denoisers)
    return collectors


def causes_of(collectors: Mapping[str, TraceCollector]) -> dict[str, object]:
    return {
        f"the {role}'s denoisers": (
            collector.recipe.identity,
            {name: denoiser.identity for name, denoiser in collector.denoisers.items()},
        )
        for role, collector in collectors.items()
    }


def measured_night(
    entry: NightEntry, timeline: Timeline, collectors: Mapping[str, TraceCollector]
) -> MeasuredNight:
    """A signal is read here only if its collector did not hear it being staged."""
    for role, collector in collectors.items():
        if not collector.has_heard:
            signal, placement = signals_of(entry)[role], timeline.placements[role]
            derivations = (read_placed(signal, each, placement) for each in signal.channels)
            analyse_night(derivations, {}, person_of(entry.age, entry.sex), None, collector)
    return measure_night(collectors.values())
