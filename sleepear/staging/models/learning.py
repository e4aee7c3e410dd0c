"""Fit a classifier. Rounds, transitions and calibration all come from the given nights alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
import xgboost
from scipy import optimize, special

from sleepear.hypnogram import STAGES, UNSCORED_CODE
from sleepear.recording import Floats, Integers, Mask
from sleepear.staging.features.night_features import NightFeatures
from sleepear.staging.models.classifier import Classifier, Layer, blended
from sleepear.staging.models.prior import load_prior
from sleepear.staging.models.smoothing import Smoother, count_transitions, tempered

# Each feature is cut at its quantiles, which this many rows are plenty to find.
_BINS, _BINNED_ROWS = 32, 10_000
# One thread: sums then have one order, and results do not depend on the number of cores.
_TREES = {
    "objective": "multi:softprob",
    "num_class": len(STAGES),
    "disable_default_eval_metric": True,
    "max_depth": 4,
    "eta": 0.25,
    "min_child_weight": 5,
    "lambda": 10,
    "colsample_bytree": 0.3,
    "max_bin": _BINS,
    "nthread": 1,
}
_FEWEST_ROUNDS, _MOST_ROUNDS, _PATIENCE, _ROUNDS_A_CHECK = 10, 100, 2, 5
_LARGE_STUDY_ROWS = 30_000
# With this many scored epochs and people in each half of a study, and this share of each stage, one
# half is enough to hold out, and the first half of the other's trees is kept. That halves the time.
# On 86 simulated nights it took the accuracy from 87.8% to 87.7%, and left the calibration as good.
_AMPLE_ROWS, _AMPLE_PEOPLE, _AMPLE_SHARE = 15_000, 10, 0.3
_BLOCK_EPOCHS = 40
# The trees decide half of a stage's probability when the labels hold this many epochs of it.
_HALF_TRUST_EPOCHS = 15
# Of the scored sleep. Dozing between the periods is a percent or two of it.
_LEAST_SLEEP_IN_PERIODS = 0.9
_STRENGTHS = (0.0, 0.15, 0.3, 0.45, 0.6)


class LabelledNight(NamedTuple):
    participant: str
    features: NightFeatures
    codes: Integers  # for every epoch of the night

    @property
    def labels(self) -> Integers:
        return self.codes[self.features.epochs]

    def of_periods(self) -> "LabelledNight":
        """The night without the rows and the labels between its periods of sleep."""
        if (in_period := self.features.in_period) is None:
            return self
        codes = np.where(in_period, self.codes[: len(in_period)], UNSCORED_CODE)
        return LabelledNight(self.participant, self.features.of_periods(), codes)


@dataclass(frozen=True)
class Learning:
    """`from_prior` is False for training from scratch, where `NightFeatures.prior` is zero."""

    from_prior: bool = True
    smoothing: bool = True
    class_weights: Literal["none", "balanced"] | Mapping[str, float] = "none"
    seed: int = 0


class _Trial(NamedTuple):
    """The number of rounds with the least held-out loss, and the held-out margins there."""

    rounds: int
    margins: Floats
    boosters: list[xgboost.Booster]


def train(nights: Sequence[LabelledNight], learning: Learning) -> Classifier:
    """Train on usable nights. Part of them is held out in turn to stop and to calibrate."""
    levels = np.array([night.features.levels for night in nights])
    between_periods = _periods_miss_sleep(nights)
    if not between_periods:
        nights = [night.of_periods() for night in nights]
        nights = [night for night in nights if (night.labels != UNSCORED_CODE).any()]
    names = nights[0].features.names
    values = np.concatenate([night.features.columns(names) for night in nights])
    prior = np.concatenate([night.features.prior for night in nights])
    labels = np.concatenate([night.labels for night in nights])
    scored = labels != UNSCORED_CODE
    weights = _class_weights(labels[scored], learning.class_weights)[labels]
    parameters = _TREES | {"seed": learning.seed}

    sample = np.flatnonzero(scored)[:: scored.sum() // _BINNED_ROWS + 1]
    bins = xgboost.QuantileDMatrix(values[sample], nthread=1, max_bin=_BINS)

    def rows(chosen: Mask) -> xgboost.DMatrix:
        # It holds a byte for each value, where a plain matrix holds nine.
        return xgboost.QuantileDMatrix(
            values[chosen],
            labels[chosen],
            weight=weights[chosen],
            base_margin=prior[chosen],
            nthread=1,
            max_bin=_BINS,
            ref=bins,
        )

    half = _ample_half(nights)
    held = np.ones(len(nights), bool) if half is None else half
    is_held = np.repeat(held, [len(night.labels) for night in nights])
    parts = _inner_parts(nights) if half is None else [is_held]
    rounds, margins, boosters = _trial(rows, parts, values, labels, prior, parameters)
    kept = 0 if half is None else rounds // 2
    start = boosters[0][:kept] if kept else None
    booster = xgboost.train(parameters, rows(scored), rounds - kept, xgb_model=start)
    layer = Layer(bytes(booster.save_raw("ubj")), _trust(nights, learning))
    held_out = blended(margins, prior, layer.trust)[is_held]
    smoother = _fit_smoother(nights, list(compress(nights, held)), held_out, learning)
    return Classifier(names, (layer,), smoother, levels, between_periods)


def tune(general: Classifier, own: Sequence[LabelledNight], learning: Learning) -> Classifier:
    """Add a layer for one person. `general` must not have been trained on them."""
    on_top = [
        night._replace(
            features=night.features.with_prior(general.log_probabilities(night.features))
        )
        for night in own
    ]
    personal = train(on_top, replace(learning, from_prior=True))
    layers, levels = general.layers + personal.layers, np.vstack([general.levels, personal.levels])
    return replace(general, layers=layers, levels=levels)


def _periods_miss_sleep(nights: Sequence[LabelledNight]) -> bool:
    """Whether the labels show that the periods of sleep cannot be relied on for this device."""
    asleep = np.concatenate([night.labels for night in nights]) > 0
    found = np.concatenate([night.features.rows_in_periods for night in nights])[asleep]
    return not len(found) or bool(found.mean() < _LEAST_SLEEP_IN_PERIODS)


def _class_weights(labels: Integers, choice: str | Mapping[str, float]) -> Floats:
    counts = np.bincount(labels, minlength=len(STAGES))
    if isinstance(choice, Mapping):
        weights = np.array([choice.get(stage, 1.0) for stage in STAGES])
    else:
        weights = 1 / np.maximum(counts, 1) if choice == "balanced" else np.ones(len(STAGES))
    scaled: Floats = weights / np.average(weights, weights=counts)
    return scaled


def _trust(nights: Sequence[LabelledNight], learning: Learning) -> Floats:
    if not learning.from_prior:
        return np.ones(len(STAGES))
    epochs = np.zeros(len(STAGES))
    people: list[set[str]] = [set() for _ in STAGES]
    for night in nights:
        codes = night.codes[night.features.scored_epochs]
        counts = np.bincount(codes[codes != UNSCORED_CODE], minlength=len(STAGES))
        epochs += counts
        for stage in np.flatnonzero(counts):
            people[stage].add(night.participant)
    seen_in = np.array([len(each) for each in people])
    trust: Floats = epochs / (epochs + _HALF_TRUST_EPOCHS) * seen_in / (seen_in + 0.25)
    return trust


def _person_numbers(nights: Sequence[LabelledNight]) -> Integers:
    people = sorted({night.participant for night in nights})
    return np.array([people.index(night.participant) for night in nights])


def _inner_parts(nights: Sequence[LabelledNight]) -> list[Mask]:
    """The rows to hold out in turn: by person, or by stretches of time for one person."""
    sizes, people = [len(night.features.epochs) for night in nights], _person_numbers(nights)
    count = 2 if sum(sizes) > _LARGE_STUDY_ROWS else 3
    blocks = np.concatenate([night.features.epochs for night in nights]) // _BLOCK_EPOCHS
    parts = (np.repeat(people, sizes) if people.any() else blocks) % count
    return [parts == part for part in np.unique(parts)]


def _ample_half(nights: Sequence[LabelledNight]) -> Mask | None:
    """The nights of half the people, if either half can stand for the whole study."""
    people = _person_numbers(nights)
    # A B B A B A A B ... splits groups evenly, whether their ids come in blocks or take turns.
    half: Mask = np.bitwise_count(people) % 2 == 0
    scored = (night.labels[night.labels != UNSCORED_CODE] for night in nights)
    counts = np.array([np.bincount(labels, minlength=len(STAGES)) for labels in scored])
    is_ample = all(
        counts[side].sum() >= _AMPLE_ROWS
        and len(set(people[side])) >= _AMPLE_PEOPLE
        and (counts[side].sum(axis=0) >= _AMPLE_SHARE * counts.sum(axis=0)).all()
        for side in (half, ~half)
    )
    return half if is_ample else None


def _trial(
    rows: Callable[[Mask], xgboost.DMatrix],
    parts: Sequence[Mask],
    values: Floats,
    labels: Integers,
    prior: Floats,
    parameters: dict[str, object],
) -> _Trial:
    """Train without each part in turn, for as long as the loss on those parts falls."""
    scored = labels != UNSCORED_CODE
    judged, fits = scored & np.any(parts, axis=0), []
    for held in parts:
        if (rest := ~held & scored).any():
            training = rows(rest)
            fits.append((held, values[held], xgboost.Booster(parameters, [training]), training))
    best_loss, best_rounds, best_margins = np.inf, _FEWEST_ROUNDS, prior
    margins, grown = prior, 0
    for rounds in range(_FEWEST_ROUNDS, _MOST_ROUNDS + 1, _ROUNDS_A_CHECK):
        margins = margins.copy()
        for held, testing, booster, training in fits:
            for number in range(grown, rounds):
                booster.update(training, number)
            margins[held] = booster.inplace_predict(
                testing,
                iteration_range=(grown, rounds),
                predict_type="margin",
                base_margin=margins[held],
            )
        grown = rounds
        # At its best temperature, so that overconfidence does not stop a model that improves.
        loss = calibrate(special.softmax(margins[judged], axis=1), labels[judged])[1]
        if loss < best_loss - 1e-3:
            best_loss, best_rounds, best_margins = loss, rounds, margins
        elif rounds - best_rounds >= _PATIENCE * _ROUNDS_A_CHECK:
            break
    return _Trial(best_rounds, best_margins, [booster for _, _, booster, _ in fits])


def calibrate(probabilities: Floats, labels: Integers) -> tuple[float, float]:
    """The inverse temperature with the least log loss, and that loss."""
    step = len(labels) // 10_000 + 1
    probabilities, labels = probabilities[::step], labels[::step]

    def loss(exponent: float) -> float:
        chosen = tempered(probabilities, exponent)[np.arange(len(labels)), labels]
        # A few easy epochs would ask for certainty; the penalty fades as the labels grow.
        return float(-np.log(chosen).mean() + 20 * np.log(exponent) ** 2 / len(labels))

    found = optimize.minimize_scalar(loss, bounds=(0.2, 2.0), options={"xatol": 0.01})
    return float(found.x), float(found.fun)


def _fit_smoother(
    nights: Sequence[LabelledNight],
    held: Sequence[LabelledNight],
    held_out: Floats,
    learning: Learning,
) -> Smoother:
    """`held_out` has the log-probabilities for the rows of the nights that were `held` out."""
    ends = np.cumsum([len(night.features.epochs) for night in held])[:-1]
    pooled = [
        (night.features.pooled(piece)[rows], night.features.scored_epochs[rows])
        for night, piece in zip(held, np.split(held_out, ends), strict=True)
        for rows in night.features.stretches(between_periods=True)
    ]
    probabilities = np.concatenate([each for each, _ in pooled])
    truth = np.concatenate([night.codes[night.features.scored_epochs] for night in held])
    scored = truth != UNSCORED_CODE

    # A stage that these nights lack is taken to last a few minutes, and to follow any other.
    transitions = count_transitions(night.codes for night in nights) + 1 + 30 * np.eye(len(STAGES))
    before = calibrate(probabilities[scored], truth[scored])[0]
    pretrained, candidates = load_prior().smoother, []
    for strength in _STRENGTHS if learning.smoothing else (0.0,):
        smoother = Smoother(transitions, strength, before)
        smoothed = np.concatenate(smoother.of_nights(pooled))[scored]
        errors = int((smoothed.argmax(axis=1) != truth[scored]).sum())
        candidates.append((errors, replace(smoother, after=calibrate(smoothed, truth[scored])[0])))
    best = min(candidates, key=lambda each: each[0])[1]
    return (
        replace(best, early_rem=pretrained.early_rem, rem_powers=pretrained.rem_powers)
        if learning.smoothing
        else best
    )
