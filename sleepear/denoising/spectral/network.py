"""Our network in the form that is trained. `gains` applies the same layers without torch."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from sleepear.denoising.batches import Batch, standardised
from sleepear.denoising.spectral.gains import (
    FEATURE_COUNT,
    KNOTS,
    gain_basis,
    gain_features,
    noise_density,
)
from sleepear.denoising.spectral.noise_fit import NoiseModel
from sleepear.dsp import frames
from sleepear.dsp.frames import TINY
from sleepear.recording import Floats


class SpectralDenoiser(nn.Module):
    """Sets a gain for each second and frequency from how far the signal stands above the noise."""

    def __init__(self, width: int = 96) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURE_COUNT, width)
        self.second = nn.Linear(width, width)
        self.last = nn.Linear(width, len(KNOTS))

    def gains(self, features: Tensor) -> Tensor:
        return torch.sigmoid(self.last(self.second(self.first(features).relu()).relu()))

    def forward(self, signals: Tensor, sfreq: float, noise: Floats) -> Tensor:
        def tensor(values: np.ndarray) -> Tensor:
            return torch.from_numpy(values).to(signals.device)

        hertz, hop = frames.frequencies(sfreq), frames.hop_length(sfreq)
        spectra = frames.analyse(signals.cpu().numpy(), sfreq)
        features = gain_features(frames.density(spectra, sfreq) / noise, hertz)
        gains = self.gains(tensor(features)) @ tensor(gain_basis(hertz))
        pieces: Tensor = torch.fft.irfft(tensor(spectra) * gains) * tensor(frames.taper(hop))
        joined = pieces[..., :-1, hop:] + pieces[..., 1:, :hop]
        return joined.flatten(-2)[..., : signals.shape[-1]]

    def prepare(self, segments: Floats, sfreq: float) -> Batch:
        """Whiten the noise: Noise2Noise needs it independent between samples, and muscle is not."""
        spectra = frames.analyse(standardised(segments)[0].numpy(), sfreq)
        density = frames.density(spectra, sfreq)
        model = NoiseModel.for_spectra(frames.frequencies(sfreq), density)
        spectra /= np.sqrt(noise_density(density, model))
        signals, spread = standardised(frames.synthesise(spectra, segments.shape[-1]))
        noise = (1 / spread[..., None] ** 2 + TINY).astype(np.float32)
        return Batch(signals.to(self.first.weight.device), sfreq, noise)

    def on(self, batch: Batch) -> Callable[[Tensor], Tensor]:
        """The function that denoises this batch's signals or their halves."""
        noise = batch.noise
        if noise is None:
            raise TypeError("the batch must come from this network's prepare()")

        def denoise(signals: Tensor) -> Tensor:
            # A half has the same noise power in half the bandwidth.
            thinning = batch.signals.shape[-1] // signals.shape[-1]
            return self.forward(signals, batch.sfreq / thinning, noise * thinning)

        return denoise
