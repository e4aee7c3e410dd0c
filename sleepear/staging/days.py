"""Cut a recording into days, or between any epochs."""

from collections.abc import Iterator
from itertools import pairwise

from sleepear.denoising.electrodes import WeighedMean
from sleepear.dsp.epochs import epoch_count, epoch_edges
from sleepear.hypnogram import EPOCH_SECONDS
from sleepear.recording import Recording

HOUR_EPOCHS = round(3600 / EPOCH_SECONDS)
_DAY_EPOCHS = 24 * HOUR_EPOCHS
# A day may be what features are scaled within, so a shorter end joins the day beside it.
_LEAST_EPOCHS = 6 * HOUR_EPOCHS
LONGEST_DAY = _DAY_EPOCHS + _LEAST_EPOCHS


def days_of(recording: Recording) -> Iterator[tuple[slice, Recording]]:
    """The epochs and the samples of each day: from noon to noon, or 24 h without a clock."""
    epochs, start = epoch_count(recording.duration), recording.start
    if epochs <= LONGEST_DAY:
        yield slice(0, epochs), recording
        return
    to_noon = (start.replace(hour=12, minute=0, second=0) - start).total_seconds() if start else 0
    noons = range(round(to_noon / EPOCH_SECONDS) % _DAY_EPOCHS, epochs, _DAY_EPOCHS)
    cuts = [noon for noon in noons if _LEAST_EPOCHS <= noon <= epochs - _LEAST_EPOCHS]
    for span in pairwise([0, *cuts, epochs]):
        yield slice(*span), excerpt(recording, slice(*span))


def excerpt(recording: Recording, epochs: slice) -> Recording:
    """These epochs, without clock and notes. The last of all brings the seconds after it."""
    count, sfreq = epoch_count(recording.duration), recording.sfreq
    edges = [*epoch_edges(count, sfreq)[:-1].tolist(), len(recording.samples)]
    first, end = edges[epochs.start], edges[epochs.stop]
    faults = tuple(
        fault._replace(onset=fault.onset - first / sfreq)
        for fault in recording.faults
        if first / sfreq - fault.duration < fault.onset < end / sfreq
    )
    part = Recording(recording.samples[first:end], sfreq, None, recording.channel, (), faults)
    if isinstance(recording, WeighedMean):
        return WeighedMean(**vars(part), weighing=recording.weighing[epochs])
    return part
