"""Short simulated signals and made-up events for the tests of microstructure."""

from functools import cache

import numpy as np

from sleepear.denoising.spectral.band_spectra import BANDS
from sleepear.hypnogram import Hypnogram, Stage
from sleepear.microstructure.detection import Events
from sleepear.microstructure.measurements import measure
from sleepear.microstructure.traces import EPOCH_SAMPLES, Trace, on_grid
from sleepear.simulation.night import simulate_night
from tests.studies import CYCLE

NREM = np.isin(CYCLE, ("N2", "N3"))


def hypnogram(labels=CYCLE, **fields):
    return Hypnogram(tuple(map(Stage, labels)), **fields)


def trace(samples, nrem=None, noise=0.0):
    epochs = len(samples) // EPOCH_SAMPLES
    nrem = np.ones(epochs, bool) if nrem is None else nrem
    return Trace(samples.astype(np.float32), nrem, np.full((epochs, len(BANDS)), noise, np.float32))


@cache
def scalp_samples():
    scalp = simulate_night(1, stages=CYCLE).scalp
    return on_grid(scalp.samples, scalp.sfreq, np.ones(len(CYCLE), bool))


@cache
def measured_scalp():
    return measure([trace(scalp_samples(), NREM)], "C3-M2", "none")


def events(*spans):
    onsets, durations = np.reshape(spans, (-1, 2)).T.astype(float)
    return Events({"onset": onsets, "duration": durations}, np.zeros((len(onsets), 1)))
