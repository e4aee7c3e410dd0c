"""Train the controls and ablations, keep them, and turn any entry into a function."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from safetensors.numpy import load, save

from sleepear.benchmark.plan import Entry
from sleepear.benchmark.sources import Sources
from sleepear.denoising.baselines import masked
from sleepear.denoising.methods import find_denoiser
from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.training.segments import NoisySegments
from sleepear.denoising.training.sources import TrainingSources, load_segments
from sleepear.denoising.training.trainer import Trainer
from sleepear.denoising.weights import INDEX
from sleepear.errors import SleepearError
from sleepear.io.atomic import write_atomically
from sleepear.io.model_folders import model_folder_files, read_model_folder
from sleepear.progress import Progress
from sleepear.recording import Floats
from sleepear.study.runtime.cache import program_digest
from sleepear.study.runtime.workers import run_tasks

_MASKED_INDEX, _MASKED_LAYERS, _MASKED_FORMAT = "masked.json", "masked.safetensors", 1
# Long files are capped, so that they do not crowd out short ones or fill the memory.
_TRAINING_SEGMENTS, _LEAST_A_FILE = 2500, 50


@dataclass(frozen=True)
class ModelStore:
    """A variant's folder is named for its data, settings and code, so a stale one is never used."""

    root: Path
    training_identity: str

    def folder(self, entry: Entry) -> Path:
        program = program_digest("benchmark", "denoising", "dsp", "io")
        recipe = repr((program, self.training_identity, entry))
        return self.root / f"{entry.label}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"

    def train_missing(
        self, entries: Sequence[Entry], sources: Sources, jobs: int, progress: Progress
    ) -> None:
        missing = [
            (entry.name, entry.training, self.folder(entry))
            for entry in entries
            if entry.training
            and not any((self.folder(entry) / name).exists() for name in (INDEX, _MASKED_INDEX))
        ]
        if not missing:
            return
        training = TrainingSources(
            sources.train,
            sources.channel,
            sources.unit,
            sources.train_noise,
            sources.noise_channel,
            add_white=True,
            segments_per_recording=max(_TRAINING_SEGMENTS // len(sources.train), _LEAST_A_FILE),
        )
        work = partial(_train, load_segments(training, progress))
        list(progress.track(run_tasks(work, missing, jobs), "Training variants", len(missing)))

    def denoiser(self, entry: Entry) -> tuple[Callable[[Floats, float], Floats], str]:
        """The function for one segment, and a text that changes when its results would."""
        if entry.name != "masked":
            found = find_denoiser(self.folder(entry) if entry.training else entry.name)
            return found, found.identity
        index = self.folder(entry) / _MASKED_INDEX
        parts = read_model_folder(index, _MASKED_FORMAT, "Delete its folder to train it again.")[1]
        content = parts[_MASKED_LAYERS]
        return partial(_masked, load(content)), hashlib.sha256(content).hexdigest()


def _train(data: NoisySegments, task: tuple[str, TrainingSettings, Path]) -> None:
    name, settings, folder = task
    if name == "masked":
        layers = masked.train(data, settings.steps, settings.seed)
        parts = {_MASKED_LAYERS: save(layers)}
        files = model_folder_files(_MASKED_INDEX, _MASKED_FORMAT, {"steps": settings.steps}, parts)
    else:
        trainer = Trainer(data, settings)
        list(trainer.run())
        weights = trainer.weights()
        layers, files = weights.denoiser, weights.files()
    if not all(np.isfinite(values).all() for values in layers.values()):
        raise SleepearError(f"The training of {name} diverged. Try another number of --steps.")
    for file, content in files.items():
        write_atomically(folder / file, content)


def _masked(layers: dict[str, Floats], segment: Floats, sfreq: float) -> Floats:
    scale = float(segment.std())
    return scale * masked.apply(segment / scale, sfreq, layers)
