"""What the night's and the study's report both say of events."""

from sleepear.microstructure.findings import SLOW_WAVES, SPINDLES

KIND_LABELS = {SPINDLES: "Spindles", SLOW_WAVES: "Slow waves"}
# Measured by benchmarks/microstructure.py.
NOISE_EFFECTS = {
    SPINDLES: "Noise hides spindles, so their density is too low",
    SLOW_WAVES: "Noise hides slow waves or passes for them, so their density is off",
}
