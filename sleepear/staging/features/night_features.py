"""All that a classifier needs to know of one arm of one night."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sleepear.hypnogram import GOOD_QUALITY
from sleepear.recording import Floats, Integers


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
    """

    names: tuple[str, ...]
    values: Floats
    epochs: Integers
    prior: Floats
    levels: Floats
    quality: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def scored_epochs(self) -> Integers:
        return np.unique(self.epochs)

    def columns(self, names: tuple[str, ...]) -> Floats:
        return self.values[:, [self.names.index(name) for name in names]]

    def pooled(self, log_probabilities: Floats) -> Floats:
        """Probabilities for each scored epoch, from the derivations that are alive in it."""
        _, position, counts = np.unique(self.epochs, return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), log_probabilities.shape[1]))
        np.add.at(sums, position, log_probabilities)
        probabilities: Floats = special.softmax(sums / counts[:, None], axis=1)
        return probabilities

    def with_prior(self, prior: Floats) -> "NightFeatures":
        return replace(self, prior=prior)


def no_features(quality: tuple[str, ...], notes: tuple[str, ...] = ()) -> NightFeatures:
    nothing = np.empty((0, 0), np.float32)
    return NightFeatures((), nothing, np.empty(0, np.int64), nothing, np.empty(0), quality, notes)


def joined(derivations: list[NightFeatures]) -> NightFeatures:
    """Several derivations of one night as one. An epoch is lost only if it is lost in all."""
    reasons = zip(*(each.quality for each in derivations), strict=True)
    quality = tuple(GOOD_QUALITY if GOOD_QUALITY in each else each[0] for each in reasons)
    notes = tuple(dict.fromkeys(note for each in derivations for note in each.notes))
    alive = [each for each in derivations if len(each.epochs)]
    if not alive:
        return no_features(quality, notes)
    return NightFeatures(
        alive[0].names,
        np.concatenate([each.values for each in alive]),
        np.concatenate([each.epochs for each in alive]),
        np.concatenate([each.prior for each in alive]),
        np.mean([each.levels for each in alive], axis=0),
        quality,
        notes,
    )
