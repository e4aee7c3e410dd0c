"""Train the denoiser and the partition policy, on noisy signal alone.

The shared schedule trains both together. The fresh schedule, the paper's Algorithm 1, trains the
policy on denoisers that it throws away; its last step fits the one to keep, under the final policy.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file, save
from torch import Tensor

from sleepear.denoising.batches import Batch
from sleepear.denoising.paper.algorithm1 import training_iteration
from sleepear.denoising.paper.losses import full_loss, noise2noise_errors
from sleepear.denoising.paper.network import PaperDenoiser
from sleepear.denoising.paper.partitions import interleaved_index, partition_table
from sleepear.denoising.paper.policies import Policy, sample_actions
from sleepear.denoising.paper.ppo import update_policy
from sleepear.denoising.settings import TrainingSettings
from sleepear.denoising.spectral.network import SpectralDenoiser
from sleepear.denoising.training.segments import NoisySegments
from sleepear.denoising.weights import Weights
from sleepear.errors import SleepearError

# The policy reads a segment in stretches of this many windows at most, side by side.
_POLICY_SPAN = 40
# Segments for each step of the denoiser that the fresh schedule keeps.
_FINAL_BATCH = 4
CHECKPOINT = "checkpoint.safetensors"
_CHECKPOINT_FORMAT = 1
Log = list[dict[str, float]]


class Trainer:
    """One training run. Each step draws from its own seed, so a resumed run equals a whole one."""

    def __init__(
        self, data: NoisySegments, settings: TrainingSettings, device: str = "cpu"
    ) -> None:
        self.data, self.settings, self.step = data, settings, 0
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(settings.seed)
            self.network = PaperDenoiser() if settings.network == "paper" else SpectralDenoiser()
            smoothed = settings.policy_view == "smoothed"
            self.policy = Policy(settings.policy, settings.window, smoothed=smoothed)
        try:
            torch.ones(1, device=device).cpu()  # "meta" takes a model and fails only later
            self.network.to(device)
            self.policy.to(device)
        except (RuntimeError, AssertionError, ImportError) as error:
            cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
            raise SleepearError(
                f'Cannot train on "{device}": {cause}. Try --device cpu.'
            ) from error
        self.optimisers = {
            "denoiser": torch.optim.Adam(self.network.parameters(), settings.learning_rate),
            "policy": torch.optim.Adam(self.policy.parameters(), settings.policy_learning_rate),
        }

    def run(self, *, train_policy: bool = True) -> Iterator[dict[str, float]]:
        """Take the remaining steps, and yield the figures of each."""
        settings = self.settings
        while self.step < settings.steps:
            rng = np.random.default_rng([settings.seed, self.step])
            generator = torch.Generator().manual_seed(int(rng.integers(2**62)))
            batch = self._draw(settings.batch, rng)
            learning = train_policy and settings.partition == "learned"
            if settings.schedule == "fresh":
                figures = self._fresh_step(batch, generator, rng, learning)
            else:
                figures = self._shared_step(batch, generator, learning)
            self.step += 1
            yield {"step": self.step, **figures}

    def weights(self) -> Weights:
        def arrays(module: torch.nn.Module) -> dict[str, np.ndarray]:
            return {name: value.cpu().numpy().copy() for name, value in module.state_dict().items()}

        learned = self.settings.partition == "learned"
        return Weights(self.settings, arrays(self.network), arrays(self.policy) if learned else {})

    def start_from(self, weights: Weights) -> None:
        for module, arrays in ((self.network, weights.denoiser), (self.policy, weights.policy)):
            if arrays:
                module.load_state_dict({name: torch.tensor(a) for name, a in arrays.items()})

    def choose_partitions(self, signals: Tensor, draws: int, generator: torch.Generator) -> Tensor:
        """One partition per window, as (draws, batch, windows)."""
        window = self.settings.window
        shape = (draws, len(signals), signals.shape[-1] // window)
        if self.settings.partition == "interleaved":
            return torch.full(shape, interleaved_index(window), device=signals.device)
        if self.settings.partition == "random":
            count = len(partition_table(window))
            return torch.randint(count, shape, generator=generator).to(signals.device)
        with torch.no_grad():
            log_probabilities = self.policy(self._stretches(signals))
        return sample_actions(log_probabilities, draws, generator).reshape(shape)

    def _shared_step(
        self, batch: Batch, generator: torch.Generator, learning: bool
    ) -> dict[str, float]:
        done = (self.step + 1) / (self.settings.steps + 1)
        figures = {"loss": self._denoiser_step(batch, generator, done)}
        if learning and self.step % self.settings.policy_every == 0:
            figures |= self._policy_step(batch, generator)
        return figures

    def _fresh_step(
        self, batch: Batch, generator: torch.Generator, rng: np.random.Generator, learning: bool
    ) -> dict[str, float]:
        settings, optimiser, figures = self.settings, self.optimisers["policy"], {}
        if learning:
            figures = training_iteration(self.policy, optimiser, batch.signals, settings, generator)
        if self.step == settings.steps - 1:
            figures["loss"] = self._fit_final_denoiser(rng, generator)
        return figures

    def _draw(self, count: int, rng: np.random.Generator) -> Batch:
        return self.network.prepare(self.data.draw(count, rng), self.data.sfreq)

    def _stretches(self, signals: Tensor) -> Tensor:
        """A recurrent network is several times faster on many short rows than on a few long."""
        if self.settings.schedule == "fresh":
            return signals
        windows = signals.shape[-1] // self.settings.window
        span = max(size for size in range(1, _POLICY_SPAN + 1) if windows % size == 0)
        return signals.reshape(-1, span * self.settings.window)

    def _fit_final_denoiser(self, rng: np.random.Generator, generator: torch.Generator) -> float:
        steps = self.settings.fit_steps
        for step in range(1, steps + 1):
            loss = self._denoiser_step(self._draw(_FINAL_BATCH, rng), generator, step / (steps + 1))
        return loss

    def _denoiser_step(self, batch: Batch, generator: torch.Generator, done: float) -> float:
        """`done`, the share of the training that is over, sets the learning rate."""
        settings, optimiser = self.settings, self.optimisers["denoiser"]
        warm_up_and_decay = min(20 * done, (1 + math.cos(math.pi * done)) / 2)
        optimiser.param_groups[0]["lr"] = settings.learning_rate * warm_up_and_decay
        actions = self.choose_partitions(batch.signals, 1, generator)[0]
        loss = full_loss(self.network.on(batch), batch.signals, actions, settings.window).mean()
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        return loss.item()

    def _policy_step(self, batch: Batch, generator: torch.Generator) -> dict[str, float]:
        settings = self.settings
        actions = self.choose_partitions(batch.signals, settings.rollouts, generator)
        rewards = self._window_rewards(batch, actions)
        stretches = self._stretches(batch.signals)
        shape = (settings.rollouts, len(stretches), -1)
        return update_policy(
            self.policy,
            self.optimisers["policy"],
            stretches,
            actions.reshape(shape),
            rewards.reshape(shape),
            settings,
        )

    @torch.no_grad()
    def _window_rewards(self, batch: Batch, actions: Tensor) -> Tensor:
        window = self.settings.window
        copies = replace(batch, signals=batch.signals.expand(len(actions), -1, -1))
        errors = noise2noise_errors(self.network.on(copies), copies.signals, actions, window)
        return -errors.reshape(*actions.shape, -1).mean(-1)


def checkpoint_bytes(trainer: Trainer, log: Log) -> bytes:
    """The whole state of a training run, as one safetensors file."""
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
    return json.dumps(
        {"format": _CHECKPOINT_FORMAT, "settings": asdict(trainer.settings), "data": data}
    )
