"""Whole nights built from the training split alone, and degraded copies of them.

The training split has real signal only for wake and N3. A night's other epochs are Gaussian
noise with the band powers of real Sleep-EDF epochs, so they suit a model of band powers alone.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, signal
from splits import TEST_PEOPLE

from sleepear.dsp.conditioning import condition
from sleepear.hypnogram import STAGES

RATE, EPOCH = 128, 30 * 128
CONDITIONS = ("clean", "white", "muscle", "mixed")
SLEEP_EDF_BANDS = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 50),
}
W, N3 = 0, 3


class Night(NamedTuple):
    person: str
    samples: np.ndarray  # at 256 Hz
    stages: np.ndarray


def training_files(data: Path, pattern: str) -> list[Path]:
    return [path for path in sorted(data.glob(pattern)) if path.stem not in TEST_PEOPLE]


def sleep_edf(data: Path) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The person, the band powers in dB and the stages of each night and channel."""
    table = pd.read_csv(data / "sleepedf_bands.csv.gz").dropna()
    codes = {str(stage): code for code, stage in enumerate(STAGES)}
    for (person, _), night in table[table.stage != "?"].groupby(["participant", "night"]):
        for channel in ("Fpz-Cz", "Pz-Oz"):
            powers = night[[f"{channel}_{band}_psd" for band in SLEEP_EDF_BANDS]].to_numpy()
            yield f"sleepedf{person}", 10 * np.log10(powers), night.stage.map(codes).to_numpy()


def band_levels(epochs: np.ndarray) -> np.ndarray:
    hertz, density = signal.welch(epochs, RATE, nperseg=4 * RATE)
    return 10 * np.log10(density @ _band_means(hertz))


def _band_means(hertz: np.ndarray) -> np.ndarray:
    inside = np.array([(hertz >= low) & (hertz < high) for low, high in SLEEP_EDF_BANDS.values()])
    return (inside / inside.sum(axis=1, keepdims=True)).T


def smooth_spectra(levels: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """Spectra, straight on log axes between the bands' centres, with these band levels."""
    centres = np.log([1.5, 5.7, 10.2, 19.5, 38, 64])
    basis = np.array([np.interp(np.log(hertz + 0.3), centres, unit) for unit in np.eye(6)])
    knots = levels.copy()
    for _ in range(6):
        spectra = 10 ** (np.column_stack([knots, knots[:, -1] - 4]) @ basis / 10)
        knots += levels - 10 * np.log10(spectra @ _band_means(hertz))
    return spectra


def gaussian_epochs(levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    hertz = np.fft.rfftfreq(EPOCH, 1 / RATE)
    white = np.fft.rfft(rng.standard_normal((len(levels), EPOCH)))
    return np.fft.irfft(white * np.sqrt(smooth_spectra(levels, hertz) * RATE / 2 * (hertz > 0.3)))


def nights(data: Path, rng: np.random.Generator) -> Iterator[Night]:
    donors = list(sleep_edf(data))
    for person, levels, stages in donors:
        yield Night(person, _doubled(gaussian_epochs(levels, rng)), stages)
    donors = [donor for donor in donors if (donor[2] == N3).sum() >= 20]
    for path in training_files(data, "ucd/*.npz"):
        stored = np.load(path)
        stages, present = stored["stages"], stored["present"]
        if (stages == N3).sum() < 20:
            continue
        epochs = np.zeros((len(stages), EPOCH))
        real = condition((stored["counts"] * stored["step"]).ravel(), RATE)
        epochs[present] = real.reshape(-1, EPOCH)
        own_n3 = np.median(band_levels(epochs[stages == N3]), axis=0)
        for donor in rng.choice(len(donors), 2, replace=False):
            _, levels, donor_stages = donors[donor]
            shift = own_n3 - np.median(levels[donor_stages == N3], axis=0)
            for stage in (1, 2, 4):
                pool, wanted = levels[donor_stages == stage], stages == stage
                epochs[wanted] = gaussian_epochs(np.resize(pool, (wanted.sum(), 5)) + shift, rng)
            yield Night(path.stem, _doubled(epochs[stages >= 0]), stages[stages >= 0])


def awake_recordings(data: Path) -> Iterator[Night]:
    for path in training_files(data, "eeg/rest*.npz") + training_files(data, "wearable/*.npz"):
        for samples in np.load(path)["signal"]:
            epochs = len(samples) // (2 * EPOCH)
            yield Night(
                path.stem, condition(samples[: epochs * 2 * EPOCH], 256), np.full(epochs, W)
            )


def muscle_pool(data: Path) -> np.ndarray:
    rows = [np.load(path)["signal"] for path in training_files(data, "emg/*.npz")]
    pool = np.concatenate([row[:, : row.shape[1] // 2560 * 2560].reshape(-1, 2560) for row in rows])
    return signal.detrend(pool, type="constant") / pool.std(axis=1, keepdims=True)


def degraded(
    samples: np.ndarray, kind: str, muscle: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A copy with a tilted spectrum and noise whose level wanders, whatever the stage."""
    hertz = np.fft.rfftfreq(2 * EPOCH, 1 / 256)

    def filtered(values: np.ndarray, gains: np.ndarray) -> np.ndarray:
        epochs = values.astype(np.float32).reshape(-1, 2 * EPOCH)
        return fft.irfft(fft.rfft(epochs) * gains.astype(np.float32)).ravel()

    samples = filtered(samples, (np.clip(hertz, 1, 40) / 6) ** rng.normal(0, 0.08))
    if kind == "clean":
        return samples
    segments, hold = len(samples) // 2560, 2560 * int(rng.integers(12, 90))
    level = np.exp(rng.uniform(0.1, 0.6) * rng.standard_normal(len(samples) // hold + 1))
    level *= np.median(samples.reshape(segments, -1).std(axis=1)) * 10 ** (rng.uniform(-8, 8) / 20)
    level = level.astype(np.float32).repeat(hold)[: len(samples)]
    white = rng.standard_normal(len(samples), np.float32)
    emg = muscle[rng.integers(len(muscle), size=segments)].ravel()
    if kind == "mixed":
        pink = filtered(np.roll(white, 2 * EPOCH), 1 / np.sqrt(hertz + 0.2))
        bursts = (rng.random(segments) < rng.uniform(0, 0.25)).repeat(2560)
        samples = samples + rng.uniform(0.5, 3) * level.mean() * pink
        return samples + level * (0.7 * white + rng.uniform(1, 4) * bursts * emg)
    return samples + level * (white if kind == "white" else emg)


def _doubled(epochs: np.ndarray) -> np.ndarray:
    return signal.resample_poly(epochs.ravel(), 2, 1)
