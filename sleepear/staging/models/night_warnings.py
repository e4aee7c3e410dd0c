"""What a reader must know of a staged night, with the times of the stretches that are meant."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
from scipy import ndimage

from sleepear.hypnogram import EPOCH_SECONDS, GOOD_QUALITY, STAGES, Flag, Hypnogram, Stage
from sleepear.recording import Mask, runs
from sleepear.staging.features.night_features import NightFeatures

_EARLY_REM_EPOCHS = 31
_SHORT_EPOCHS, _LOW_CONFIDENCE, _LOST_SHARE = 120, 0.6, 0.1
# A noisy stretch has noise as strong as the EEG in most of any five minutes.
_NOISY_DB, _NOISY_EPOCHS = 3.0, 11
_MOST_STRETCHES_NAMED = 5
_DAY_EPOCHS = 86_400 // EPOCH_SECONDS


def with_warnings(staged: Hypnogram, features: NightFeatures) -> Hypnogram:
    noisy, early_rem = _noisy_stretches(staged, features), _early_rem(staged)
    notes = [*staged.notes, *_coverage_notes(staged)]
    if noisy:
        buried = (staged.quality or ()).count("noise")
        fate = f", and {buried} epochs that it buries have no stage" if buried else ""
        notes.append(
            f"Noise is as strong as the EEG or stronger {_when(staged, noisy)}. Stages are less "
            f"certain there{fate}. Check the electrodes."
        )
    if early_rem:
        notes.append(
            f"REM begins within 15 min of sleep onset, {_when(staged, early_rem)}. From one EEG "
            "channel, N1 and drowsy wake are often taken for REM: review that stretch before "
            "using the sleep or REM latency."
        )
    return replace(staged, notes=tuple(notes), flags=(*noisy, *early_rem))


def _noisy_stretches(staged: Hypnogram, features: NightFeatures) -> list[Flag]:
    noisy: Mask = np.array(staged.quality) == "noise"
    noisy[features.scored_epochs] = features.least_noise_db() >= _NOISY_DB
    lasting = ndimage.median_filter(noisy, min(_NOISY_EPOCHS, len(noisy)), mode="mirror")
    return [Flag(first, end, "noise") for first, end in runs(lasting).tolist()]


def _early_rem(staged: Hypnogram) -> list[Flag]:
    """REM at sleep onset suggests narcolepsy to a reader, and is far more often our mistake."""
    codes = staged.codes
    asleep, rem = np.flatnonzero(codes > 0), runs(codes == STAGES.index(Stage.REM))
    if not len(rem) or rem[0, 0] - asleep[0] >= _EARLY_REM_EPOCHS:
        return []
    return [Flag(int(asleep[0]), int(rem[0, 1]), "early_rem")]


def _coverage_notes(staged: Hypnogram) -> Iterator[str]:
    lost = [reason for reason in staged.quality or () if reason != GOOD_QUALITY]
    scored = len(staged) - len(lost)
    if len(lost) > _LOST_SHARE * len(staged):
        counts = ", ".join(f"{lost.count(reason)} {reason}" for reason in dict.fromkeys(lost))
        yield f"{len(lost)} of {len(staged)} epochs could not be scored: {counts}."
    if 0 < scored < _SHORT_EPOCHS:
        yield (
            f"Only {scored / 2:g} min could be scored. Stages are less certain in so short a "
            "recording, and quiet wake can pass for light sleep."
        )
    each = staged.confidence
    if scored and each is not None and (confidence := np.nanmean(each)) < _LOW_CONFIDENCE:
        yield f"The mean confidence is only {confidence:.0%}. Review this night."


def _when(staged: Hypnogram, flags: list[Flag]) -> str:
    """Such as ``from 03:10 to 05:45``. Of many stretches, the longest are named."""
    longest = sorted(flags, key=lambda flag: flag.first - flag.end)[:_MOST_STRETCHES_NAMED]
    spans = [
        f"from {_time(staged, flag.first)} to {_time(staged, flag.end)}"
        for flag in flags
        if flag in longest
    ]
    text = ", ".join(spans) + ("" if staged.start else " (h:min from the start)")
    more = len(flags) - len(longest)
    return f"{text} and in {more} more that review.csv lists" if more else text


def _time(staged: Hypnogram, epoch: int) -> str:
    seconds = staged.onset + EPOCH_SECONDS * epoch
    if staged.start is None:
        return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02}"
    moment = staged.start + timedelta(seconds=seconds)
    return f"{moment:%Y-%m-%d %H:%M}" if len(staged) > _DAY_EPOCHS else f"{moment:%H:%M}"
