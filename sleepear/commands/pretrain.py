"""Train iPSD on a lab's own recordings."""

import os
from pathlib import Path

import numpy as np

from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.training.sources import TrainingSources, load_segments
from sleepear.denoising.training.trainer import CHECKPOINT, Trainer, checkpoint_bytes, resume
from sleepear.denoising.weights import INDEX
from sleepear.errors import SleepearError
from sleepear.io.atomic import write_atomically, writing
from sleepear.io.text_safety import csv_text
from sleepear.progress import SILENT, Progress
from sleepear.study.runtime.outputs import keep_aside

_LOG, _WEIGHTS = "training_log.csv", ("denoiser.safetensors", "policy.safetensors")
_CHECKPOINTS = 50
_LOG_COLUMNS = ("step", "loss", "reward", "kl", "clip_fraction", "entropy")


def pretrain_into(
    sources: TrainingSources,
    settings: TrainingSettings,
    out: Path,
    device: str = "cpu",
    progress: Progress = SILENT,
) -> None:
    """Train into the folder `out`, going on from its checkpoint if a run was cut short."""
    if (out / INDEX).exists():
        raise SleepearError(f"{out} already holds a trained denoiser. Choose another --out.")
    in_the_way = [name for name in (_LOG, *_WEIGHTS) if os.path.lexists(out / name)]
    # With a checkpoint beside them, they are from a run that was cut short at its very end.
    if in_the_way and not (out / CHECKPOINT).exists():
        raise SleepearError(
            f"{out / in_the_way[0]} would be written over. Move it, or choose another --out."
        )
    trainer = Trainer(load_segments(sources, progress), settings, device)
    log = []
    if (out / CHECKPOINT).exists():
        log = resume(trainer, out / CHECKPOINT)
        progress.say(f"Going on from step {trainer.step} of {settings.steps}.")
    interval = min(
        max(settings.steps // _CHECKPOINTS, 1), 10 if settings.schedule == "fresh" else 500
    )
    for figures in progress.track(trainer.run(), "Training", settings.steps - trainer.step):
        if not np.isfinite(list(figures.values())).all():
            raise SleepearError(f"Training diverged at step {trainer.step}. Try another --seed.")
        if (trainer.step - 1) % settings.policy_every == 0:
            log.append(figures)
        if trainer.step % interval == 0:
            write_atomically(out / CHECKPOINT, checkpoint_bytes(trainer, log))
    rows = ([round(row.get(column, np.nan), 6) for column in _LOG_COLUMNS] for row in log)
    files = {_LOG: csv_text(_LOG_COLUMNS, rows).encode()} | trainer.weights().files()
    for name, content in files.items():
        with writing(out / name):
            if (out / name).exists() and (out / name).read_bytes() != content:
                progress.warn([keep_aside(out / name)])
        write_atomically(out / name, content)
    (out / CHECKPOINT).unlink(missing_ok=True)
