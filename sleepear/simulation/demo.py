"""Write the simulated study that the shipped manifest lists."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import yaml

from sleepear.errors import SleepearError
from sleepear.io.atomic import write_atomically
from sleepear.io.signals.edf_writer import has_note, write_edf
from sleepear.recording import Recording
from sleepear.shipped import DEMO_MANIFEST
from sleepear.simulation.electrode_faults import drying, four_electrodes, motion, sweat, with_fault
from sleepear.simulation.night import night_stages, simulate_night

DEMO_HOURS = 4.0
# In the header of each EDF file; it tells the demo's own files from a user's.
_MARK = "simulated-by-sleepear"
# By person. The others have a sound earpiece.
_FAULTS = {2: drying, 3: sweat, 4: motion}
_WITH_FOUR_ELECTRODES = 6
# The SHA-256 of the manifest that earlier releases of the demo wrote.
_EARLIER_MANIFESTS = {"edad610ec07368241c9f3337a536c917f00ad2a8b159268ceaa6c6b85d228660"}


@dataclass(frozen=True)
class _DemoNight:
    person: int
    night: int
    scalp: Path
    ear: Path
    hypnogram: Path

    @property
    def labels(self) -> bytes:
        stages = night_stages(self.person, self.night, DEMO_HOURS)
        return "".join(f"{stage}\n" for stage in stages).encode()


def write_demo_study(folder: Path) -> Path:
    """Write the demo's recordings, hypnograms and manifest, and return the manifest's path.

    Nothing is written if a file of the user's is in the way.
    """
    nights = _demo_nights(folder)
    manifest, manifest_content = folder / DEMO_MANIFEST.name, DEMO_MANIFEST.read_bytes()
    _refuse_foreign(manifest, manifest_content)
    for night in nights:
        _refuse_foreign(night.hypnogram, night.labels)
        _refuse_foreign(night.scalp)
        _refuse_foreign(night.ear)

    for night in nights:
        simulated = simulate_night(night.person, night.night, DEMO_HOURS)
        write_edf(night.scalp, [simulated.scalp], note=_MARK)
        write_edf(night.ear, _ear_channels(simulated.ear, night.person), note=_MARK)
        write_atomically(night.hypnogram, night.labels)
    write_atomically(manifest, manifest_content)
    return manifest


def is_simulated(recording: Path) -> bool:
    """Whether the demo wrote this file."""
    return has_note(recording, _MARK)


def _ear_channels(ear: Recording, person: int) -> list[Recording]:
    if person == _WITH_FOUR_ELECTRODES:
        return four_electrodes(ear, person)
    return [with_fault(ear, _FAULTS[person], person) if person in _FAULTS else ear]


def _demo_nights(folder: Path) -> list[_DemoNight]:
    return [
        _DemoNight(
            person=int(entry["participant"].removeprefix("p")),
            night=entry.get("night", 1),
            scalp=folder / entry["scalp"]["file"],
            ear=folder / entry["ear"]["file"],
            hypnogram=folder / entry["hypnogram"]["file"],
        )
        for entry in yaml.safe_load(DEMO_MANIFEST.read_bytes())["recordings"]
    ]


def _refuse_foreign(path: Path, content: bytes | None = None) -> None:
    """Refuse a file that differs from `content` or, without that, lacks the demo's mark."""
    remedy = "Move it away, or choose another place with --out."
    try:
        if not path.exists() and not path.is_symlink():
            return
        if content is None:
            own = is_simulated(path)
        else:
            with path.open("rb") as file:
                found = hashlib.file_digest(file, "sha256").hexdigest()
            own = found in {hashlib.sha256(content).hexdigest(), *_EARLIER_MANIFESTS}
    except OSError as error:
        raise SleepearError(f"The demo cannot use {path}: {error.strerror}. {remedy}") from error
    if not own:
        raise SleepearError(
            f"The demo will not write over {path}, which is not as the demo writes it. {remedy}"
        )
