"""Measure every entry on every mixture, keep each finished measurement, and write the results."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from sleepear.benchmark import metrics
from sleepear.benchmark.figures import benchmark_figures
from sleepear.benchmark.models import ModelStore
from sleepear.benchmark.plan import Entry, Plan
from sleepear.benchmark.results import CLEAN, CONDITIONS, BenchmarkResult, Condition, Measurement
from sleepear.benchmark.sources import Mixtures, Sources, load_mixtures
from sleepear.benchmark.summary import summary_markdown
from sleepear.benchmark.tables import benchmark_tables
from sleepear.denoising.baselines.sifting import pyemd
from sleepear.dsp.stretches import evenly_spaced
from sleepear.errors import SleepearError
from sleepear.io.atomic import write_atomically
from sleepear.progress import SILENT, Progress
from sleepear.recording import Floats
from sleepear.study.runtime.cache import program_digest
from sleepear.study.runtime.outputs import OutputFolder
from sleepear.study.runtime.workers import run_tasks


def run_benchmark(
    sources: Sources,
    plan: Plan,
    out: Path,
    models: Path,
    jobs: int = 1,
    progress: Progress = SILENT,
) -> BenchmarkResult:
    entries = plan.entries()
    if any(entry.name in ("ceemdan", "emd-log") for entry in entries):
        pyemd()  # a missing extra is refused before the long work
    sources = sources.resolved(training=any(entry.training for entry in entries))
    store = ModelStore(models, sources.training_identity())
    mixtures = load_mixtures(sources, plan.segments, progress)
    store.train_missing(entries, sources, jobs, progress)

    subset = evenly_spaced(len(mixtures.clean), plan.slow_segments).tolist()
    bench = _Bench(mixtures, subset, store, out / "cache")
    tasks = [(entry, condition) for entry in entries for condition in (*CONDITIONS, CLEAN)]
    found = progress.track(run_tasks(bench.measure, tasks, jobs), "Measuring", len(tasks))
    labels = [(entry.label, condition) for entry, condition in tasks]
    result = BenchmarkResult(
        measurements=dict(zip(labels, found, strict=True)),
        methods=[entry.label for entry in plan.comparison()],
        ablations=[
            (ablation, setting, entry.training.seed if entry.training else 0, entry.label)
            for ablation, setting, entry in plan.ablation_entries()
        ],
        segments=len(mixtures.clean),
        subset=subset,
        example=mixtures.clean[0],
        sfreq=mixtures.sfreq,
        steps=plan.steps if sources.train else None,
        files=sources.by_role,
    )
    inputs = frozenset(path.resolve() for paths in sources.by_role.values() for path in paths)
    folder = OutputFolder(out, "benchmark", inputs)
    log: list[str] = []
    for name, content in _outputs(result):
        folder.write(name, content, log)
    progress.warn(log)
    return result


def _outputs(result: BenchmarkResult) -> Iterator[tuple[str, str | bytes]]:
    yield from benchmark_tables(result).items()
    yield from benchmark_figures(result).items()
    yield "summary.md", summary_markdown(result)


@dataclass(frozen=True)
class _Bench:
    mixtures: Mixtures
    subset: list[int]
    store: ModelStore
    cache: Path

    def measure(self, task: tuple[Entry, Condition]) -> Measurement:
        entry, condition = task
        clean, sfreq = self.mixtures.clean, self.mixtures.sfreq
        noisy = clean if condition == CLEAN else self.mixtures.noisy(*condition)
        if entry.slow:
            clean, noisy = clean[self.subset], noisy[self.subset]
        denoise, identity = self.store.denoiser(entry)
        program = program_digest("benchmark", "denoising", "dsp")
        key = hashlib.sha256(repr((program, identity, sfreq)).encode())
        key.update(clean.tobytes() + noisy.tobytes())
        path = self.cache / entry.label / f"{key.hexdigest()[:24]}.safetensors"
        with suppress(OSError, SafetensorError, TypeError):  # missing or damaged: measure again
            return Measurement(**load(path.read_bytes()))

        estimates, seconds = np.empty(clean.shape), np.empty(len(clean))
        for index, segment in enumerate(noisy):
            started = time.process_time()
            estimates[index] = denoise(segment, sfreq)
            seconds[index] = time.process_time() - started
        if not np.isfinite(estimates).all():
            raise SleepearError(
                f"{entry.label} gave samples that are not numbers. Leave it out of --methods."
            )
        arrays: dict[str, Floats] = {
            "snr_db": metrics.snr_db(clean, estimates),
            "psnr_db": metrics.psnr_db(clean, estimates),
            "spectral_mse": metrics.spectral_mse(clean, estimates),
            "band_change_db": np.ascontiguousarray(metrics.band_change_db(clean, estimates, sfreq)),
            "seconds": seconds,
            "example": estimates[0].copy(),
        }
        write_atomically(path, save(arrays))
        return Measurement(**arrays)
