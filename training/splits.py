"""Write the training and the test split of the public data as one-channel EDF files.

    python -m training.splits DATA OUT

DATA holds the arrays that models/README.md lists. OUT gets train/ and test/, each with eeg/ and
emg/. Test only: ucddb018, the last 12 minutes of chb01, rest08, rest09, and EMG p09 and p10.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from sleepear.io.signals.edf_writer import write_edf
from sleepear.recording import Recording

RATE = 256
TEST_PEOPLE = {"ucddb018", "rest08", "rest09", "p09", "p10"}
CHB_TRAINING_SAMPLES = 48 * 60 * RATE  # of its hour


def channels(data: Path) -> Iterator[tuple[str, np.ndarray]]:
    """The path of each file to write, without its suffix, and its samples at 256 Hz."""
    chb = np.load(data / "eeg" / "chb01.npz")["signal"][0]
    yield "test/eeg/chb01", chb[CHB_TRAINING_SAMPLES:]
    # In parts, so that a cap on the segments from one file leaves this source its share.
    for part, samples in enumerate(np.split(chb[:CHB_TRAINING_SAMPLES], 6)):
        yield f"train/eeg/chb01-{part}", samples
    for path in sorted([*data.glob("eeg/rest*.npz"), *data.glob("emg/*.npz")]):
        split = "test" if path.stem in TEST_PEOPLE else "train"
        for index, samples in enumerate(np.load(path)["signal"]):
            yield f"{split}/{path.parent.name}/{path.stem}-{index}", samples
    for path in sorted(data.glob("ucd/*.npz")):
        night = np.load(path)
        samples = signal.resample_poly((night["counts"] * night["step"]).ravel(), 2, 1)
        yield f"{'test' if path.stem in TEST_PEOPLE else 'train'}/eeg/{path.stem}", samples


if __name__ == "__main__":
    data, out = map(Path, sys.argv[1:])
    for name, samples in channels(data):
        whole_seconds = samples[: len(samples) // RATE * RATE].astype(float)
        write_edf(out / f"{name}.edf", [Recording(whole_seconds, RATE, channel="EEG")])
