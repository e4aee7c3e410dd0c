from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import signal

from sleepear.recording import Recording
from sleepear.simulation.night import simulate_night
from sleepear.study.timeline.alignment import envelopes, estimate_alignment

RATE = 100.0


@pytest.fixture(scope="module")
def night():
    return simulate_night(1, hours=4, sfreq=RATE)


@pytest.fixture(scope="module")
def scalp(night):
    return envelopes(night.scalp)


def reclocked(recording, offset, drift=0.0):
    seconds = np.arange(offset, recording.duration, 1 / RATE / (1 + drift))
    samples = recording.samples.take(np.rint(seconds * RATE).astype(int), mode="wrap")
    return replace(recording, samples=samples)


def worst_error(found, offset, drift, duration):
    ends = np.array([0, duration])
    return np.abs((ends - found.offset) * (1 + found.drift) - (ends - offset) * (1 + drift)).max()


@pytest.mark.parametrize(
    ("offset", "drift"), [(0, 0), (1800, 100e-6), (-1799.3, -100e-6), (7.77, 280e-6), (7200, 0)]
)
def test_offset_and_drift_are_found(night, scalp, offset, drift):
    found = estimate_alignment(scalp, envelopes(reclocked(night.ear, offset, drift)))
    assert (found.failure, found.stray) == ("", None)
    assert worst_error(found, offset, drift, night.scalp.duration) < 0.25
    assert bool(found.drift) == bool(drift)


def test_polarity_rate_and_gaps_do_not_matter(night, scalp):
    samples = -signal.resample_poly(reclocked(night.ear, 123.4).samples, 5, 2, padtype="mean")
    samples[100_000:900_000], samples[2_000_000:2_500_000] = np.nan, 5.0
    found = estimate_alignment(scalp, envelopes(Recording(samples, 249.99)))
    assert worst_error(found, 123.4, 250 / 249.99 - 1, night.scalp.duration) < 0.25


def test_shared_movements_suffice_without_a_shared_waveform():
    rng = np.random.default_rng(0)
    gain = np.ones(2 * 3600)
    for first in rng.integers(len(gain), size=40):
        gain[first : first + rng.integers(1, 6)] = 6
    one, other = gain.repeat(100) * rng.standard_normal((2, 100 * len(gain)))
    found = estimate_alignment(*(envelopes(Recording(x, RATE)) for x in (one, other[4321:])))
    assert not found.failure
    assert worst_error(found, 43.21, 0, len(gain)) < 0.5


@pytest.mark.parametrize("lost", [4, 90])
def test_lost_samples_are_noticed(night, scalp, lost):
    samples = np.delete(night.ear.samples, slice(720_000, 720_000 + lost * 100))
    found = estimate_alignment(scalp, envelopes(Recording(samples, RATE)))
    assert not found.failure
    assert found.stray[1] == pytest.approx(lost, abs=2)


def test_unrelated_nights_are_not_aligned_even_with_the_same_stages(night):
    stages = night.hypnogram.stages[:120]
    nights = [simulate_night(1, number, stages=stages, sfreq=RATE) for number in range(1, 5)]
    pairs = [(envelopes(each.scalp), envelopes(each.ear)) for each in nights]
    assert not any(estimate_alignment(*pair).failure for pair in pairs)
    for (scalp, _), (_, ear) in permutations(pairs, 2):
        assert "share no" in estimate_alignment(scalp, ear).failure


def test_a_noise_that_repeats_aligns_nothing():
    rng = np.random.default_rng(0)
    pulses = np.resize([8.0] * 100 + [1.0] * 900, 360_000)
    one, other = (envelopes(Recording(pulses * rng.normal(size=360_000), RATE)) for _ in range(2))
    assert estimate_alignment(one, other).failure


@pytest.mark.parametrize(
    ("samples", "failure"),
    [
        (np.random.default_rng(0).standard_normal(360_000), "share no"),
        (np.random.default_rng(0).standard_normal(30_000), "under 10 minutes"),
        (np.zeros(360_000), "under 10 minutes"),
        (np.full(360_000, np.nan), "under 10 minutes"),
        (np.ones(5), "under 10 minutes"),
    ],
)
def test_it_says_when_it_cannot_tell(scalp, samples, failure):
    assert failure in estimate_alignment(scalp, envelopes(Recording(samples, RATE))).failure
