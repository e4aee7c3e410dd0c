"""Measure the tuned iPSD-Zero beside the plain one, and its time for a night.

    python benchmarks/zero.py MIXTURES.npz [--segments N] [--most-pulls N] [--out FILE.csv]

MIXTURES holds rows of 10 s at 256 Hz: `chb_clean`, and the same with noise as `chb_white_-5`,
`chb_white_0`, `chb_muscle_-5` and `chb_muscle_0`. Each kind of noise gets N segments of its own.
`cpu_seconds` adds up all threads, so other work on the machine hardly changes it.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import sleepear
from sleepear.denoising import zero
from sleepear.denoising.paper import algorithm2

RATE = 256
NOISES = ("white_-5", "white_0", "muscle_-5", "muscle_0")
NIGHT_SEGMENTS = 8 * 360


def snr_db(clean: np.ndarray, estimate: np.ndarray) -> float:
    return float(np.mean(10 * np.log10((clean**2).sum(-1) / ((clean - estimate) ** 2).sum(-1))))


def compare(clean: np.ndarray, noisy: np.ndarray, most_pulls: int) -> dict[str, float]:
    offset, scale = noisy.mean(), noisy.std()
    unit = ((noisy - offset) / scale).astype(np.float32)
    started = time.process_time()
    tuned = zero.fit(unit, RATE)(unit, RATE)
    between = time.process_time()
    pieces = zero.training_pieces(unit, RATE)
    search = algorithm2.search(pieces, most_pulls)
    plain = algorithm2.denoiser_for(pieces, search.best)(unit, RATE)
    ended = time.process_time()
    cheap = zero.linear_rewards(pieces)
    return {
        "tuned_snr_db": snr_db(clean, tuned * scale + offset),
        "plain_snr_db": snr_db(clean, plain * scale + offset),
        "tuned_cpu_seconds": between - started,
        "plain_cpu_seconds": ended - between,
        "plain_pulls": search.pulls.sum(),
        "rank_correlation": spearmanr(cheap, search.means).statistic,
        "same_partition": cheap.argmax() == search.best,
    }


def night(clean: np.ndarray, noisy: np.ndarray) -> dict[str, float]:
    """The segments over and over, for eight hours."""
    rows = np.arange(NIGHT_SEGMENTS) % len(clean)
    started = time.process_time()
    result = sleepear.denoise(noisy[rows].ravel(), RATE, "ipsd-zero")
    seconds = time.process_time() - started
    snr = snr_db(clean[rows], result.reshape(len(rows), -1))
    return {"tuned_snr_db": snr, "tuned_cpu_seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mixtures", type=Path)
    parser.add_argument("--segments", type=int, default=1)
    parser.add_argument("--most-pulls", type=int, default=45)
    parser.add_argument("--out", type=Path, default=Path("reports/results/zero.csv"))
    options = parser.parse_args()
    mixtures = np.load(options.mixtures)
    clean = mixtures["chb_clean"]
    sleepear.denoise(clean[0, :RATE], RATE, "ipsd-zero")  # torch's first step imports much

    chosen = np.linspace(0, len(clean) - 1, options.segments * len(NOISES)).astype(int)
    rows = []
    for noise, indices in zip(NOISES, chosen.reshape(-1, len(NOISES)).T, strict=True):
        noisy = mixtures[f"chb_{noise}"]
        each = pd.DataFrame(compare(clean[i], noisy[i], options.most_pulls) for i in indices)
        rows.append({"case": noise, "segments": len(each), **each.mean()})
    whole = night(clean, mixtures["chb_white_0"])
    rows.append({"case": "night_white_0", "segments": NIGHT_SEGMENTS, **whole})
    table = pd.DataFrame(rows).round(2)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.out, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
