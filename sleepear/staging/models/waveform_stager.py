"""Networks that tell the stages of sleep apart by the waveform.

The only whole nights that they could learn from kept every fifth sample of 100 Hz, with no filter.
So they are given the same. That hides beta and muscle, and they cannot be trusted with wake.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from sleepear.dsp.stretches import chunks
from sleepear.networks import Networks
from sleepear.recording import Floats

STEP = 5
# The filter bank's length and stride in samples. Its filters come in pairs, like a sine and a
# cosine, and the power of a pair is taken over two strides: so polarity does not matter.
TAPS, STRIDE, LEAST_POWER = 32, 4, 0.003
CONVOLUTIONS, KERNEL = 3, 4
DILATIONS = (1, 2, 4, 8)
_CHUNK_EPOCHS = 64  # stays in the processor's cache


class WaveformNetworks(Networks):
    NAME = "waveform"

    def __call__(self, epochs: Floats) -> Floats:
        """Log-probabilities for the rows of one period at 100 Hz. Each network has its fifth."""
        found = [
            self.of_fifths(name, epochs[:, at * STEP // len(self.names) :: STEP])
            for at, name in enumerate(self.names)
        ]
        log_probabilities: Floats = special.log_softmax(np.mean(found, axis=0), axis=1)
        return log_probabilities

    def of_fifths(self, network: str, fifths: Floats) -> Floats:
        """One network's logits."""
        scaled = (fifths / typical_amplitude(fifths)).astype(np.float32)
        encoded = np.concatenate(
            [self._encoded(network, chunk) for chunk in chunks(scaled, _CHUNK_EPOCHS)]
        )
        return self.in_context(network, encoded, DILATIONS)

    def _encoded(self, network: str, epochs: Floats) -> Floats:
        windows = sliding_window_view(epochs, TAPS, axis=1)[:, ::STRIDE]
        windows = windows[:, : windows.shape[1] // 2 * 2].reshape(-1, TAPS)
        power = (windows @ self.layers[f"{network}.filters.weight"].T) ** 2
        power = power.reshape(len(epochs), -1, 4, power.shape[1] // 2).mean(axis=2)
        hidden = np.log(power + np.float32(LEAST_POWER)) / 2 + 1
        for layer in range(CONVOLUTIONS):
            windows = sliding_window_view(hidden, KERNEL, axis=1)[:, ::2].swapaxes(2, 3)
            rows = windows.reshape(-1, KERNEL * hidden.shape[2])
            hidden = self.linear(f"{network}.convolutions.{layer}", rows).clip(0)
            hidden = hidden.reshape(*windows.shape[:2], -1)
        return np.hstack([hidden.mean(axis=1), hidden.max(axis=1)])


def typical_amplitude(epochs: Floats) -> float:
    """The median SD of the steps from sample to sample, in which slow drift counts for little."""
    return float(np.median(np.diff(epochs).std(axis=1))) or 1.0
