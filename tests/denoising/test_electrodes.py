import numpy as np
import pandas as pd
import pytest

import sleepear
from sleepear import Recording
from sleepear.denoising.electrodes import weigh_electrodes
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.dsp.conditioning import condition
from sleepear.io.signals.edf_writer import write_edf
from sleepear.io.signals.electrodes import Electrode, MeanOfElectrodes
from sleepear.simulation.electrode_faults import four_electrodes
from sleepear.simulation.night import simulate_night
from tests.signals import brain_like
from tests.studies import CYCLE, call, write_manifest

EPOCH, EPOCHS = 30 * 256, 30
BRAIN = brain_like(30 * EPOCHS)
FOUR = "mean(L1,L2)-mean(R1,R2)"


def electrodes(gains=(0.55, 0.45, -0.5, -0.5)):
    """Each has its own offset and a noise with the very spectrum of EEG; all share a larger one."""
    shared = 5 * brain_like(30 * EPOCHS, seed=9)
    return [
        gain * BRAIN + 0.6 * brain_like(30 * EPOCHS, seed=1 + at) + shared + 3000 * at
        for at, gain in enumerate(gains)
    ]


def weighed(rows, left=2):
    each = tuple(Electrode(f"E{at}", row.copy) for at, row in enumerate(rows))
    plain = np.nanmean(rows[:left], axis=0) - np.nanmean(rows[left:], axis=0)
    found = weigh_electrodes(MeanOfElectrodes(plain, 256, plus=each[:left], minus=each[left:]))
    return condition(found.samples, 256), found.weighing


def test_good_electrodes_count_alike_and_their_differences_measure_the_noise():
    samples, weighing = weighed(electrodes())
    assert np.abs(weighing.weights.mean(axis=0) - 0.5).max() < 0.1
    true = BandSpectra.of_signal(samples - condition(BRAIN, 256), 256).mean
    ratio = weighing.least_noise[:, 2:16].mean(axis=0) / true[:, 2:16].mean(axis=0)
    assert 0.7 < ratio.min() < ratio.max() < 1.1


@pytest.mark.parametrize(("left", "bad"), [(2, 1), (2, 2), (3, 0)])
def test_a_bad_electrode_counts_for_little_while_it_is_bad(left, bad):
    rows, spoilt = electrodes([0.5] * left + [-0.5] * (4 - left)), slice(10 * EPOCH, 20 * EPOCH)
    rows[bad][spoilt] += 8 * brain_like(300, seed=7)
    samples, weighing = weighed(rows, left)
    assert weighing.weights[10:20, bad].max() < 0.05 < 0.2 < weighing.weights[21:, bad].min()
    assert np.std((samples - BRAIN)[spoilt]) < BRAIN.std()


@pytest.mark.parametrize("dead", [np.nan, 0.0])
def test_an_electrode_that_drops_out_leaves_no_step(dead):
    rows = electrodes()
    rows[1][5 * EPOCH + 999 : 9 * EPOCH] = dead
    samples, weighing = weighed(rows)
    assert weighing.weights[6:9, 1].max() == 0
    assert np.abs(samples - BRAIN).max() < 5 * BRAIN.std()


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("four") / "four.edf"
    write_edf(path, four_electrodes(simulate_night(1, stages=CYCLE).scalp, 0))
    return path


@pytest.mark.parametrize("command", ["score", "run"])
def test_the_report_says_which_counted_when(recording, tmp_path, capsys, command):
    entry = {"participant": "a", "ear": {"file": str(recording), "channel": FOUR}}
    manifest = write_manifest(tmp_path, [entry], settings={"arms": ["ear_ipsd"]})
    given = [recording, "--channel", FOUR] if command == "score" else [manifest]
    assert call(capsys, command, *given, "--out", tmp_path / "out", "--jobs", 1).status == 0
    [table] = tmp_path.rglob("electrodes.csv")
    weights = pd.read_csv(table).pivot(index="onset", columns="electrode", values="weight")
    assert weights.L2.iloc[26:54].max() < 0.1 < 0.3 < weights.L2.iloc[:22].min()
    noise = pd.read_csv(table.with_name("noise.csv"))
    assert noise.onset.nunique() == len(CYCLE)


def test_reading_gives_the_plain_mean_and_denoising_the_weighed(recording, tmp_path, capsys):
    rows = [sleepear.read_recording(recording, each).samples for each in ("L1", "L2", "R1", "R2")]
    plain = sleepear.read_recording(recording, FOUR)
    assert type(plain) is Recording
    np.testing.assert_allclose(
        plain.samples, (rows[0] + rows[1] - rows[2] - rows[3]) / 2, atol=1e-3
    )
    out = tmp_path / "clean.edf"
    done = call(
        capsys, "denoise", recording, "--channel", FOUR, "--preserve", "power", "--out", out
    )
    assert done.status == 0
    true, loose = simulate_night(1, stages=CYCLE).scalp.samples, slice(26 * EPOCH, 54 * EPOCH)
    errors = [
        np.std((each.samples - true)[loose]) for each in (sleepear.read_recording(out), plain)
    ]
    assert errors[0] < errors[1] / 2
