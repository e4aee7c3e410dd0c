"""What a denoising benchmark found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sleepear.recording import Floats


class Condition(NamedTuple):
    noise: str
    snr_db: float


NOISES = {"white": "White noise", "emg": "EMG"}
LEVELS_DB = (-10, -5, 0, 5, 10)
CONDITIONS = tuple(Condition(noise, level) for noise in NOISES for level in LEVELS_DB)
CLEAN = Condition("none", float("inf"))


class Measurement(NamedTuple):
    """One method under one condition: a value for each segment, and the first segment's output."""

    snr_db: Floats
    psnr_db: Floats
    spectral_mse: Floats
    band_change_db: Floats
    seconds: Floats
    example: Floats


@dataclass(frozen=True, eq=False)
class BenchmarkResult:
    """Every measurement, by the label of its method and its condition.

    Attributes
    ----------
    methods
        The labels of the main comparison; ``none`` is the noisy input.
    ablations
        The ablation, setting, seed and label of each variant.
    subset
        The segments that slow methods were given. The first segment is always among them.
    example
        The first clean segment.
    steps
        The budget of each variant that was trained; None if there is none.
    """

    measurements: Mapping[tuple[str, Condition], Measurement]
    methods: Sequence[str]
    ablations: Sequence[tuple[str, str, int, str]]
    segments: int
    subset: Sequence[int]
    example: Floats
    sfreq: float
    steps: int | None
    files: Mapping[str, Sequence[Path]]

    def count(self, method: str) -> int:
        return len(self.measurements[method, CLEAN].seconds)

    def groups(self) -> dict[str, Sequence[str]]:
        """The methods that can be compared on ``all`` segments, and on the ``subset`` if needed."""
        full = [method for method in self.methods if self.count(method) == self.segments]
        return {"all": full} | ({"subset": self.methods} if len(full) < len(self.methods) else {})

    def get(self, method: str, condition: Condition, group: str = "all") -> Measurement:
        found = self.measurements[method, condition]
        if group == "all" or self.count(method) < self.segments:
            return found
        *per_segment, example = found
        return Measurement._make([*(values[list(self.subset)] for values in per_segment), example])
