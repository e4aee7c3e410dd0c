"""Which classifier stages which night. No labelled night is staged by one that saw its person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.evaluation.folds import participant_folds
from sleepear.hypnogram import UNSCORED_CODE
from sleepear.io.manifest.settings import StudySettings
from sleepear.io.text_safety import folder_name
from sleepear.staging.models.bundle import INDEX
from sleepear.staging.models.learning import LabelledNight
from sleepear.staging.models.model import SIMULATED_MODEL
from sleepear.study.arms import pinned_model
from sleepear.study.fit import ClassifierFit, Lesson, Pinned
from sleepear.study.prepare import PreparedNight
from sleepear.study.runtime.cache import Cache
from sleepear.study.runtime.fingerprints import Fingerprints

PERSONAL = "personal"


@dataclass(frozen=True, eq=False)
class ArmPlan:
    """`staged_by` and `personalised_by` give the fit for a night, by its position in the study."""

    general: ClassifierFit
    folds: dict[str, int]
    fold_fits: tuple[ClassifierFit, ...] = ()
    personal: dict[str, ClassifierFit] = field(default_factory=dict)
    staged_by: dict[int, ClassifierFit] = field(default_factory=dict)
    personalised_by: dict[int, ClassifierFit] = field(default_factory=dict)

    def fits(self) -> list[ClassifierFit]:
        used = [*self.personal.values(), *self.staged_by.values(), *self.personalised_by.values()]
        return list(dict.fromkeys([self.general, *self.fold_fits, *used]))


def is_labelled(night: PreparedNight) -> bool:
    reference = night.timeline.reference
    return reference is not None and bool((reference.codes != UNSCORED_CODE).any())


def study_folds(nights: Sequence[PreparedNight], settings: StudySettings) -> dict[str, int]:
    people = [night.entry.participant for night in nights if is_labelled(night)]
    return participant_folds(people, settings.folds, settings.seed)


def training_notes(
    arms: Sequence[str], folds: dict[str, int], settings: StudySettings
) -> Iterator[str]:
    if settings.model is not None:
        yield "The study is pinned to stored models, and nothing was trained."
        if any(pinned_model(settings.model / arm).learned_from_simulation for arm in arms):
            yield SIMULATED_MODEL
    elif not folds:
        yield "No night has a hypnogram, so the pretrained classifier staged them all."
    elif len(folds) == 1:
        yield (
            "Too few participants to cross-validate: one has hypnograms, and two or more are "
            "needed. The pretrained classifier staged the labelled nights. The saved models "
            "learned from them, and their accuracy is not measured."
        )


def plan_arm(
    arm: str, nights: Sequence[PreparedNight], settings: StudySettings, cache: Cache
) -> ArmPlan:
    folds, lessons = study_folds(nights, settings), dict(_lessons(arm, nights, cache))

    def fit(name: str, chosen: list[Lesson], base: ClassifierFit | None = None) -> ClassifierFit:
        if not chosen and base is None and settings.preset == "paper":
            raise SleepearError(
                f"Too few participants: the paper preset trains {arm} from scratch, which needs "
                "hypnograms and a usable signal of people in two folds or more. "
                "Add some, or remove the preset."
            )
        # In a fixed order, so that reordering the manifest changes nothing.
        ordered = sorted(chosen, key=lambda lesson: lesson.participant)
        return ClassifierFit(f"Classifier of {arm} {name}", arm, settings, tuple(ordered), base)

    fold_fits = tuple(
        fit(f"without fold {fold}", [e for e in lessons.values() if folds[e.participant] != fold])
        for fold in sorted(set(folds.values()))
    )
    plan = ArmPlan(fit("on all labelled nights", list(lessons.values())), folds, fold_fits)
    earlier: dict[str, list[Lesson]] = {}
    for position, night in _in_order_of_time(nights):
        person = night.entry.participant
        if arm not in night.features:
            continue
        tuned = plan.personal.get(person)
        if not is_labelled(night):
            plan.staged_by[position] = tuned or plan.general
            continue
        plan.staged_by[position] = unseen = fold_fits[folds[person]]
        if tuned is not None:
            plan.personalised_by[position] = tuned
        if settings.personalise and position in lessons:
            earlier.setdefault(person, []).append(lessons[position])
            name = f"for {person} up to night {night.entry.night}"
            plan.personal[person] = fit(name, earlier[person], unseen)
    return plan


def plan_pinned_arm(
    arm: str,
    nights: Sequence[PreparedNight],
    settings: StudySettings,
    folder: Path,
    fingerprints: Fingerprints,
) -> ArmPlan:
    """Each night gets the classifier that it had, or would have had, in the run that trained it."""
    fits: dict[tuple[Path, str | None], ClassifierFit] = {}

    def fit(bundle: Path, without: str | None = None) -> ClassifierFit:
        if (bundle, without) not in fits:
            pinned = Pinned(bundle, fingerprints.of(bundle / INDEX), without)
            fits[bundle, without] = ClassifierFit(
                f"Pinned classifier of {arm}", arm, settings, pinned=pinned
            )
        return fits[bundle, without]

    plan, labelled_so_far = ArmPlan(fit(folder), pinned_model(folder).folds), set()
    for position, night in _in_order_of_time(nights):
        person = night.entry.participant
        if arm not in night.features:
            continue
        own = folder / PERSONAL / folder_name(person)
        has_own = settings.personalise and (own / INDEX).is_file()
        if is_labelled(night):
            labelled_so_far.add(person)
            plan.staged_by[position] = fit(folder, person)
        else:
            plan.staged_by[position] = fit(own if has_own and person in labelled_so_far else folder)
    return plan


def _in_order_of_time(nights: Sequence[PreparedNight]) -> list[tuple[int, PreparedNight]]:
    """Each night with its position. Nights of one evening, or of none known, keep their order."""

    def evening(item: tuple[int, PreparedNight]) -> date:
        start = item[1].timeline.start
        return (start - timedelta(hours=12)).date() if start else date.max

    return sorted(enumerate(nights), key=evening)


def _lessons(
    arm: str, nights: Sequence[PreparedNight], cache: Cache
) -> Iterator[tuple[int, Lesson]]:
    for position, night in enumerate(nights):
        if night.timeline.reference is not None and (key := night.features.get(arm)):
            person, codes = night.entry.participant, night.timeline.reference.codes
            if LabelledNight(person, cache.load(key), codes).is_usable:
                yield position, Lesson(person, key, codes)
