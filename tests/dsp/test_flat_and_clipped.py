import numpy as np
import pytest
from scipy.signal import lfilter

from sleepear.dsp.flat_and_clipped import find_flat_and_clipped
from sleepear.recording import Fault

SFREQ = 200


@pytest.fixture
def night():
    samples = lfilter([1], [1, -0.95], np.random.default_rng(0).standard_normal(600 * SFREQ))
    return 30 * samples / samples.std()


def seconds(first, end):
    return slice(round(first * SFREQ), round(end * SFREQ))


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-1e-6, 0), (0.15, 27000)])
def test_faults_are_found_at_any_gain_sign_and_offset(night, gain, offset):
    night[seconds(100.5, 130)] = 0
    night[seconds(200, 230)] = np.clip(night[seconds(200, 230)], -15, 15)
    night[seconds(300, 330)] = np.nan
    flat, *clipped = find_flat_and_clipped((night * gain + offset).astype(np.float32), SFREQ)
    assert flat == Fault(100.5, 29.5, "flat")
    assert [fault.reason for fault in clipped] == ["clipped"]
    assert clipped[0][:2] == pytest.approx((200, 30), abs=0.3)


def test_a_rail_with_noise_and_overshoot_is_clipping(night):
    rail = seconds(50, 53)
    night[rail] = 400 + 0.2 * np.random.default_rng(1).standard_normal(3 * SFREQ)
    night[rail.start] = 440
    ((onset, duration, reason),) = find_flat_and_clipped(night, SFREQ)
    assert (onset, duration, reason) == (
        pytest.approx(50, abs=0.2),
        pytest.approx(3, abs=0.3),
        "clipped",
    )


def test_flicker_in_the_last_bit_is_flat(night):
    night[seconds(100, 130)] = np.random.default_rng(1).integers(-1, 2, 30 * SFREQ) / 10
    assert find_flat_and_clipped(night.round(1), SFREQ) == (Fault(100, 30, "flat"),)


def test_flicker_is_flat_even_if_it_fills_most_of_the_night(night):
    night[seconds(100, 600)] = np.random.default_rng(1).integers(-1, 2, 500 * SFREQ) / 10
    assert find_flat_and_clipped(night.round(1), SFREQ) == (Fault(100, 500, "flat"),)


@pytest.mark.parametrize("step", [0.1, 2, 10, 30])
@pytest.mark.parametrize("held", [1, 4])
def test_coarse_healthy_signal_has_no_faults(night, step, held):
    night += 75 * np.sin(2 * np.pi * 0.8 * np.arange(len(night)) / SFREQ)
    assert find_flat_and_clipped(np.round(night / step).repeat(held), SFREQ * held) == ()


@pytest.mark.parametrize("samples", [[], [1.0], [1.0, 2.0, 3.0], [np.nan] * 1000])
def test_no_signal_has_no_faults(samples):
    assert find_flat_and_clipped(np.array(samples), SFREQ) == ()


def test_real_saturation_is_found_and_little_else(shared):
    counts = np.load(shared / "data" / "ucd" / "ucddb002.npz")["counts"].astype(np.float32)
    found = np.zeros(counts.size, dtype=bool)
    for onset, duration, _ in find_flat_and_clipped(counts.ravel(), 128):
        found[round(onset * 128) : round((onset + duration) * 128)] = True
    flagged = found.reshape(counts.shape).any(axis=1)
    on_rail = ((counts > 1500) | (counts < -950)).sum(axis=1)
    assert flagged[on_rail > 128].mean() > 0.95
    assert flagged[on_rail == 0].mean() < 0.02
