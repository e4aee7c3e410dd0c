"""Which methods a benchmark runs, and which of them it must train first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sleepear.denoising.methods import NAMES
from sleepear.denoising.settings import TrainingSettings
from sleepear.errors import SleepearError, did_you_mean

_PARTITIONS = ("learned", "interleaved", "random")
_CONTROLS = tuple(f"paper-{partition}" for partition in _PARTITIONS)
_CHOICES = (*(name for name in NAMES if name != "none"), *_CONTROLS)
_SLOW = ("ipsd-zero", "ipsd-zero-paper", "ipsd-adapt", "ceemdan")


@dataclass(frozen=True)
class Entry:
    """One method, with the settings that train it here if it is trained here."""

    name: str
    training: TrainingSettings | None = None

    @property
    def slow(self) -> bool:
        return self.name in _SLOW

    @property
    def label(self) -> str:
        seed = self.training.seed if self.training else 0
        return f"{self.name}-seed{seed}" if seed else self.name


@dataclass(frozen=True)
class Plan:
    methods: Sequence[str] | None
    segments: int
    slow_segments: int
    steps: int
    seeds: int
    ablations: bool

    def comparison(self) -> list[Entry]:
        """The noisy input, and then the methods asked for."""
        default = [name for name in _CHOICES if name not in ("ipsd-adapt", "ipsd-zero-paper")]
        names = dict.fromkeys(["none", *(default if self.methods is None else self.methods)])
        return [self._entry(name) for name in names]

    def ablation_entries(self) -> list[tuple[str, str, Entry]]:
        """The ablation, the setting and its entry. One entry may serve several ablations."""
        if not self.ablations:
            return []
        found = [
            (ablation, partition, self._variant(network=network, partition=partition, seed=seed))
            for ablation, network in (("partition", "paper"), ("spectral partition", "spectral"))
            for partition in _PARTITIONS
            for seed in range(self.seeds)
        ]
        found += [("window", str(size), self._variant(window=size)) for size in (4, 8, 10)]
        policies = ("gru", "mlp", "rnn", "unet")
        return found + [("policy", name, self._variant(policy=name)) for name in policies]

    def entries(self) -> list[Entry]:
        ablated = (entry for _, _, entry in self.ablation_entries())
        return list(dict.fromkeys([*self.comparison(), *ablated]))

    def _entry(self, name: str) -> Entry:
        if name in _CONTROLS:
            return self._variant(partition=name.removeprefix("paper-"))
        if name not in NAMES:
            raise SleepearError(
                f'There is no method "{name}".{did_you_mean(name, _CHOICES)}\n'
                f"Give --methods some of: {','.join(_CHOICES)}"
            )
        return Entry(name, TrainingSettings(steps=self.steps) if name == "masked" else None)

    def _variant(self, **changes: Any) -> Entry:
        base = TrainingSettings(network="paper", steps=self.steps)
        settings = replace(base, **changes)
        name = f"{settings.network}-{settings.partition}"
        if settings.window != base.window:
            name += f"-window{settings.window}"
        if settings.policy != base.policy:
            name += f"-{settings.policy}"
        return Entry(name, settings)
