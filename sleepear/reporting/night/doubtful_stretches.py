"""The stretches of a night that are most worth a human look."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sleepear.hypnogram import UNSCORED_CODE, Flag, Hypnogram, codes_at_level
from sleepear.recording import Mask, runs
from sleepear.wording import quality_words

UNSURE_BELOW = 0.6
_LEAST_EPOCHS = 4
_WARNINGS = {
    "noise": "Noise as strong as the EEG",
    "early_rem": "REM soon after sleep onset",
    "doubtful_wake": "Wake that may be sleep",
}


@dataclass(frozen=True)
class Stretch:
    """Epochs `first` to `end` (exclusive), of which `flagged` have the fault."""

    first: int
    end: int
    flagged: int
    reason: str
    detail: str
    confidence: float | None


def differing(staged: Hypnogram, reference: Hypnogram) -> Mask:
    """The epochs to which both give a stage, and not the same."""
    ours, theirs = (codes_at_level(each, reference.stage_count) for each in (staged, reference))
    return np.asarray((ours != theirs) & (ours != UNSCORED_CODE) & (theirs != UNSCORED_CODE))


def review_stretches(staged: Hypnogram, reference: Hypnogram | None) -> list[Stretch]:
    """Stretches of one kind with 2 min of flagged epochs or more, the longest first.

    Before them come those that the night's warnings name.
    """
    nowhere = np.zeros(len(staged), bool)
    differs = nowhere if reference is None else differing(staged, reference)
    confidence = staged.confidence
    kinds = {
        "unscored": staged.codes == UNSCORED_CODE,
        "disagreement": differs,
        "low_confidence": nowhere if confidence is None else confidence < UNSURE_BELOW,
    }
    found, taken = [], nowhere.copy()
    for reason, flagged in kinds.items():
        flagged = flagged & ~taken
        for first, end in runs(_bridged(flagged) & ~taken).tolist():
            epochs = first + np.flatnonzero(flagged[first:end])
            if len(epochs) >= _LEAST_EPOCHS:
                taken[first:end] = True
                detail = _detail(reason, epochs.tolist(), staged, reference)
                unknown = reason == "unscored"
                mean = None if confidence is None or unknown else float(confidence[epochs].mean())
                found.append(Stretch(first, end, len(epochs), reason, detail, mean))
    warned = [_warned(flag, staged) for flag in staged.flags]
    return [*_longest_first(warned), *_longest_first(found)]


def _longest_first(stretches: list[Stretch]) -> list[Stretch]:
    return sorted(stretches, key=lambda each: (each.first - each.end, -each.flagged, each.first))


def _warned(flag: Flag, staged: Hypnogram) -> Stretch:
    each = np.empty(0) if staged.confidence is None else staged.confidence[flag.first : flag.end]
    mean = float(np.nanmean(each)) if np.isfinite(each).any() else None
    return Stretch(
        flag.first, flag.end, flag.end - flag.first, flag.reason, _WARNINGS[flag.reason], mean
    )


def _bridged(flagged: Mask) -> Mask:
    """One good epoch between two flagged ones does not end a stretch."""
    joined = flagged.copy()
    joined[1:-1] |= flagged[:-2] & flagged[2:]
    return joined


def _detail(reason: str, epochs: list[int], staged: Hypnogram, reference: Hypnogram | None) -> str:
    if reason == "unscored":
        causes = sorted({staged.quality[at] for at in epochs}) if staged.quality else ["unknown"]
        return f"Not scored: {', '.join(map(quality_words, causes))}"
    if reason == "disagreement" and reference:
        pairs = Counter((staged.stages[at], reference.labels[at]) for at in epochs)
        [((ours, theirs), _)] = pairs.most_common(1)
        return f"{'Mostly ' if len(pairs) > 1 else ''}{ours} where the reference has {theirs}"
    stages = [str(stage) for stage, _ in Counter(staged.stages[at] for at in epochs).most_common()]
    return f"Low confidence in {', '.join(stages)}"
