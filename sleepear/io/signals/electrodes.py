"""Read a derivation so that the electrodes of its means can still be had one by one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from sleepear.io.signals.reading import (
    PathOrRaw,
    check_channel,
    electrode_microvolts,
    not_marked_bad,
    read_recording,
)
from sleepear.recording import Floats, Recording


class Electrode(NamedTuple):
    """`read` gives its microvolts anew each time, so that only one need be in memory."""

    label: str
    read: Callable[[], Floats]


@dataclass(frozen=True, eq=False)
class MeanOfElectrodes(Recording):
    """The plain mean of `plus` less that of `minus`, of which one has several electrodes."""

    plus: tuple[Electrode, ...] = ()
    minus: tuple[Electrode, ...] = ()


def read_with_electrodes(
    path: PathOrRaw, channel: str | None = None, *, unit: str | None = None
) -> Recording:
    """What `read_recording` returns, but as a `MeanOfElectrodes` if the derivation has a mean."""
    recording = read_recording(path, channel, unit=unit)
    selection = check_channel(path, channel, unit)
    source, derivation = selection.source, selection.derivation
    plus, minus = (
        tuple(
            Electrode(source.channels[index].label, partial(electrode_microvolts, selection, index))
            for index in not_marked_bad(source, side, [])
        )
        for side in (derivation.plus, derivation.minus)
    )
    if max(len(plus), len(minus)) < 2:
        return recording
    return MeanOfElectrodes(**vars(recording), plus=plus, minus=minus)


def with_moved_samples(recording: Recording, move: Callable[[Floats], Floats]) -> Recording:
    """The recording, and its electrodes if it has them, with their samples put through `move`."""
    recording = replace(recording, samples=move(recording.samples))
    if not isinstance(recording, MeanOfElectrodes):
        return recording

    def moved(electrode: Electrode) -> Electrode:
        return Electrode(electrode.label, lambda: move(electrode.read()))

    plus, minus = (tuple(map(moved, side)) for side in (recording.plus, recording.minus))
    return replace(recording, plus=plus, minus=minus)
