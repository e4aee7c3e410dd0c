"""Read the recordings that a denoiser is trained on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepear.denoising.reading import read_conditioned
from sleepear.denoising.training.segments import NoisySegments, cut_segments, training_sfreq
from sleepear.errors import SleepearError
from sleepear.io.signals.reading import check_channel
from sleepear.progress import SILENT, Progress
from sleepear.recording import Floats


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
        pieces = []
        for path in progress.track(paths, task, len(paths)):
            recording = read_conditioned(path, channel, sources.unit)
            most = sources.segments_per_recording
            pieces.append(cut_segments(recording.samples, recording.sfreq, sfreq, most))
            if not len(pieces[-1]):
                raise SleepearError(f"{path} has no unbroken ten seconds of signal. Leave it out.")
        return np.concatenate(pieces)

    noise = (
        segments(sources.noise, sources.noise_channel, "Reading noise") if sources.noise else None
    )
    signals = segments(sources.recordings, sources.channel, "Reading recordings")
    return NoisySegments(signals, sfreq, sources.add_white, noise)
