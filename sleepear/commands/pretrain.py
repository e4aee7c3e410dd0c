"""Train iPSD on a lab's own recordings."""

from pathlib import Path

import numpy as np

from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.training.checkpoint import CHECKPOINT, checkpoint_bytes, resume
from sleepear.denoising.training.sources import TrainingSources, load_segments
from sleepear.denoising.training.trainer import Trainer
from sleepear.denoising.weights import INDEX
from sleepear.errors import SleepearError
from sleepear.io.atomic import write_atomically
from sleepear.io.text_safety import csv_text
from sleepear.progress import SILENT, Progress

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
    write_atomically(out / "training_log.csv", csv_text(_LOG_COLUMNS, rows))
    for name, content in trainer.weights().files().items():
        write_atomically(out / name, content)
    (out / CHECKPOINT).unlink(missing_ok=True)
