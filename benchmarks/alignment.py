"""The error of alignment from the signals, on the one whole test night degraded in five ways.

    python benchmarks/alignment.py SHARED > reports/results/alignment.csv

SHARED holds data/ and tools/degrade.py. The ear is degraded scalp EEG, not ear-EEG, and shares more
with the scalp than a real ear would. `error_s` is the worst over the night. The rows "unrelated"
pair the ear with the scalp of each other person, and must be undecided.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np

from sleepear.recording import Recording
from sleepear.study.timeline.alignment import envelopes, estimate_alignment

TEST_NIGHT = "ucddb018"
SCALP_RATE, EAR_RATE = 128, 256
# Seconds and ppm.
CLOCKS = ((0, 0), (1800, 100), (-1800, -100), (-1234.56, 100), (617.3, -100), (3.3, 20))


def reclocked(ear: np.ndarray, offset: float, drift: float) -> Recording:
    """As another device would record it, in opposite polarity; an early start holds the night
    played backwards, which matches nothing."""
    places = np.arange(offset * EAR_RATE, len(ear) - 1, 1 / (1 + drift))
    return Recording(-ear[np.abs(np.rint(places)).astype(int)], EAR_RATE)


def main(shared: Path) -> None:
    tool = runpy.run_path(str(shared / "tools" / "degrade.py"))
    paths = sorted((shared / "data" / "ucd").glob("*.npz"))
    scalps = {
        path.stem: envelopes(Recording(tool["load_night"](path)[0], SCALP_RATE)) for path in paths
    }
    scalp = Recording(tool["load_night"](paths[0].with_stem(TEST_NIGHT))[0], SCALP_RATE)
    ends = np.array([0, scalp.duration])
    print("condition,scalp,offset_s,drift_ppm,decided,strength,error_s,stray,cpu_s")
    for condition in tool["CONDITIONS"]:
        rng = np.random.default_rng([0, int(TEST_NIGHT[-3:])])
        ear = tool["degrade"](scalp.samples, condition, rng).astype(np.float32)
        for offset, ppm in CLOCKS:
            moved = reclocked(ear, offset, ppm / 1e6)
            began = time.process_time()
            found = estimate_alignment(envelopes(scalp), envelopes(moved))
            seconds = time.process_time() - began
            true = (ends - offset) * (1 + ppm / 1e6)
            error = np.abs((ends - found.offset) * (1 + found.drift) - true).max()
            print(
                f"{condition},same night,{offset},{ppm},{not found.failure},{found.strength:.1f},"
                f"{error:.2f},{found.stray is not None},{seconds:.2f}"
            )
        own = envelopes(Recording(ear, EAR_RATE))
        for name in sorted(scalps.keys() - {TEST_NIGHT}):
            found = estimate_alignment(scalps[name], own)
            print(f"{condition},unrelated {name},,,{not found.failure},{found.strength:.1f},,,")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
