"""Give a staged night its reviewed hypnogram, and leave the record that `sleepear review` opens."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sleepear.evaluation.pairing import paired
from sleepear.evaluation.results import NightResult, Reviewed, StudyResult
from sleepear.io.manifest.arms import leading_arm
from sleepear.io.manifest.schema import Manifest
from sleepear.io.scorings.corrections import FOLDER, study_corrections_path
from sleepear.reporting.night.files import participant_folder
from sleepear.study.corrections.placing import (
    Epochs,
    PlacedCorrections,
    changed_count,
    corrected,
    load_corrections,
    recording_id,
)
from sleepear.study.corrections.records import (
    ReviewRecord,
    StagedSignal,
    keep_study_records,
    night_key,
    store_record,
)
from sleepear.study.prepare import PreparedNight
from sleepear.study.runtime.fingerprints import Fingerprints, corrections_files, file_identity
from sleepear.study.timeline.grid import signals_of


@dataclass(frozen=True)
class NightCorrections:
    """The corrections to the stages of `arm`, whose signal is the first of `signals`."""

    arm: str
    signals: tuple[StagedSignal, ...]
    epochs: Epochs
    placed: PlacedCorrections

    @classmethod
    def read(
        cls, path: Path, arm: str, signals: Sequence[StagedSignal], onset: float, count: int
    ) -> "NightCorrections":
        recording = recording_id(each.fingerprint for each in signals)
        epochs = Epochs(onset, count, recording, signals[0].placement)
        return cls(arm, tuple(signals), epochs, load_corrections(path, epochs))

    def applied(self, night: NightResult) -> NightResult:
        """The night with its reviewed hypnogram, if it has one, and the notes on the file."""
        staged, stages = night.hypnograms[self.arm], self.placed.stages
        night = replace(night, notes=(*night.notes, *self.placed.notes))
        if not stages:
            return night
        counts = len(stages), changed_count(staged, stages)
        return replace(night, reviewed=Reviewed(corrected(staged, stages), self.arm, *counts))

    def record(
        self,
        night: NightResult,
        folder: Path,
        denoiser: str | None,
        bundle: Path | None,
        simulated: bool,
    ) -> ReviewRecord:
        pairing = paired(night)
        pairing = pairing if pairing and self.arm in pairing.hypnograms else None
        return ReviewRecord(
            night.hypnograms[self.arm],
            pairing.reference if pairing else None,
            pairing.kind if pairing else None,
            night.in_bed,
            tuple(str(note) for note in night.notes if note not in self.placed.notes),
            self.epochs,
            self.signals,
            None if bundle else denoiser,
            str(bundle.absolute()) if bundle else None,
            folder.as_posix(),
            simulated,
        )


class StudyCorrections:
    """The corrections beside the manifest at `path`, by participant and night."""

    def __init__(self, path: Path, manifest: Manifest, fingerprints: Fingerprints) -> None:
        self._path, self._manifest, self._fingerprints = path, manifest, fingerprints
        self._nights: dict[tuple[str, str], NightCorrections] = {}

    def of(self, night: PreparedNight) -> NightCorrections:
        """The night's corrections, read once. They are to the arm that the reports show first."""
        entry, timeline = night.entry, night.timeline
        arm = night.arms[leading_arm({name: night.arms[name].kind for name in night.features})]
        if (key := (entry.participant, entry.night)) not in self._nights:
            signals = [
                StagedSignal(
                    role,
                    self._fingerprints.of(each.file),
                    arm.channel if arm.channel and role == arm.kind else each.channels,
                    each.unit,
                    timeline.placements[role],
                )
                for role, each in signals_of(entry).items()
            ]
            signals.sort(key=lambda each: each.role != arm.kind)
            path = study_corrections_path(self._path, *key)
            self._nights[key] = NightCorrections.read(
                path, arm.name, signals, timeline.onset, timeline.epochs
            )
        return self._nights[key]

    def notes(self) -> Iterator[str]:
        """Notes for the study as a whole, so that no correction is passed over in silence."""
        entries = self._manifest.recordings
        for entry in entries:
            if found := self._nights.get((entry.participant, entry.night)):
                yield from (f"{entry.name}: {note}" for note in found.placed.notes)
        # As files, since some file systems do not tell capitals from small letters.
        own = (study_corrections_path(self._path, e.participant, e.night) for e in entries)
        known = {file_identity(path) for path in own if path.is_file()}
        if strays := [e for e in corrections_files(self._path) if file_identity(e) not in known]:
            first = strays[0].relative_to(self._path.parent).as_posix()
            more = f" and {len(strays) - 1} more" if strays[1:] else ""
            yield (
                f"No night of the manifest has the corrections in {first}{more}. They are applied "
                f"from {FOLDER}/<participant>/<night>.csv."
            )

    def store_records(self, study: StudyResult, out: Path) -> list[str]:
        """Store each night's record, and return their paths within the output folder."""
        settings, keys = self._manifest.settings, set()
        for night in study.nights:
            if found := self._nights.get((night.participant, night.night)):
                folder = participant_folder(night.participant, night.night) / found.arm
                denoiser = settings.denoiser_of(settings.arm(found.arm))
                bundle = settings.model and settings.model / found.arm
                keys.add(key := night_key(night.participant, night.night))
                record = found.record(night, folder, denoiser, bundle, study.simulated)
                store_record(out, key, record)
        return keep_study_records(out, keys)
