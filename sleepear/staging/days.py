"""Cut a recording of several days into days, and join their features again."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from sleepear.dsp.epochs import epoch_count, epoch_edges
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Recording
from sleepear.staging.features.night_features import NightFeatures, joined

_HOUR_EPOCHS = round(3600 / EPOCH_SECONDS)
_DAY_EPOCHS = 24 * _HOUR_EPOCHS
# Features are scaled within each part, so a shorter end joins the day beside it.
_LEAST_EPOCHS = 6 * _HOUR_EPOCHS


def days_of(recording: Recording) -> Iterator[Recording]:
    """Views of a long recording, cut between epochs at each noon, or every 24 h without a clock."""
    epochs, sfreq, start = epoch_count(recording.duration), recording.sfreq, recording.start
    if epochs <= _DAY_EPOCHS + _LEAST_EPOCHS:
        yield recording
        return
    to_noon = (start.replace(hour=12, minute=0, second=0) - start).total_seconds() if start else 0
    noons = range(round(to_noon / EPOCH_SECONDS) % _DAY_EPOCHS, epochs, _DAY_EPOCHS)
    cuts = [noon for noon in noons if _LEAST_EPOCHS <= noon <= epochs - _LEAST_EPOCHS]
    edges = [0, *epoch_edges(epochs, sfreq)[cuts].tolist(), len(recording.samples)]
    for first, end in pairwise(edges):
        faults = tuple(
            fault._replace(onset=fault.onset - first / sfreq)
            for fault in recording.faults
            if first / sfreq - fault.duration < fault.onset < end / sfreq
        )
        yield Recording(recording.samples[first:end], sfreq, None, recording.channel, (), faults)


def features_in_sequence(days: list[NightFeatures]) -> NightFeatures:
    """The features of days that follow each other, as one."""
    if len(days) == 1:
        return days[0]
    quality: tuple[str, ...] = ()
    shifted = []
    for day in days:
        first, quality = len(quality), quality + day.quality
        hours = f"Hours {first / _HOUR_EPOCHS:.0f} to {len(quality) / _HOUR_EPOCHS:.0f}"
        notes = tuple(f"{hours}: {note}" for note in day.notes)
        shifted.append(replace(day, epochs=day.epochs + first, quality=(), notes=notes))
    whole = joined(shifted)
    note = (
        f"The recording lasts {len(quality) / _HOUR_EPOCHS:.0f} h and was scored day by day, in "
        f"{len(days)} parts. Sleep statistics cover all of it, not one night."
    )
    return replace(whole, quality=quality, notes=(note, *whole.notes))
