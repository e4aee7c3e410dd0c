"""The shipped denoiser on the fixed test: its gain, its harm to clean signal, and its speed.

    python benchmarks/denoising.py SHARED [PAPER_NETWORK] > reports/results/denoising.csv

SHARED holds data/ and tools/mixtures.py. PAPER_NETWORK is the folder from
`sleepear pretrain --network paper --partition random`, the opponent.
"""

import sys
import time
from collections.abc import Iterator
from importlib import import_module
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yasa
from scipy import signal
from threadpoolctl import threadpool_limits

import sleepear

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
Row = tuple[str, str, str, str, float]


def spectra(segments: np.ndarray) -> np.ndarray:
    return signal.welch(segments, 256, nperseg=256)[1]


def on_mixtures(methods: dict[str, str]) -> Iterator[Row]:
    mixtures = import_module("mixtures")
    for source in mixtures.SOURCES:
        clean = mixtures.clean_segments(source)
        for name, method in methods.items():
            for noise, level in (("white", -5), ("white", 0), ("muscle", -5), ("muscle", 0)):
                found = sleepear.denoise(mixtures.mix(clean, noise, level), 256, method)
                snr = 10 * np.log10((clean**2).sum(1) / ((clean - found) ** 2).sum(1))
                error = (10 * np.log10(spectra(found) / spectra(clean))) ** 2
                yield source, name, f"{noise} {level}", "snr_db", snr.mean()
                yield source, name, f"{noise} {level}", "spectral_mse", error.mean()
            before, after = spectra(clean), spectra(sleepear.denoise(clean, 256, method))
            for band, (low, high) in BANDS.items():
                change = after[:, low:high].sum(1) / before[:, low:high].sum(1)
                yield source, name, "none", f"{band}_change_db", 10 * np.log10(np.median(change))


def network_controls() -> Iterator[Row]:
    """The same denoiser with an untrained rule for its gains, and with a gain of 1 below 44 Hz."""
    mixtures = import_module("mixtures")

    def untrained(features: np.ndarray, layers: object) -> np.ndarray:
        ratios = np.exp(2 * features + 1) - 0.5  # as `gain_features` had them, over 3 s
        return 1 - 1 / np.maximum(np.split(ratios, 3, axis=-1)[1], 1)

    controls = {"untrained rule": untrained, "no network": lambda *given: 1 + 0 * untrained(*given)}
    for source, (name, rule) in product(mixtures.SOURCES, controls.items()):
        clean = mixtures.clean_segments(source)
        for noise, level in product(("white", "muscle"), (-5, 0)):
            with patch("sleepear.denoising.spectral.gains.network_gains", rule):
                found = sleepear.denoise(mixtures.mix(clean, noise, level), 256)
            snr = 10 * np.log10((clean**2).sum(1) / ((clean - found) ** 2).sum(1))
            yield source, name, f"{noise} {level}", "snr_db", snr.mean()


def spindles_kept(shared: Path) -> Iterator[Row]:
    stored = np.load(shared / "data" / "ucd" / "ucddb018.npz")
    night = (stored["counts"] * stored["step"]).ravel()
    for rate, samples in ((128, night), (256, signal.resample_poly(night, 2, 1))):
        before, after = (
            yasa.spindles_detect(each, rate).summary()
            for each in (samples, sleepear.denoise(samples, rate))
        )
        kept = [((after.Start < b.End) & (after.End > b.Start)).any() for b in before.itertuples()]
        yield f"ucddb018 at {rate} Hz", "ipsd", "none", "spindles", len(kept)
        yield f"ucddb018 at {rate} Hz", "ipsd", "none", "share_of_spindles_kept", np.mean(kept)


def speed() -> Iterator[Row]:
    """On one core, beside the matrix products alone that the paper's network needs."""
    night = np.random.default_rng(0).standard_normal(8 * 3600 * 256)
    block, weights = np.ones((10_240, 144), np.float32), np.ones((144, 48), np.float32)
    work = {
        "ipsd": lambda: sleepear.denoise(night, 256),
        "matrix products": lambda: [(block @ weights).size for _ in range(len(night) // 10_240)],
    }
    with threadpool_limits(1):
        for name, task in work.items():
            started = time.process_time()
            task()
            yield "8 h at 256 Hz", name, "white", "cpu_seconds", time.process_time() - started


if __name__ == "__main__":
    shared = Path(sys.argv[1])
    sys.path.insert(0, str(shared / "tools"))
    methods = dict(zip(("ipsd", "paper's network, random"), ("ipsd", *sys.argv[2:]), strict=False))
    print("source,method,noise,measure,value")
    for *labels, value in (
        *on_mixtures(methods),
        *network_controls(),
        *spindles_kept(shared),
        *speed(),
    ):
        print(
            *(f'"{label}"' if "," in label else label for label in labels), f"{value:.2f}", sep=","
        )
