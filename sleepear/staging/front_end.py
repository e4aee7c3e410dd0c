"""The one front end, which serves `score`, `run`, `review` and `denoise`.

weigh electrodes -> flag bad epochs -> condition -> estimate noise -> denoise
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sleepear.denoising.electrodes import WeighedMean, weigh_electrodes
from sleepear.denoising.methods import Denoiser, has_a_spectrum
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.denoising.spectral.noise_estimate import NoiseEstimator, load_noise_estimator
from sleepear.dsp.conditioning import condition
from sleepear.dsp.epochs import epoch_count
from sleepear.dsp.flat_and_clipped import without_dead_stretches
from sleepear.io.signals.electrodes import MeanOfElectrodes
from sleepear.recording import Floats, Recording
from sleepear.staging.days import days_of
from sleepear.staging.quality import buried_epochs, is_good, screen, without_epochs


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The steps from a derivation to its denoised signal.

    Attributes
    ----------
    weighs
        False to take the plain mean of the electrodes.
    blanks
        False to keep the samples of the epochs that cannot be staged.
    """

    estimator: NoiseEstimator = field(default_factory=load_noise_estimator)
    weighs: bool = True
    blanks: bool = True

    def weighed(self, recording: Recording) -> Recording:
        """The recording, in which the electrodes of a mean count by their noise."""
        if (
            self.weighs
            and isinstance(recording, MeanOfElectrodes)
            and epoch_count(recording.duration)
        ):
            return weigh_electrodes(recording)
        return recording

    def parts(self, recording: Recording) -> Iterator["ChannelAnalysis"]:
        """The parts that are each denoised and staged by themselves, in their order."""
        for _, day in days_of(self.weighed(recording)):
            yield ChannelAnalysis(day, self)

    def denoised(self, recording: Recording, denoiser: Denoiser, preserve: str) -> Floats:
        """All of the recording, conditioned and denoised."""
        return np.concatenate([part.denoised(denoiser, preserve) for part in self.parts(recording)])


class ChannelAnalysis:
    """One part of one derivation, behind the front end.

    Attributes
    ----------
    samples
        The conditioned signal.
    spectra
        The EEG and the noise of each epoch.
    quality, usable
        For each whole epoch, ``ok`` or why it cannot be staged; and whether it can.
    """

    def __init__(self, recording: Recording, front_end: FrontEnd | None = None) -> None:
        front_end = front_end or FrontEnd()
        self.channel, self.sfreq = recording.channel, recording.sfreq
        self.weighing = recording.weighing if isinstance(recording, WeighedMean) else None
        samples, quality = screen(recording)
        if not front_end.blanks:
            samples = without_dead_stretches(recording)
        self.samples = condition(samples, self.sfreq)
        measured = BandSpectra.of_signal(self.samples, self.sfreq)
        self.spectra = front_end.estimator(measured)
        if self.weighing:
            self.spectra = self.spectra.with_at_least(self.weighing.least_noise)
        if front_end.blanks:
            lost = {"missing": ~measured.has_signal, "noise": buried_epochs(self.spectra)}
            quality = without_epochs(self.samples, self.sfreq, quality, lost)
        self.quality, self.usable = quality, is_good(quality)
        self._denoised: dict[tuple[str, str], Floats] = {}

    def denoised(self, denoiser: Denoiser, preserve: str) -> Floats:
        """The signal without its noise; `samples` itself if nothing was taken out.

        `preserve` is ``power``, ``waveform``, or ``plain``: the waveform as the paper finds it,
        with no noise estimate.
        """
        if denoiser.name == "none" or not has_a_spectrum(self.samples, self.sfreq):
            return self.samples
        if (key := (denoiser.identity, preserve)) not in self._denoised:
            if preserve == "power":
                found = denoiser.power(self.samples, self.sfreq, self.spectra)
            else:
                estimate = None if preserve == "plain" else self.spectra
                found = denoiser.waveform(self.samples, self.sfreq, estimate)
            self._denoised[key] = found
        return self._denoised[key]
