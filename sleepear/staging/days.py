"""Cut a recording of several days into days."""

from collections.abc import Iterator
from itertools import pairwise

from sleepear.denoising.electrodes import WeighedMean
from sleepear.dsp.epochs import epoch_count, epoch_edges
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Recording

HOUR_EPOCHS = round(3600 / EPOCH_SECONDS)
_DAY_EPOCHS = 24 * HOUR_EPOCHS
# Features are scaled within each part, so a shorter end joins the day beside it.
_LEAST_EPOCHS = 6 * HOUR_EPOCHS


def days_of(recording: Recording) -> Iterator[tuple[slice, Recording]]:
    """The epochs and the samples of each day: from noon to noon, or 24 h without a clock."""
    epochs, sfreq, start = epoch_count(recording.duration), recording.sfreq, recording.start
    if epochs <= _DAY_EPOCHS + _LEAST_EPOCHS:
        yield slice(0, epochs), recording
        return
    to_noon = (start.replace(hour=12, minute=0, second=0) - start).total_seconds() if start else 0
    noons = range(round(to_noon / EPOCH_SECONDS) % _DAY_EPOCHS, epochs, _DAY_EPOCHS)
    cuts = [noon for noon in noons if _LEAST_EPOCHS <= noon <= epochs - _LEAST_EPOCHS]
    edges = [0, *epoch_edges(epochs, sfreq)[cuts].tolist(), len(recording.samples)]
    for (first, end), span in zip(pairwise(edges), pairwise([0, *cuts, epochs]), strict=True):
        faults = tuple(
            fault._replace(onset=fault.onset - first / sfreq)
            for fault in recording.faults
            if first / sfreq - fault.duration < fault.onset < end / sfreq
        )
        day = Recording(recording.samples[first:end], sfreq, None, recording.channel, (), faults)
        if isinstance(recording, WeighedMean):
            day = WeighedMean(**vars(day), weighing=recording.weighing[slice(*span)])
        yield slice(*span), day
