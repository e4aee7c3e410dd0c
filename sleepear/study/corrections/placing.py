"""Lay a night's corrections on its epochs, and over its automatic stages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from pathlib import Path

import numpy as np

from sleepear.errors import SleepearError
from sleepear.hypnogram import EPOCH_SECONDS, GOOD_QUALITY, STAGES, UNSCORED_CODE, Hypnogram, Stage
from sleepear.io.scorings.corrections import Correction, read_corrections
from sleepear.notes import Kind, Note
from sleepear.recording import Integers
from sleepear.study.runtime.cache import digest
from sleepear.study.timeline.grid import Placement
from sleepear.wording import counted

ARTEFACT = "artefact"
# A new estimate of the same alignment moves it by less, and no scorer would see the difference.
_SAME_MOMENT_SECONDS = 1.0


def recording_id(fingerprints: Iterable[str]) -> str:
    """Users' files hold it, so it must never change. The letter keeps it text in a spreadsheet."""
    return f"r{digest(sorted(set(fingerprints)))[:12]}"


@dataclass(frozen=True)
class Epochs:
    """A night's epochs from `onset`, and where they lie in the file that is reviewed."""

    onset: float
    count: int
    recording: str
    placement: Placement

    def second(self, epoch: int) -> float:
        return self.onset + EPOCH_SECONDS * epoch

    def shift(self, second: float) -> float:
        """How far the file's own seconds are ahead of the night's."""
        first, drift = self.placement.first, self.placement.drift
        return round(first - self.onset + (second - self.onset) * drift, 3)

    def covered_by(self, row: Correction) -> range:
        """The epochs whose middle lies in the row, beyond the night's end too."""
        ends = (row.onset, row.onset + row.duration)
        return range(*(ceil((end - self.onset) / EPOCH_SECONDS - 0.5) for end in ends))

    def changed_under(self, row: Correction) -> str | None:
        """What is no longer as the reviewer saw it."""
        if row.recording and row.recording != self.recording:
            return "the recording"
        if row.shift is not None and abs(row.shift - self.shift(row.onset)) > _SAME_MOMENT_SECONDS:
            return "the alignment of ear and scalp"
        return None


@dataclass(frozen=True)
class PlacedCorrections:
    """The reviewer's stage by epoch. `outdated` counts the rows that are held back."""

    stages: dict[int, Stage] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    outdated: int = 0

    def codes(self, epochs: int) -> Integers:
        """Unscored wherever the reviewer gave no stage."""
        codes = np.full(epochs, UNSCORED_CODE, np.int64)
        for epoch, stage in self.stages.items():
            codes[epoch] = STAGES.index(stage) if stage in STAGES else UNSCORED_CODE
        return codes


def load_corrections(path: Path, epochs: Epochs) -> PlacedCorrections:
    """A file that cannot be read gives a note, because the automatic results do not need it."""
    try:
        return place_corrections(read_corrections(path), epochs)
    except SleepearError as error:
        note = Note(Kind.UNUSED_CORRECTIONS, f"The corrections are not applied. {error}")
        return PlacedCorrections(notes=(note,))


def place_corrections(rows: Sequence[Correction], epochs: Epochs) -> PlacedCorrections:
    stages: dict[int, Stage] = {}
    causes: list[str] = []
    outside, between, contradicted = [], [], []
    for row in rows:
        if cause := epochs.changed_under(row):
            causes.append(cause)
            continue
        covered = epochs.covered_by(row)
        inside = range(max(covered.start, 0), min(covered.stop, epochs.count))
        off_start = abs(epochs.second(covered.start) - row.onset)
        off_end = abs(epochs.second(covered.stop) - row.onset - row.duration)
        if covered and len(inside) < len(covered):
            outside.append(row)
        elif not covered or max(off_start, off_end) > _SAME_MOMENT_SECONDS:
            between.append(row)
        if any(stages.get(epoch, row.stage) != row.stage for epoch in inside):
            contradicted.append(row)
        stages.update(dict.fromkeys(inside, row.stage))
    oddities = {
        "Corrections that reach outside the night do nothing there": outside,
        "Corrections that do not lie on the night's epochs count for those whose middle they "
        "cover": between,
        "Corrections that contradict an earlier row overrule it": contradicted,
    }
    notes = []
    for oddity, found in oddities.items():
        if found:
            text = f"{oddity}: {counted(len(found), 'row')}, the first at {found[0].onset:g} s."
            times = tuple((row.onset, row.onset + row.duration) for row in found)
            notes.append(Note(Kind.ODD_CORRECTIONS, text, times=times))
    if causes:
        text = (
            f"Not applied: {counted(len(causes), 'correction')} made before "
            f"{' or '.join(sorted(set(causes)))} changed. If they still hold, keep them in "
            "`sleepear review`."
        )
        notes.append(Note(Kind.UNUSED_CORRECTIONS, text))
    return PlacedCorrections(stages, tuple(notes), len(causes))


def corrected(staged: Hypnogram, stages: dict[int, Stage]) -> Hypnogram:
    """Reviewed epochs have no probabilities. The whole stays `automatic`, and so no reference."""
    probabilities = None if staged.probabilities is None else staged.probabilities.copy()
    if probabilities is not None:
        probabilities[list(stages)] = np.nan
    quality = list(staged.quality or [GOOD_QUALITY] * len(staged))
    for epoch, stage in stages.items():
        if stage != staged.stages[epoch]:
            quality[epoch] = ARTEFACT if stage == Stage.UNSCORED else GOOD_QUALITY
    return replace(
        staged,
        stages=tuple(stages.get(epoch, own) for epoch, own in enumerate(staged.stages)),
        probabilities=probabilities,
        quality=tuple(quality),
        automatic=True,
        notes=(),
        flags=(),
    )


def changed_count(staged: Hypnogram, stages: dict[int, Stage]) -> int:
    return sum(stage != staged.stages[epoch] for epoch, stage in stages.items())
