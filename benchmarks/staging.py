"""Staging with no labels, on the one whole test night degraded in five ways, with ablations.

    python benchmarks/staging.py SHARED > reports/results/staging.csv

SHARED holds data/ and tools/degrade.py. The signal is degraded scalp EEG, not ear-EEG. Kappa is
over all epochs, with ? counted as wrong, for each noise seed.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal
from sklearn.metrics import cohen_kappa_score

import sleepear
from sleepear.denoising.methods import find_denoiser
from sleepear.staging.features.yasa import to_epochs, yasa_features
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.models.yasa_stager import yasa_logits
from sleepear.staging.pipeline import ChannelAnalysis

CONDITIONS = ("clean", "weak", "white", "muscle", "mixed")


def variants(recording: sleepear.Recording) -> Iterator[tuple[str, np.ndarray]]:
    analysis, default = ChannelAnalysis(recording), Recipe(find_denoiser("ipsd"))
    unsmoothed = replace(default.prior, smoother=replace(default.prior.smoother, strength=0))
    for name, recipe, prior in (
        ("default", default, default.prior),
        ("no denoiser", Recipe(find_denoiser("none")), default.prior),
        ("wavelet for iPSD", Recipe(find_denoiser("wavelet")), default.prior),
        ("no template", replace(default, template=False), default.prior),
        ("no smoothing", default, unsmoothed),
    ):
        model = Model(replace(recipe, prior=prior))
        yield name, model.stage(analysis.features(recipe), None).codes
    low_pass = signal.butter(6, 40, fs=recording.sfreq, output="sos")
    limited = replace(recording, samples=signal.sosfiltfilt(low_pass, recording.samples))
    features = ChannelAnalysis(limited).features(default)
    yield "default behind a 40 Hz low-pass", Model(default).stage(features, None).codes
    for name, denoiser in (("YASA's classifier alone", "none"), ("the same after iPSD", "ipsd")):
        samples = analysis.denoised(find_denoiser(denoiser))
        epochs = to_epochs(samples, recording.sfreq, len(analysis.usable))
        stages = yasa_logits(yasa_features(epochs, analysis.usable)).argmax(axis=1)
        yield name, np.where(analysis.usable, stages, -1)


def main(shared: Path, seeds: int) -> None:
    print("condition,seed,variant,kappa")
    for condition in CONDITIONS:
        # The first two conditions add no noise, so one seed stands for all.
        for seed in range(1 if condition in CONDITIONS[:2] else seeds):
            with tempfile.TemporaryDirectory() as folder:
                options = ["--condition", condition, "--seed", str(seed), "--only", "ucddb018"]
                tool = shared / "tools" / "degrade.py"
                subprocess.run([sys.executable, tool, folder, *options], check=True)
                recording = sleepear.read_recording(Path(folder, "ucddb018.edf"), "ear")
                reference = sleepear.read_hypnogram(Path(folder, "ucddb018.txt")).codes
            for name, codes in variants(recording):
                kappa = cohen_kappa_score(reference, codes)
                print(f"{condition},{seed},{name},{kappa:.3f}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3)
