"""All that a classifier needs to know of one arm of one night."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sleepear.errors import SleepearError
from sleepear.hypnogram import GOOD_QUALITY
from sleepear.notes import Note
from sleepear.recording import Floats, Integers, Mask, runs


class Person(NamedTuple):
    age: float | None = None
    male: bool | None = None


UNKNOWN_PERSON = Person()


def person_of(age: float | None, sex: str | None) -> Person:
    return Person(age, None if sex is None else sex == "male")


@dataclass(frozen=True, eq=False)
class NightFeatures:
    """One row for each good epoch of each derivation.

    Attributes
    ----------
    names, values
        The features.
    epochs
        The epoch of each row.
    prior
        Log-probabilities of the stages before any lab's labels; zeros if there is no prior.
    levels
        The night's median density in each classical band, in dB, to tell an unfamiliar night.
    quality
        For every epoch of the night, ``ok`` or why it has no row.
    noise_db
        For each row, how far noise lifts the bands of sleep; None if that was not estimated.
    in_period
        For every epoch of the night, whether it lies in a period of sleep. None if no periods were
        looked for; all of the night is then one.
    """

    names: tuple[str, ...]
    values: Floats
    epochs: Integers
    prior: Floats
    levels: Floats
    quality: tuple[str, ...]
    notes: tuple[Note, ...] = ()
    noise_db: Floats | None = None
    in_period: Mask | None = None

    @property
    def scored_epochs(self) -> Integers:
        return np.unique(self.epochs)

    @property
    def periods(self) -> list[slice]:
        """The epochs of each period of sleep."""
        if self.in_period is None:
            return [slice(0, len(self.quality))]
        return [slice(first, end) for first, end in runs(self.in_period).tolist()]

    @property
    def rows_in_periods(self) -> Mask:
        return (
            np.ones(len(self.epochs), bool)
            if self.in_period is None
            else self.in_period[self.epochs]
        )

    def of_periods(self) -> "NightFeatures":
        """The features with only the rows that lie in periods of sleep."""
        if (rows := self.rows_in_periods).all():
            return self
        return replace(
            self,
            values=self.values[rows],
            epochs=self.epochs[rows],
            prior=self.prior[rows],
            noise_db=None,
        )

    def stretches(self, between_periods: bool) -> list[slice]:
        """Where in `scored_epochs` each period lies and, if asked for, each stretch between."""
        edges = np.ravel([(each.start, each.stop) for each in self.periods])
        at = [0, *np.searchsorted(self.scored_epochs, edges).tolist(), len(self.scored_epochs)]
        spans = list(pairwise(at)) if between_periods else list(pairwise(at))[1::2]
        return [slice(first, end) for first, end in spans if first < end]

    def columns(self, names: tuple[str, ...]) -> Floats:
        if unknown := [name for name in names if name not in self.names]:
            raise SleepearError(
                f'The model\'s bundle.json lists the feature "{unknown[0]}", which this version '
                "does not compute. Upgrade sleepear, or train the model again with `sleepear run`."
            )
        return self.values[:, [self.names.index(name) for name in names]]

    def pooled(self, log_probabilities: Floats) -> Floats:
        """Probabilities for each scored epoch, from the derivations that are alive in it."""
        _, position, counts = np.unique(self.epochs, return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), log_probabilities.shape[1]))
        np.add.at(sums, position, log_probabilities)
        probabilities: Floats = special.softmax(sums / counts[:, None], axis=1)
        return probabilities

    def least_noise_db(self) -> Floats:
        """For each scored epoch, that of its best derivation."""
        least = np.full(len(self.quality), np.inf)
        np.minimum.at(least, self.epochs, 0 if self.noise_db is None else self.noise_db)
        return least[self.scored_epochs]

    def with_prior(self, prior: Floats) -> "NightFeatures":
        return replace(self, prior=prior)


def night_features(
    table: pd.DataFrame, prior: Floats, levels: Floats, quality: tuple[str, ...], person: Person
) -> NightFeatures:
    """From a row of `table`, `prior` and band `levels` for each epoch whose quality is good."""
    age, male = (np.nan if value is None else float(value) for value in person)
    table = pd.concat([table, pd.DataFrame({"age": age, "male": male}, table.index)], axis=1)
    return NightFeatures(
        names=tuple(table.columns),
        values=table.to_numpy(np.float32),
        epochs=np.flatnonzero([each == GOOD_QUALITY for each in quality]),
        prior=prior.astype(np.float32),
        levels=10 * np.log10(np.median(levels, axis=0)),
        quality=quality,
    )


def no_features(quality: tuple[str, ...], notes: tuple[Note, ...] = ()) -> NightFeatures:
    nothing = np.empty((0, 0), np.float32)
    return NightFeatures((), nothing, np.empty(0, np.int64), nothing, np.empty(0), quality, notes)
