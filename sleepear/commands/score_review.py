"""Apply the corrections to a recording that `score` staged, as `run` does."""

from pathlib import Path

from sleepear.denoising.methods import NAMES
from sleepear.evaluation.results import NightResult
from sleepear.io.scorings.corrections import recording_corrections_path
from sleepear.simulation.demo import is_simulated
from sleepear.study.corrections.nights import NightCorrections
from sleepear.study.corrections.records import StagedSignal, recording_key, store_record
from sleepear.study.runtime.cache import Cache
from sleepear.study.runtime.fingerprints import Fingerprints
from sleepear.study.runtime.outputs import STATE
from sleepear.study.timeline.grid import Placement


def with_corrections(
    night: NightResult,
    recording: Path,
    out: Path,
    *,
    channels: tuple[str, ...],
    unit: str | None,
    denoiser: str | None,
    bundle: Path | None,
) -> NightResult:
    """The night with its reviewed hypnogram, if it has one. It can then be reviewed from `out`."""
    [(arm, staged)] = night.hypnograms.items()
    fingerprint = Fingerprints(Cache(out / STATE / "cache")).of(recording)
    placement = Placement(staged.onset, len(staged))
    signal = StagedSignal("EEG", fingerprint, channels or (None,), unit, placement)
    path = recording_corrections_path(recording)
    found = NightCorrections.read(path, arm, [signal], staged.onset, len(staged))
    if denoiser and denoiser not in NAMES:
        denoiser = str(Path(denoiser).absolute())
    record = found.record(night, Path(night.participant), denoiser, bundle, is_simulated(recording))
    store_record(out, recording_key(fingerprint), record)
    return found.applied(night)
