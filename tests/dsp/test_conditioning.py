import numpy as np
import pytest

from sleepear.dsp.conditioning import condition, hum_frequencies
from tests.signals import brain_like, snr_db, with_white


@pytest.mark.parametrize("sfreq", [100, 128, 250, 256, 500])
@pytest.mark.parametrize("mains", [50, 60.05])
def test_offset_drift_and_hum_go(sfreq, mains):
    clean = brain_like(300, sfreq)
    seconds = np.arange(len(clean)) / sfreq
    spoilt = clean + 27_000 + 3000 * np.exp(-seconds / 600)
    spoilt += 100 * np.cos(2 * np.pi * mains * seconds)
    assert snr_db(clean, condition(spoilt, sfreq)) > 18


def test_no_notch_without_hum():
    assert hum_frequencies(with_white(brain_like(600)), 256) == []


def test_a_step_across_a_gap_does_not_ring():
    clean = brain_like(120)
    spoilt = clean + 10_000 * (np.arange(len(clean)) > 15_000)
    spoilt[14_900:15_100] = np.nan
    assert np.nanmax(np.abs(condition(spoilt, 256) - clean)) < 30
