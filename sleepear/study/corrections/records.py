"""What `run` and `score` leave in the output folder for `sleepear review`.

A record holds nothing of the user's: the command that wrote it can write it again.
"""

from dataclasses import dataclass
from pathlib import Path

from sleepear.hypnogram import Hypnogram
from sleepear.study.corrections.placing import Epochs
from sleepear.study.runtime.cache import Cache, digest
from sleepear.study.runtime.outputs import STATE
from sleepear.study.timeline.grid import Placement

_FORMAT = 1
_FOLDER = f"{STATE}/review"


@dataclass(frozen=True)
class StagedSignal:
    """`role` is ear or scalp, or EEG where `score` cannot know."""

    role: str
    fingerprint: str
    channels: tuple[str | None, ...]
    unit: str | None
    placement: Placement


@dataclass(frozen=True, eq=False)
class ReviewRecord:
    """One night as it was staged.

    Attributes
    ----------
    signals
        The one that gave `staged` comes first.
    denoiser, bundle
        As the options of `sleepear score`.
    folder
        Where its hypnogram.csv lies in the output folder.
    """

    staged: Hypnogram
    reference: Hypnogram | None
    reference_kind: str | None
    in_bed: tuple[float | None, float | None]
    notes: tuple[str, ...]
    epochs: Epochs
    signals: tuple[StagedSignal, ...]
    denoiser: str | None
    bundle: str | None
    folder: str
    simulated: bool


def night_key(participant: str, night: str) -> str:
    return f"run-{digest(_FORMAT, participant, night)}"


def recording_key(fingerprint: str) -> str:
    return f"score-{digest(_FORMAT, fingerprint)}"


def store_record(out: Path, key: str, record: ReviewRecord) -> None:
    Cache(out / _FOLDER).store(key, record)


def load_record(out: Path, key: str) -> ReviewRecord | None:
    """The record; None if there is none, or another version left one that this cannot use."""
    record: ReviewRecord | None = Cache(out / _FOLDER).load(key)
    return record


def keep_study_records(out: Path, keys: set[str]) -> list[str]:
    """Remove those of nights that have failed or left the study. Returns the others' paths."""
    for path in (out / _FOLDER).glob("run-*"):
        if path.name not in keys:
            path.unlink(missing_ok=True)
    return [f"{_FOLDER}/{key}" for key in sorted(keys)]
