"""What a reader must know of a staged night, with the times of the stretches that are meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from sleepear.hypnogram import EPOCH_SECONDS, GOOD_QUALITY, STAGES, Flag, Hypnogram, Stage
from sleepear.notes import TIMES, Clock, Kind, Note, noted
from sleepear.recording import Mask, runs
from sleepear.staging.features.night_features import NightFeatures

_EARLY_REM_EPOCHS = 31
_SHORT_EPOCHS, _LOW_CONFIDENCE, _LOST_SHARE = 120, 0.6, 0.1
# A noisy stretch has noise as strong as the EEG in most of any five minutes.
_NOISY_DB, _NOISY_EPOCHS = 3.0, 11
_DAY_EPOCHS = 86_400 // EPOCH_SECONDS


def with_warnings(staged: Hypnogram, features: NightFeatures) -> Hypnogram:
    noisy, early_rem = _noisy_stretches(staged, features), _early_rem(staged)
    notes = list(_coverage_notes(staged))
    if noisy:
        buried = (staged.quality or ()).count("noise")
        fate = f", and {buried} epochs that it buries have no stage" if buried else ""
        text = (
            f"Noise is as strong as the EEG or stronger {TIMES}. Stages are less certain "
            f"there{fate}. Check the electrodes."
        )
        notes.append(_on_stretches(Kind.NOISE, text, staged, noisy))
    if early_rem:
        text = (
            f"REM begins within 15 min of sleep onset, {TIMES}. From one EEG channel, N1 and "
            "drowsy wake are often taken for REM: review that stretch before using the sleep or "
            "REM latency."
        )
        notes.append(_on_stretches(Kind.EARLY_REM, text, staged, early_rem))
    return noted(replace(staged, flags=(*noisy, *early_rem)), *notes)


def _on_stretches(kind: Kind, text: str, staged: Hypnogram, flags: list[Flag]) -> Note:
    times = tuple(
        (staged.onset + EPOCH_SECONDS * flag.first, staged.onset + EPOCH_SECONDS * flag.end)
        for flag in flags
    )
    return Note(kind, text, times=times, clock=Clock(staged.start, len(staged) > _DAY_EPOCHS))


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


def _coverage_notes(staged: Hypnogram) -> Iterator[Note]:
    lost = [reason for reason in staged.quality or () if reason != GOOD_QUALITY]
    scored = len(staged) - len(lost)
    if len(lost) > _LOST_SHARE * len(staged):
        counts = ", ".join(f"{lost.count(reason)} {reason}" for reason in dict.fromkeys(lost))
        text = f"{len(lost)} of {len(staged)} epochs could not be scored: {counts}."
        yield Note(Kind.UNSCORED_EPOCHS, text)
    if 0 < scored < _SHORT_EPOCHS:
        yield Note(
            Kind.SHORT_RECORDING,
            f"Only {scored / 2:g} min could be scored. Stages are less certain in so short a "
            "recording, and quiet wake can pass for light sleep.",
        )
    each = staged.confidence
    if scored and each is not None and (confidence := np.nanmean(each)) < _LOW_CONFIDENCE:
        text = f"The mean confidence is only {confidence:.0%}. Review this night."
        yield Note(Kind.LOW_CONFIDENCE, text)
