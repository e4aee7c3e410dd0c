import numpy as np
from scipy import signal

from sleepear.microstructure.spectra import HERTZ, WINDOW_SECONDS, cross_spectra
from sleepear.microstructure.traces import EPOCH_SAMPLES, SFREQ


def test_cross_spectra_are_scipys():
    first, second = np.random.default_rng(0).standard_normal((2, EPOCH_SAMPLES))
    expected = []
    for pair in ((first, first), (second, second), (second, first)):
        hertz, density = signal.csd(*pair, SFREQ, nperseg=WINDOW_SECONDS * SFREQ)
        expected.append(density[np.isin(hertz, HERTZ)])
    parts = [*np.real(expected), expected[-1].imag]
    np.testing.assert_allclose(cross_spectra(first, second)[0], parts, atol=1e-7)
