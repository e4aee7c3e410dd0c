"""Ten-second pieces of recordings, and noisy batches of them."""

import hashlib
from dataclasses import dataclass

import numpy as np

from sleepear.denoising.settings import SEGMENT_SECONDS
from sleepear.dsp.resampling import resample
from sleepear.dsp.stretches import evenly_spaced
from sleepear.recording import Floats

MAXIMUM_TRAINING_SFREQ = 256.0
_SNR_RANGE_DB = (-10.0, 15.0)


def training_sfreq(sfreq: float) -> float:
    """A rate at which ten seconds hold whole windows. Upsampling would correlate the noise."""
    return min(MAXIMUM_TRAINING_SFREQ, round(sfreq) // 4 * 4.0)


def cut_segments(samples: Floats, sfreq: float, target: float, most: int) -> Floats:
    """Up to `most` evenly spread segments at the `target` rate, centred; none flat or broken."""
    length = int(np.ceil(SEGMENT_SECONDS * sfreq))
    rows = samples[: len(samples) // length * length].reshape(-1, length)
    usable = np.flatnonzero(np.ptp(rows, axis=1) > 0)  # False for NaN too
    usable = usable[evenly_spaced(len(usable), most)]
    kept = round(SEGMENT_SECONDS * target)
    if not len(usable):
        return np.empty((0, kept))
    segments = resample(rows[usable].astype(np.float64), sfreq, target)[0]
    segments = np.pad(segments, ((0, 0), (0, max(kept - segments.shape[1], 0))), "edge")[:, :kept]
    centred: Floats = segments - segments.mean(axis=1, keepdims=True)
    return centred


def mix(signals: Floats, noise: Floats, snr_db: Floats | float) -> Floats:
    """Add each row of noise at exactly the given signal-to-noise ratio."""
    scale = np.linalg.norm(signals, axis=-1) / np.linalg.norm(noise, axis=-1)
    mixed: Floats = signals + noise * (scale * 10 ** (-np.asarray(snr_db) / 20))[..., None]
    return mixed


@dataclass(frozen=True, eq=False)
class NoisySegments:
    """Training data. A batch is drawn with its noise added, so training never sees it without.

    Attributes
    ----------
    add_white, noise
        What to add, if anything: white noise, segments of recorded noise, or each half the time.
    """

    segments: Floats
    sfreq: float
    add_white: bool = False
    noise: Floats | None = None

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        batch = self.segments[rng.integers(len(self.segments), size=count)]
        kinds: list[Floats] = [rng.standard_normal(batch.shape)] if self.add_white else []
        if self.noise is not None:
            kinds.append(self.noise[rng.integers(len(self.noise), size=count)])
        if kinds:
            added = np.stack(kinds)[rng.integers(len(kinds), size=count), np.arange(count)]
            batch = mix(batch, added, rng.uniform(*_SNR_RANGE_DB, count))
        # The polarity of a derivation is arbitrary.
        flipped: Floats = batch * rng.choice([-1.0, 1.0], (count, 1))
        return flipped

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.sfreq, self.add_white, _SNR_RANGE_DB)).encode())
        for array in (self.segments, self.noise):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()
