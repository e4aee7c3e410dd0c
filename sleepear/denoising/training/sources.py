"""Read the recordings that a denoiser is trained on."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from sleepear.denoising.reading import read_conditioned
from sleepear.denoising.training.segments import NoisySegments, cut_segments, training_sfreq
from sleepear.errors import SleepearError
from sleepear.io.signals.reading import check_channel
from sleepear.progress import SILENT, Progress
from sleepear.recording import Floats, Recording


@dataclass(frozen=True)
class TrainingSources:
    recordings: Sequence[Path]
    channel: str | None = None
    unit: str | None = None
    noise: Sequence[Path] = ()
    noise_channel: str | None = None
    add_white: bool = False
    segments_per_recording: int = 500


def load_segments(sources: TrainingSources, progress: Progress = SILENT) -> NoisySegments:
    rates = [
        check_channel(path, sources.channel, sources.unit).sfreq for path in sources.recordings
    ]
    sfreq = training_sfreq(min(rates))

    def segments(paths: Sequence[Path], channel: str | None, task: str) -> Floats:
        read = partial(read_conditioned, channel=channel, unit=sources.unit)
        tracked = progress.track(paths, task, len(paths))
        return segments_of_files(tracked, read, sfreq, sources.segments_per_recording)

    noise = (
        segments(sources.noise, sources.noise_channel, "Reading noise") if sources.noise else None
    )
    signals = segments(sources.recordings, sources.channel, "Reading recordings")
    return NoisySegments(signals, sfreq, sources.add_white, noise)


def segments_of_files(
    paths: Iterable[Path], read: Callable[[Path], Recording], sfreq: float, most: int
) -> Floats:
    """Up to `most` segments of each file, at the rate `sfreq`. A file without any is refused."""
    pieces = []
    for path in paths:
        recording = read(path)
        pieces.append(cut_segments(recording.samples, recording.sfreq, sfreq, most))
        if not len(pieces[-1]):
            raise SleepearError(f"{path} has no unbroken ten seconds of signal. Leave it out.")
    return np.concatenate(pieces)
