"""Stand-in recordings of noise, for tests of how files are found and paired."""

import zlib
from datetime import datetime

import numpy as np
from scipy.io import savemat

from sleepear.io.signals.edf_writer import write_edf
from sleepear.recording import Recording

STAGES = "W\nN1\nN2\nREM\n"
BEDTIME = datetime(2021, 4, 24, 22, 30)


def write_signal(path, labels, *, sfreq=100, seconds=120, start=BEDTIME, microvolts=20, cuts=()):
    """An EDF file or an EEGLAB set, by the suffix. A set's `cuts` are (second, seconds)."""
    labels = labels.split() if isinstance(labels, str) else labels
    rng = np.random.default_rng(zlib.crc32("/".join(path.parts[-3:]).encode()))
    samples = microvolts * rng.standard_normal((len(labels), sfreq * seconds), np.float32)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".set":
        places = np.array([(label,) for label in labels], [("labels", object)])
        shape = {"nbchan": len(labels), "pnts": sfreq * seconds, "trials": 1, "srate": sfreq}
        boundaries = [("boundary", at * sfreq + 0.5, float(lost * sfreq)) for at, lost in cuts]
        if boundaries:
            keys = [(key, object) for key in ("type", "latency", "duration")]
            shape["event"] = np.array(boundaries, keys)
        savemat(path, {"EEG": {"data": samples, "chanlocs": places, **shape}}, appendmat=False)
    else:
        rows = zip(samples, labels, strict=True)
        write_edf(path, [Recording(row, sfreq, start, label) for row, label in rows])


def events(column, stages, first=0):
    """The text of a BIDS events file with one row an epoch."""
    rows = (f"{first + 30 * at}\t30\t{stage}\n" for at, stage in enumerate(stages))
    return f"onset\tduration\t{column}\n{''.join(rows)}"


def write_texts(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
