"""The share of wake that `score` finds in awake recordings, and in equally short sleep.

python benchmarks/short_recordings.py DATA > reports/results/short_recordings.csv
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sleepear import Recording
from sleepear.denoising.methods import find_denoiser
from sleepear.recording import runs
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import stage_night

EXCERPT_EPOCHS = 5


def groups(data: Path) -> Iterator[tuple[str, str, list[Recording]]]:
    for name, split, pattern in (
        ("rest00 to rest07", "training", "eeg/rest0[0-7].npz"),
        ("rest08 and rest09", "test", "eeg/rest0[89].npz"),
        ("Muse", "training", "wearable/*.npz"),
    ):
        rows = [row for path in sorted(data.glob(pattern)) for row in np.load(path)["signal"]]
        yield name, split, [Recording(row, 256) for row in rows]
    night = np.load(data / "ucd" / "ucddb018.npz")
    epochs = night["counts"] * night["step"]
    yield "all wake of ucddb018", "test", [Recording(epochs[night["stages"] == 0].ravel(), 128)]
    for name, code in (("W", 0), ("N2", 2), ("N3", 3)):
        starts = [
            start
            for first, end in runs(night["stages"] == code)
            for start in range(first, end - EXCERPT_EPOCHS + 1, EXCERPT_EPOCHS)
        ]
        excerpts = [Recording(epochs[at : at + EXCERPT_EPOCHS].ravel(), 128) for at in starts]
        yield f"{name} excerpts of ucddb018", "test", excerpts


def wake_share(recordings: list[Recording]) -> tuple[int, float]:
    model = Model(Recipe(find_denoiser("ipsd")))
    staged = [stage_night([each], model) for each in recordings]
    codes = np.concatenate([hypnogram.codes for hypnogram in staged])
    return len(codes), float(np.mean(codes == 0))


if __name__ == "__main__":
    print("recordings,split,epochs,wake_share")
    for name, split, recordings in groups(Path(sys.argv[1])):
        epochs, share = wake_share(recordings)
        print(f"{name},{split},{epochs},{share:.3f}", flush=True)
