"""Noise of many colours and courses, and devices, for the nights that the models learn from.

All is in the form of `training.nights`: the power of each second in each band. No noise depends on
the stage. The kinds in `benchmarks/unseen_noise.py` are kept out.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from sleepear.denoising.spectral.band_spectra import BANDS, CENTRES, WIDTHS, pooled
from sleepear.dsp import frames
from training.data import W, training_files
from training.nights import LOG_HERTZ, Night, by_second

RATE = 256
SAMPLES = 2**18  # 17 minutes
# How often each kind is drawn, and the range of its level over the EEG's from 0.25 to 30 Hz, in dB.
KINDS = {
    "white": (0.23, -16, 8),
    "power law": (0.2, -10, 7),
    "any colour": (0.04, -10, 6),
    "muscle": (0.22, -10, 9),
    "slow": (0.12, -3, 16),
    "motion": (0.1, -4, 14),
    "heart": (0.04, -10, 3),
    "pops": (0.05, -3, 12),
}
# Noise that does not last is louder by this much.
COMING_AND_GOING_DB, BURSTS_DB = 3, 4
_BROAD_KNOTS = np.log([0.3, 1, 4, 12, 25, 45])
_BROAD = np.array([[0.25, 29.75]])
_WAXING_BANDS = np.float32(
    [np.exp(-0.5 * ((LOG_HERTZ - np.log(hertz)) / 0.17) ** 2) for hertz in (4, 6, 8, 10, 13, 18)]
)
# Independent bins in a band of one frame.
_BINS = np.maximum(2 * WIDTHS / 1.3, 1).astype(np.float32)


class Mixture(NamedTuple):
    clean: np.ndarray
    noise: np.ndarray
    noisy: np.ndarray


def _filtered(gains: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return fft.irfft(fft.rfft(rng.standard_normal(SAMPLES, np.float32)) * gains.astype(np.float32))


def invented_noises(rng: np.random.Generator, with_tone: bool) -> Iterator[tuple[str, np.ndarray]]:
    hertz, seconds = fft.rfftfreq(SAMPLES, 1 / RATE) + 1e-3, np.arange(SAMPLES) / RATE
    yield from (("white", rng.standard_normal(8 * SAMPLES)) for _ in range(2))
    for number in range(60):
        exponent = 1 if number % 3 == 0 else rng.uniform(0.4, 1.7)
        yield (
            "power law",
            _filtered(np.maximum(hertz, rng.uniform(0.05, 0.5)) ** (-exponent / 2), rng),
        )
    for _ in range(40):
        knots = np.cumsum(rng.normal(-0.25, 0.45, 7))
        curve = np.interp(np.log(hertz), np.log([0.3, 1, 3, 8, 20, 50, 128]), knots)
        yield "any colour", _filtered(np.exp(curve), rng)
        corner, order = rng.uniform(0.15, 0.8), rng.choice([2, 2, 3, 4])
        swell = _filtered(1 / np.sqrt(1 + (hertz / corner) ** (2 * order)), rng)
        breath = np.cumsum(rng.uniform(0.18, 0.35) * (1 + 0.1 * np.sin(seconds / 17))) / RATE
        breathing = sum(0.4**k * np.sin(2 * np.pi * (k + 1) * breath) for k in range(3))
        yield "slow", swell / swell.std() + breathing * rng.choice([0, 0, 2])
    for _ in range(20):
        rising = (hertz / rng.uniform(6, 30)) ** rng.choice([2, 4, 4])
        tone = _filtered(
            np.sqrt(rising / (1 + rising) / (1 + (hertz / rng.uniform(60, 110)) ** 4)), rng
        )
        yield "muscle", tone * _swaying(rng.uniform(0, 0.8), rng)
        if with_tone:
            rising = (hertz / rng.uniform(3, 15)) ** 2
            steady = _filtered(
                np.sqrt(rising / (1 + rising) / (1 + (hertz / rng.uniform(40, 100)) ** 4)), rng
            )
            yield "tone", steady * _swaying(rng.uniform(0, 0.2), rng)
        moved = _filtered(1 / (1 + (hertz / rng.uniform(0.7, 6)) ** rng.uniform(1, 2.5)), rng)
        yield "motion", moved * _swaying(rng.uniform(0.3, 1.2), rng)
        steps = (rng.random(SAMPLES) < rng.uniform(0.5, 8) / 60 / RATE) * rng.standard_t(4, SAMPLES)
        beats = np.diff(
            np.cumsum(rng.uniform(0.8, 1.4) * _swaying(0.04, rng) / RATE) // 1, prepend=0
        )
        offsets = np.arange(-RATE // 2, RATE // 2) / RATE
        spike = signal.gausspulse(offsets, rng.uniform(6, 16), bw=rng.uniform(1.2, 2.5))
        swell = rng.uniform(0, 0.3) * np.exp(-(((offsets - 0.28) / 0.07) ** 2))
        yield "heart", signal.oaconvolve(beats, spike + swell, "same")
        yield "pops", signal.lfilter([1], [1, -np.exp(-1 / RATE / rng.uniform(0.05, 1.5))], steps)


def _swaying(depth: float, rng: np.random.Generator) -> np.ndarray:
    knots = np.arange(0, SAMPLES, int(rng.uniform(0.5, 4) * RATE))
    return np.exp(np.interp(np.arange(SAMPLES), knots, depth * rng.standard_normal(len(knots))))


def recorded_noises(data: Path) -> Iterator[tuple[str, np.ndarray]]:
    for path in training_files(data, "emg/*.npz"):
        rows = np.load(path)["signal"]
        yield from [("muscle", (rows / rows.std(axis=1, keepdims=True)).ravel())] * 4
    for name, kind, copies in (
        ("muscle", "muscle", 2),
        ("baseline_wander", "slow", 4),
        ("electrode_motion", "motion", 4),
        ("ecg", "heart", 1),
    ):
        for lead in np.load(data / "artefacts" / f"{name}.npz")["signal"]:
            # Played faster and slower, one recording stands for other electrodes and hearts.
            for pace in (8, 10, 13):
                yield from [(kind, signal.resample_poly(lead - lead.mean(), pace, 10))] * copies


class Noises:
    """A stock of noise at unit power. With `tone`, wake may have a steady muscle tone."""

    def __init__(self, data: Path, rng: np.random.Generator, *, tone: bool = False) -> None:
        self.stock: dict[str, list[np.ndarray]] = {kind: [] for kind in (*KINDS, "tone")}
        last, power = None, np.empty(0)
        for kind, samples in (*recorded_noises(data), *invented_noises(rng, tone)):
            if samples is not last:
                last, power = samples, by_second(samples).reshape(-1, len(BANDS))
                power /= pooled(power.mean(axis=0), _BROAD)
            self.stock[kind].append(power)
        self.cosines = np.float32(
            0.999 * (2 * rng.beta(_BINS - 0.5, _BINS - 0.5, (2**18, len(BANDS))) - 1)
        )

    def mixed(
        self,
        night: Night,
        rng: np.random.Generator,
        *,
        sources: int,
        variety: float,
        loose_share: float = 0.06,
    ) -> Mixture:
        """The night through some device, without and with this many sources of noise.

        At a `variety` of 1 its spectra are bent further than people differ, so that a network must
        measure them and cannot know them by heart. In `loose_share` of the noisy recordings, and
        half as many of the others, the electrode is off for a while.
        """
        clean = self._as_from_another_site(night, variety, rng)
        typical = np.median(pooled(clean.mean(axis=1), _BROAD))
        noise = np.zeros_like(clean)
        for _ in range(sources):
            kind = rng.choice(list(KINDS), p=[each[0] for each in KINDS.values()])
            course, louder = noise_course(30 * len(clean), rng)
            level = typical * 10 ** ((rng.uniform(*KINDS[kind][1:]) + louder) / 10)
            added = self._drawn(kind, len(clean), rng) * np.float32(level * course).reshape(
                -1, 30, 1
            )
            if kind == "muscle" and louder == COMING_AND_GOING_DB:  # in wake, that is the sleeper
                awake = night.stages == W
                clean[awake], added[awake] = self._summed(clean[awake], added[awake], rng), 0
            noise = self._summed(noise, added, rng) if noise.any() else added

        if len(clean) > 60 and rng.random() < 0.2:  # the sleeper turns, and the contact changes
            gain_db = _held(len(clean), rng.uniform(30, 130), rng) * rng.uniform(1, 6)
            gains = np.float32(10 ** (gain_db / 10))[:, None, None]
            clean, noise = clean * gains, noise * (gains if rng.random() < 0.3 else 1)
        if rng.random() < (loose_share if sources else loose_share / 2):
            first = rng.choice([0, rng.integers(len(clean))])
            loose = slice(first, rng.choice([len(clean), first + rng.integers(5, 200)]))
            unworn = self._unworn(clean, rng)[loose] * typical * rng.lognormal(0.5, 2.5)
            clean[loose] *= 1e-7
            noise[loose] *= rng.choice([0, 0, 0, 1])
            noise[loose] += unworn

        device = _device(rng)
        return Mixture(clean * device, noise, self._summed(clean, noise, rng) * device)

    def _unworn(self, eeg: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What an amplifier records of no head: noise of any colour, perhaps with handling.

        Some has the very spectrum of the `eeg`, and differs from it only in being steady.
        """
        epochs, choice = len(eeg), rng.random()
        if choice < 0.35:
            spectrum = eeg[rng.integers(epochs) :][: rng.choice([3, 300])].mean(axis=(0, 1))
            if choice < 0.15:
                spectrum = np.exp(np.cumsum(_curves(1, _BROAD_KNOTS, 0.35, rng)[0] - 0.3))
            spectrum = np.float32(spectrum / pooled(spectrum, _BROAD))
            power = self._drawn("white", epochs, rng) * spectrum
        elif choice < 0.6:  # it is carried about
            power = self._drawn(rng.choice(["motion", "motion", "slow"]), epochs, rng)
            floor = self._drawn("white", epochs, rng) * np.float32(rng.lognormal(-5, 2))
            power = self._summed(power, floor, rng)
        else:
            power = self._drawn(rng.choice(["white", "power law", "any colour"]), epochs, rng)
        if choice > 0.8:
            power *= np.float32(np.exp(rng.uniform(-1.3, 0.2) * (LOG_HERTZ - 1)))
        for kind in rng.choice(
            ["white", "power law", "slow", "pops", "motion"], rng.choice([0, 0, 1, 2])
        ):
            course = noise_course(30 * epochs, rng)[0] * rng.lognormal(-1, 1.5)
            added = self._drawn(kind, epochs, rng) * np.float32(course).reshape(-1, 30, 1)
            power = self._summed(power, added, rng)
        if rng.random() < 0.3:
            power[..., rng.integers(5, 20)] += rng.lognormal(-1, 1.5)
        if rng.random() < 0.4:
            sway = ndimage.gaussian_filter1d(_held(30 * epochs, rng.uniform(20, 900), rng), 5)
            power *= np.float32(np.exp(rng.uniform(0, 1.2) * sway)).reshape(-1, 30, 1)
        return power

    def active(self, day: Night, rng: np.random.Generator) -> Night:
        """The day of someone who walks, talks and eats. All of it counts as their own signal."""
        power, typical = day.power, np.median(pooled(day.power.mean(axis=1), _BROAD))
        for kind in ("motion", "muscle"):
            busy = _held(len(power), rng.uniform(2, 20), rng) > rng.uniform(-1, 1)
            level = np.float32(typical * rng.lognormal(0, 1.2) * busy)[:, None, None]
            power = self._summed(power, self._drawn(kind, len(power), rng) * level, rng)
        return day._replace(power=power)

    def _drawn(self, kind: str, epochs: int, rng: np.random.Generator) -> np.ndarray:
        stock = self.stock[kind]
        power = stock[rng.integers(len(stock))]
        if kind == "muscle" and rng.random() < 0.6:  # several muscles in turn
            power = np.concatenate([stock[at] for at in rng.integers(32, size=4)])
        starts = rng.integers(len(power) - 10, size=3 * epochs)
        pieces = power[starts[:, None] + np.arange(10)]
        if kind in ("muscle", "motion") and rng.random() < 0.5:  # steady from piece to piece
            pieces /= pooled(pieces.mean(axis=1), _BROAD)[:, None]
        unsteady = np.exp(
            rng.choice([0, 0, 0.1]) * rng.standard_normal((3 * epochs, 1, 1), np.float32)
        )
        return (pieces * unsteady.astype(np.float32)).reshape(epochs, 30, -1)

    def _as_from_another_site(
        self, night: Night, variety: float, rng: np.random.Generator
    ) -> np.ndarray:
        """With another tilt, perhaps more muscle in wake, and a tail above 45 Hz if it had none."""
        power = _in_other_rhythms(night.power, variety, rng)
        power *= _other_spectra(night.stages, variety, rng)[:, None]
        # The nights were stored at 128 Hz or less, and hold next to nothing in the last bands.
        recorded = np.ones(len(CENTRES), np.float32)
        is_narrow = night.person.startswith(("ucd", "sleepedf", "temazepam", "simulated"))
        if is_narrow and rng.random() < 0.3:
            recorded[-3:] = 1e-3
            power[..., -3:] = 1e-3 * power[..., -4:-3]
        elif is_narrow:
            top = frames.smooth(power[..., -4:-3], 2)
            # Muscle, which lifts the last band, falls off more slowly than EEG.
            exponent = rng.uniform(0.8, 3.5) * np.minimum(2 * np.quantile(top, 0.2) / top, 1) ** 0.3
            tail = top * (CENTRES[-3:] / CENTRES[-4]) ** -exponent
            power[..., -3:] = tail * self._drawn("white", len(power), rng)[..., -3:]

        if rng.random() < 0.3:  # the recorder has a steady line of its own
            line = rng.choice([15, 15, 15, 14, 16, 17, 18])
            power[..., line] += np.median(power[..., line]) * rng.lognormal(0.5, 1)

        awake, typical = night.stages == W, np.median(pooled(power.mean(axis=1), _BROAD))
        tense = awake * rng.lognormal(rng.uniform(-3, 0), 1, len(power))
        moving = (
            awake
            * (rng.random(len(power)) < rng.uniform(0.05, 0.5))
            * rng.lognormal(0, 1.5, len(power))
        )
        # The jaw is near the ear, people move when awake, and a brow can be tense for long.
        levels = {"muscle": ndimage.gaussian_filter1d(tense, 0.5), "motion": moving}
        if self.stock["tone"]:
            levels["tone"] = awake * np.exp(
                rng.uniform(-4, -1) + _held(len(power), rng.uniform(5, 60), rng)
            )
        for kind, level in levels.items():
            if rng.random() < 0.45 and (at := level > 0).any():
                own = (
                    self._drawn(kind, at.sum(), rng)
                    * np.float32(typical * level[at])[:, None, None]
                )
                power[at] = self._summed(power[at], own * recorded, rng)
        return power

    def _summed(self, one: np.ndarray, other: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The power of the sum of two signals, whose phases meet by chance."""
        cosines = self.cosines[rng.integers(len(self.cosines) - 30 * len(one)) :][: 30 * len(one)]
        return one + other + 2 * np.sqrt(one * other) * cosines.reshape(one.shape)


def _in_other_rhythms(power: np.ndarray, variety: float, rng: np.random.Generator) -> np.ndarray:
    """With every rhythm a little faster or slower, and each band more or less in bursts."""
    shift, means = variety * rng.normal(0, 0.1), power.mean(axis=1, keepdims=True)
    moved = [np.interp(LOG_HERTZ - shift, LOG_HERTZ, unit) for unit in np.eye(len(LOG_HERTZ))]
    wanted = np.where(CENTRES < 40, np.exp(np.log(means) @ np.array(moved, np.float32)), means)
    exponents = np.exp(
        _curves(1, _BROAD_KNOTS, 0.12, rng)
        + _curves(1, LOG_HERTZ, 0.06, rng)
        + rng.normal(0.03, 0.1)
    )
    course = (power / means) ** (exponents ** (0.5 + variety / 2)).astype(np.float32)
    # Real rhythms wax and wane more than unfolded ones. All get some, or it would tell them apart.
    waxing = rng.standard_normal((*power.shape[:2], 6), np.float32) @ _WAXING_BANDS
    course *= np.exp(np.float32(rng.uniform(0, 0.6)) * waxing)
    return course * (wanted / course.mean(axis=1, keepdims=True))


def _curves(
    count: int, knots: np.ndarray, spread: float | list[float], rng: np.random.Generator
) -> np.ndarray:
    """Random curves over the bands, straight between the knots."""
    basis = np.array([np.interp(LOG_HERTZ, knots, unit) for unit in np.eye(len(knots))])
    return rng.normal(0, spread, (count, len(knots))) @ basis


def _other_spectra(stages: np.ndarray, variety: float, rng: np.random.Generator) -> np.ndarray:
    """Factors as (epochs, bands): for the site, and with `variety` for each stage and moment."""
    curves, broad, fine = partial(_curves, rng=rng), _BROAD_KNOTS, LOG_HERTZ[1:-3]
    site = curves(1, broad, [0.7, 0.3, 0.15, 0.15, 0.2, 0.4]) + rng.normal(0, 0.15) * LOG_HERTZ
    own = curves(1, broad, [0.3, 0.3, 0.3, 0.45, 0.45, 0.5]) + curves(1, fine, 0.2)
    own = own + (curves(5, broad, 0.35) + curves(5, fine, 0.15))[stages]
    # Some sleep is as steady as noise, and wake changes most.
    passing = ndimage.gaussian_filter1d(curves(len(stages), broad, 0.7), 3, axis=0) * (
        len(stages) > 10
    )
    passing += curves(len(stages), broad, 0.12)
    own += (
        passing * np.where(stages == W, rng.uniform(0, 2.5), rng.choice([0, rng.random()]))[:, None]
    )
    return np.exp(site + variety * own).astype(np.float32)


def _held(count: int, length: float, rng: np.random.Generator) -> np.ndarray:
    """Standard normal values, each held for about this length."""
    changes = np.cumsum(rng.random(count) < 1 / length)
    return rng.standard_normal(changes[-1] + 1)[changes]


def noise_course(seconds: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """The relative power of each second, and how many dB louder such a noise tends to be."""
    wander = np.exp(
        rng.choice([0, rng.uniform(0.2, 1.3)]) * _held(seconds, rng.uniform(120, 1500), rng)
    )
    if rng.random() < 0.3:
        wander = ndimage.uniform_filter1d(wander, int(rng.uniform(30, 900)))
    choice = rng.random()
    if choice < 0.55 or (seconds < 300 and choice < 0.88):
        return wander, 0
    if choice < 0.7:  # it comes and goes
        return wander * (
            _held(seconds, rng.uniform(120, 2400), rng) > rng.uniform(-0.5, 1.2)
        ), COMING_AND_GOING_DB
    if choice < 0.85:  # it sets in or ends, at once or over hours
        width = seconds * rng.choice([1e-6, rng.uniform(0.02, 0.3)]) * rng.choice([1, 1, -1])
        return wander * np.clip(
            (np.arange(seconds) - seconds * rng.uniform(0.1, 0.85)) / width, 0, 1
        ), COMING_AND_GOING_DB
    return wander * (_held(seconds, rng.uniform(3, 20), rng) > rng.uniform(0.5, 1.8)), BURSTS_DB


def _device(rng: np.random.Generator) -> np.ndarray:
    """The power that a recorder lets through in each band; NaN in those past its rate."""
    through = np.ones(len(CENTRES))
    if rng.random() < 0.25:
        through /= (
            1 + (CENTRES / rng.uniform(30, 100)) ** rng.choice([4, 8, 12, 20])
        ) ** rng.choice([1, 2])
    if rng.random() < 0.2:
        through /= 1 + (rng.uniform(0.2, 1) / (CENTRES + 0.15)) ** rng.choice([2, 4])
    rate = rng.choice([256, 200, 128], p=[0.68, 0.1, 0.22])
    return np.where(BANDS[:, 1] <= 0.91 * rate / 2, np.maximum(through, 1e-6), np.nan).astype(
        np.float32
    )
