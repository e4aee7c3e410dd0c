"""The first pass over a study: each night's timeline and features, into the cache."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.manifest.reading import NightEntry, SignalEntry
from sleepear.io.manifest.settings import StudySettings, signal_of
from sleepear.microstructure.traces import TraceCollector
from sleepear.staging.features.night_features import person_of
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import analyse_night
from sleepear.staging.signal_preview import previewed_arm
from sleepear.study.arms import recipe_of
from sleepear.study.microstructure import causes_of, collectors_of, measured_night
from sleepear.study.runtime.cache import Cache, Step
from sleepear.study.timeline.clocks import wants_estimate
from sleepear.study.timeline.grid import (
    Timeline,
    measure_alignment,
    plan_timeline,
    read_placed,
    signals_of,
)


@dataclass(frozen=True)
class NightJob:
    """What a worker is sent. `fingerprints` holds the hash of each of the night's files."""

    entry: NightEntry
    fingerprints: dict[Path, str]
    arms: tuple[str, ...]
    settings: StudySettings
    cache: Cache


@dataclass(frozen=True, eq=False)
class PreparedNight:
    """What a worker returns. `features` has a cache key for each arm, `previews` for each role."""

    entry: NightEntry
    timeline: Timeline
    features: dict[str, str]
    log: tuple[str, ...] = ()
    previews: dict[str, str] = field(default_factory=dict)
    microstructure: str | None = None  # the cache key of its `MeasuredNight`


def find_prepared(job: NightJob, recipes: dict[str, Recipe]) -> PreparedNight | None:
    """The night, if the cache holds all of it."""
    timeline = job.cache.load(_timeline_step(job).key)
    if timeline is None:
        return None
    steps = _features_steps(job, timeline, recipes)
    features, previews = _keys(steps), _keys(_preview_steps(job, steps))
    if not all(map(job.cache.has, [*features.values(), *previews.values()])):
        return None
    measuring = _microstructure_step(job, timeline, collectors_of(job.entry, recipes, job.settings))
    if measuring and not job.cache.has(measuring.key):
        return None
    measured = measuring.key if measuring else None
    return PreparedNight(job.entry, timeline, features, (), previews, measured)


def prepare_night(job: NightJob) -> PreparedNight:
    entry, cache = job.entry, job.cache
    log: list[str] = []
    timeline = cache.obtain(_timeline_step(job), lambda: _timeline(job, log), log)
    recipes = {arm: recipe_of(arm, job.settings) for arm in job.arms}
    steps = _features_steps(job, timeline, recipes)
    if not steps:
        raise SleepearError("This night lacks the signal that the study's arms need.")
    preview_steps = _preview_steps(job, steps)
    collectors = collectors_of(entry, recipes, job.settings)
    measuring = _microstructure_step(job, timeline, collectors)
    if measuring and cache.has(measuring.key):
        collectors = {}
    for role, preview_step in preview_steps.items():
        signal, arms = signals_of(entry)[role], _arms_with(role, steps)
        previewed = None if cache.has(preview_step.key) else previewed_arm(arms)
        missing = [arm for arm in arms if not cache.has(steps[arm].key)]
        wanted = {arm: recipes[arm] for arm in arms if arm in missing or arm == previewed}
        if wanted:
            placement = timeline.placements[role]
            derivations = (read_placed(signal, each, placement) for each in signal.channels)
            person = person_of(entry.age, entry.sex)
            found, preview = analyse_night(
                derivations, wanted, person, previewed, collectors.get(role)
            )
            for arm in missing:
                log += cache.reasons(steps[arm])
                cache.finish(steps[arm], found[arm])
            if preview:
                log += cache.reasons(preview_step)
                cache.finish(preview_step, preview)
    if measuring and collectors:
        cache.obtain(measuring, lambda: measured_night(entry, timeline, collectors), log)
    measured = measuring.key if measuring else None
    return PreparedNight(entry, timeline, _keys(steps), tuple(log), _keys(preview_steps), measured)


def _keys(steps: dict[str, Step]) -> dict[str, str]:
    return {name: step.key for name, step in steps.items()}


def _arms_with(role: str, arms: Iterable[str]) -> list[str]:
    return [arm for arm in arms if signal_of(arm) == role]


def _preview_steps(job: NightJob, features: dict[str, Step]) -> dict[str, Step]:
    """A preview depends on what its arm's features depends on, and so on no hypnogram."""
    return {
        role: Step(
            f"Spectrogram of {job.entry.name}, {role}",
            features[previewed_arm(arms)].causes | {"the kind of result": "preview"},
        )
        for role in signals_of(job.entry)
        if (arms := _arms_with(role, features))
    }


def _microstructure_step(
    job: NightJob, timeline: Timeline, collectors: dict[str, TraceCollector]
) -> Step | None:
    if not collectors:
        return None
    causes = _recordings(job) | causes_of(collectors)
    causes |= {"the timeline": timeline.placements, "age or sex": (job.entry.age, job.entry.sex)}
    return Step(f"Microstructure of {job.entry.name}", causes)


def _recordings(job: NightJob) -> dict[str, object]:
    return {
        f"the {role} recording": (job.fingerprints[signal.file], _choice_of(signal))
        for role, signal in signals_of(job.entry).items()
    }


def _timeline(job: NightJob, log: list[str]) -> Timeline:
    if not wants_estimate(job.entry):
        return plan_timeline(job.entry)
    step = Step(f"Alignment of {job.entry.name}", _recordings(job))
    return plan_timeline(
        job.entry, job.cache.obtain(step, lambda: measure_alignment(job.entry), log)
    )


def _choice_of(signal: SignalEntry) -> object:
    """What is read from the file, wherever it is then placed."""
    return signal.model_dump(mode="json", exclude={"file", "offset"})


def _timeline_step(job: NightJob) -> Step:
    causes: dict[str, object] = {"its entry in the manifest": job.entry.model_dump(mode="json")}
    causes |= {str(path): fingerprint for path, fingerprint in job.fingerprints.items()}
    return Step(f"Timeline of {job.entry.name}", causes)


def _features_steps(
    job: NightJob, timeline: Timeline, recipes: dict[str, Recipe]
) -> dict[str, Step]:
    signals, steps = signals_of(job.entry), {}
    for arm, recipe in recipes.items():
        if signal := signals.get(signal_of(arm)):
            causes: dict[str, object] = {
                "the recording": job.fingerprints[signal.file],
                "the channel": _choice_of(signal),
                "the timeline": timeline.placements[signal_of(arm)],
                "the denoiser or preset": recipe.identity,
                "age or sex": (job.entry.age, job.entry.sex),
            }
            steps[arm] = Step(f"Features of {job.entry.name}, {arm}", causes)
    return steps
