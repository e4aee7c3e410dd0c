"""What denoising leaves of band power, spindles and waveform, with the controls for the network.

    python benchmarks/band_power.py SHARED > reports/results/band_power.csv

The signal is ucddb018 as degraded scalp EEG. Power and YASA's spindles are of N2 and N3, against
the clean night; a spindle is found if it overlaps a true one. SNR is the mean over 10 s segments,
each capped at 20 dB.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yasa
from conditions import night_under
from controls import FITTED, NO_NETWORK, UNTRAINED_RULE
from scipy import signal

import sleepear
from sleepear.denoising.methods import find_denoiser
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.dsp.conditioning import condition

RATE = 256
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16)}
# `mixed` weakens the EEG too.
GAINS = {"white": 1, "muscle": 1, "mixed": 0.3, "pink": 1, "sweat": 1, "motion": 1}


def spindles(samples: np.ndarray, stages: np.ndarray) -> np.ndarray:
    halved = signal.resample_poly(samples.astype(float), 1, 2)
    found = yasa.spindles_detect(
        halved, RATE / 2, hypno=stages.repeat(15 * RATE), include=(2, 3), verbose="error"
    )
    return np.empty((0, 2)) if found is None else found.summary()[["Start", "End"]].to_numpy()


def band_power(samples: np.ndarray, stages: np.ndarray) -> np.ndarray:
    epochs = samples.reshape(len(stages), -1)[np.isin(stages, (2, 3))]
    hertz, density = signal.welch(epochs, RATE, nperseg=4 * RATE)
    return np.array([density[:, (hertz >= a) & (hertz < b)].mean() for a, b in BANDS.values()])


def outputs(noisy: np.ndarray, *, controls: bool) -> Iterator[tuple[str, np.ndarray]]:
    yield "noisy", noisy
    for preserve in ("waveform", "power"):
        yield preserve, sleepear.denoise(noisy, RATE, preserve=preserve)
    ipsd = find_denoiser("ipsd")
    yield "waveform with no learned estimate", ipsd.waveform(noisy, RATE)
    if controls:
        for control in (NO_NETWORK, UNTRAINED_RULE):
            yield f"power with {control.name}", control(noisy, RATE, "power")
        fitted = FITTED(BandSpectra.of_signal(noisy, RATE))
        yield "power with fitted estimate", ipsd.power(noisy, RATE, fitted)


def main(shared: Path) -> None:
    recording, stages = night_under(shared, "clean", 0)
    clean = condition(recording.samples, RATE)
    truth, power = spindles(clean, stages), band_power(clean, stages)
    print("condition,output,spindles,spindle_f1,snr_db", *(f"{band}_db" for band in BANDS), sep=",")
    for name, gain in GAINS.items():
        noisy = condition(night_under(shared, name, 0)[0].samples, RATE) / gain
        for output, samples in outputs(noisy, controls=name in ("white", "muscle", "mixed")):
            found = spindles(samples, stages)
            overlaps = (found[:, None, 0] < truth[:, 1]) & (found[:, None, 1] > truth[:, 0])
            f1 = (overlaps.any(axis=0).sum() + overlaps.any(axis=1).sum()) / (
                len(found) + len(truth)
            )
            signals, errors = (
                (each.reshape(-1, 10 * RATE) ** 2).sum(axis=1) for each in (clean, samples - clean)
            )
            snr = np.mean(np.minimum(10 * np.log10(signals / (errors + 1e-9)), 20))
            figures = (f1, snr, *10 * np.log10(band_power(samples, stages) / power))
            print(
                name, output, len(found), *(f"{each:.2f}" for each in figures), sep=",", flush=True
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
