"""What every run needs to know of a night's features, kept apart so that they stay unread."""

from dataclasses import dataclass

import numpy as np

from sleepear.recording import Integers
from sleepear.study.recognition import recording_marks
from sleepear.study.runtime.cache import Cache, digest, program_digest

_COMPARED_ARMS = ("ear_raw", "ear_ipsd")


@dataclass(frozen=True, eq=False)
class NightFacts:
    """Of one night.

    Attributes
    ----------
    scored_epochs
        By arm, those that have features.
    marks
        By which its recordings are known; see `recognition`.
    denoised
        Whether ear_ipsd has other features than ear_raw; None without both, or without an epoch.
    """

    scored_epochs: dict[str, Integers]
    marks: tuple[str, ...]
    denoised: bool | None


def night_facts(
    features: dict[str, str], previews: dict[str, str], fingerprints: dict[str, str], cache: Cache
) -> NightFacts:
    """From the cache keys of each arm's features, and each role's preview and file."""

    def gathered() -> NightFacts:
        by_arm = {arm: cache.load(key) for arm, key in features.items()}
        marks = {
            mark
            for role, key in previews.items()
            for mark in recording_marks(fingerprints[role], cache.load(key))
        }
        values = [by_arm[arm].values for arm in _COMPARED_ARMS if arm in by_arm]
        denoised = None
        if len(values) == len(_COMPARED_ARMS) and values[0].size:
            denoised = not np.array_equal(values[0], values[1], equal_nan=True)
        epochs = {arm: each.scored_epochs for arm, each in by_arm.items()}
        return NightFacts(epochs, tuple(sorted(marks)), denoised)

    return cache.remembered(digest(program_digest(), "facts", features, previews), gathered)
