"""The whole state of a training run in one safetensors file."""

import json
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file, save
from torch import Tensor

from sleepear.denoising.training.trainer import Trainer
from sleepear.errors import SleepearError

CHECKPOINT = "checkpoint.safetensors"
FORMAT = 1
Log = list[dict[str, float]]


def checkpoint_bytes(trainer: Trainer, log: Log) -> bytes:
    tensors: dict[str, Tensor] = {}
    for part, module in (("denoiser", trainer.network), ("policy", trainer.policy)):
        tensors |= {f"{part}/weights/{name}": value for name, value in module.state_dict().items()}
        for index, state in trainer.optimisers[part].state_dict()["state"].items():
            tensors |= {f"{part}/{index}/{name}": value for name, value in state.items()}
    metadata = {"run": _identity(trainer), "step": str(trainer.step), "log": json.dumps(log)}
    return save({name: value.cpu().clone() for name, value in tensors.items()}, metadata)


def resume(trainer: Trainer, path: Path) -> Log:
    """Put the trainer where the checkpoint left off, and return the log up to there."""
    remedy = "Delete it to start again, or choose another --out."
    try:
        with safe_open(path, "pt") as file:
            metadata = file.metadata() or {}
        tensors = load_file(path)
    except (SafetensorError, OSError) as error:
        raise SleepearError(f"{path} is damaged. {remedy}") from error
    if metadata.get("run") != _identity(trainer):
        raise SleepearError(f"{path} is from a run with other recordings or settings. {remedy}")
    for part, module in (("denoiser", trainer.network), ("policy", trainer.policy)):
        groups: dict[str, dict[str, Tensor]] = defaultdict(dict)
        for key, value in tensors.items():
            owner, group, name = key.split("/")
            if owner == part:
                groups[group][name] = value
        module.load_state_dict(groups.pop("weights"))
        optimiser = trainer.optimisers[part]
        state = {int(index): values for index, values in groups.items()}
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    trainer.step = int(metadata["step"])
    log: Log = json.loads(metadata["log"])
    return log


def _identity(trainer: Trainer) -> str:
    data = trainer.data.fingerprint()
    return json.dumps({"format": FORMAT, "settings": asdict(trainer.settings), "data": data})
