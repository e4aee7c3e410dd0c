"""The files of a benchmark, their split into training and test, and the test mixtures."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse
from pathlib import Path

import numpy as np

from sleepear.denoising.training.segments import mix, training_sfreq
from sleepear.denoising.training.sources import segments_of_files
from sleepear.dsp.stretches import evenly_spaced
from sleepear.errors import SleepearError
from sleepear.io.files import absent_content, reading
from sleepear.io.signals.companions import files_read_with
from sleepear.io.signals.reading import check_channel, read_recording
from sleepear.progress import Progress
from sleepear.recording import MINIMUM_SFREQ, Floats

_SUFFIXES = (".edf", ".bdf")
_TEST_SHARE = 0.2
_MOST_NOISE_SEGMENTS_A_FILE = 500


@dataclass(frozen=True)
class Sources:
    clean: Sequence[Path]
    noise: Sequence[Path]
    train: Sequence[Path] = ()
    train_noise: Sequence[Path] = ()
    channel: str | None = None
    noise_channel: str | None = None
    unit: str | None = None

    @property
    def by_role(self) -> dict[str, Sequence[Path]]:
        return {
            "test signal": self.clean,
            "test noise": self.noise,
            "training signal": self.train,
            "training noise": self.train_noise,
        }

    def resolved(self, *, training: bool) -> "Sources":
        """The sources with folders listed and headers checked, and split if there is `training`."""
        clean, noise = _listed(self.clean), _listed(self.noise)
        train: list[Path] = []
        train_noise: list[Path] = []
        if training:
            train, clean = _split(_listed(self.train), clean, "--train")
            train_noise, noise = _split(_listed(self.train_noise), noise, "--train-noise")
        groups = ((clean + train, self.channel), (noise + train_noise, self.noise_channel))
        for paths, channel in groups:
            for path in paths:
                if (sfreq := check_channel(path, channel, self.unit).sfreq) < MINIMUM_SFREQ - 0.5:
                    raise SleepearError(
                        f"{path} is sampled at {sfreq:g} Hz, and denoising needs "
                        f"{MINIMUM_SFREQ:g} Hz or more. Leave it out, or choose another channel."
                    )
        return replace(self, clean=clean, noise=noise, train=train, train_noise=train_noise)

    def training_identity(self) -> str:
        """A text that names the training data, wherever it lies. Refuses a file with two roles."""
        seen: dict[str, tuple[str, Path]] = {}
        identity = [self.channel, self.noise_channel, self.unit]
        for role, paths in self.by_role.items():
            # One file may hold both an EEG and an EMG channel.
            channel = self.noise_channel if "noise" in role else self.channel
            for path in paths:
                digest = _sha256(path)
                first_role, first = seen.setdefault(f"{digest}{channel}", (role, path))
                if first_role != role:
                    raise SleepearError(
                        f"{path} ({role}) is the same recording as {first} ({first_role}). "
                        "Give each recording one role."
                    )
                if role.startswith("training"):
                    others = filterfalse(absent_content, files_read_with(path)[1:])
                    identity += [role, digest, *map(_sha256, others)]
        return repr(identity)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Clean segments and a pool of EMG, with the mean removed and no filter applied."""

    clean: Floats
    emg: Floats
    sfreq: float

    def noisy(self, noise: str, snr_db: float) -> Floats:
        """Every segment at exactly this SNR; each level scales the same draw of noise."""
        rng = np.random.default_rng(0)
        if noise == "white":
            return mix(self.clean, rng.standard_normal(self.clean.shape), snr_db)
        return mix(self.clean, self.emg[rng.integers(len(self.emg), size=len(self.clean))], snr_db)


def load_mixtures(sources: Sources, count: int, progress: Progress) -> Mixtures:
    rates = (check_channel(path, sources.channel, sources.unit).sfreq for path in sources.clean)
    sfreq = training_sfreq(min(rates))

    def segments(paths: Sequence[Path], channel: str | None, most: int, task: str) -> Floats:
        read = partial(read_recording, channel=channel, unit=sources.unit)
        return segments_of_files(progress.track(paths, task, len(paths)), read, sfreq, most)

    clean = segments(sources.clean, sources.channel, count, "Reading test signal")
    emg = segments(
        sources.noise, sources.noise_channel, _MOST_NOISE_SEGMENTS_A_FILE, "Reading test noise"
    )
    return Mixtures(clean[evenly_spaced(len(clean), count)], emg, sfreq)


def _sha256(path: Path) -> str:
    with reading(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listed(paths: Sequence[Path]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            found = sorted(
                each
                for each in path.rglob("*")
                if each.suffix.lower() in _SUFFIXES and not each.name.startswith(".")
            )
        if not found:
            raise SleepearError(f"{path} holds no EDF or BDF file. Check the path.")
        for each in found:
            with reading(each):
                files.setdefault(each.resolve(), each)
    return list(files.values())


def _split(given: list[Path], files: list[Path], option: str) -> tuple[list[Path], list[Path]]:
    """Training and test files. Neighbours stay together, since they often share a participant."""
    if given:
        return given, files
    if len(files) < 2:
        raise SleepearError(
            f"{files[0]} alone cannot be split into training and test. Give more files, or "
            f"{option}, or only methods that need no training, such as --methods ipsd,wavelet."
        )
    tested = max(round(_TEST_SHARE * len(files)), 1)
    return files[:-tested], files[-tested:]
