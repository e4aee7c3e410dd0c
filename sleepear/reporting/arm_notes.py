"""A night's notes on some of its arms, as in ``ear_raw, ear_ipsd: ...``."""

from collections.abc import Mapping

from sleepear.io.manifest.arms import EAR, FROM_FILES, leading_arm
from sleepear.reporting.labels import ARM_LABELS, arm_label


def baselines(kinds: Mapping[str, str]) -> set[str]:
    """The arms that stage the same site as the one to use, and are only there for comparison."""
    if not kinds or kinds[leader := leading_arm(kinds)] in FROM_FILES:
        return set()
    return {arm for arm, kind in kinds.items() if kind == kinds[leader]} - {leader}


def is_of_baselines(note: str, kinds: Mapping[str, str]) -> bool:
    arms = _arms_of(note, kinds)
    return bool(arms) and set(arms) <= baselines(kinds)


def with_labels(note: str, kinds: Mapping[str, str]) -> str:
    """The note with its arms as the pages name them."""
    if not (arms := _arms_of(note, kinds)):
        return note
    is_ear = len(arms) > 1 and set(arms) == {arm for arm, kind in kinds.items() if kind == EAR}
    return f"{'Ear' if is_ear else '; '.join(map(arm_label, arms))}: {note.partition(': ')[2]}"


def _arms_of(note: str, kinds: Mapping[str, str]) -> list[str]:
    opening, colon, _ = note.partition(": ")
    arms = opening.split(", ")
    return arms if colon and set(arms) <= {*kinds, *ARM_LABELS} else []
