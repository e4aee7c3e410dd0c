"""The one front end, which serves `score`, `run`, `review` and `denoise`.

weigh electrodes -> flag bad epochs -> condition -> worn? awake? -> cut into periods of sleep and
the stretches between -> for each part: estimate noise -> denoise
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sleepear.denoising.electrodes import WeighedMean, weigh_electrodes
from sleepear.denoising.methods import Denoiser, has_a_spectrum
from sleepear.denoising.spectral.band_spectra import BandSpectra
from sleepear.denoising.spectral.noise_estimate import NoiseEstimator, load_noise_estimator
from sleepear.dsp.conditioning import condition
from sleepear.dsp.epochs import epoch_count, epoch_edges
from sleepear.dsp.flat_and_clipped import without_dead_stretches
from sleepear.io.signals.electrodes import MeanOfElectrodes
from sleepear.recording import Floats, Recording
from sleepear.staging.days import days_of, excerpt
from sleepear.staging.quality import NO_EEG, buried_epochs, is_good, screen, without_epochs
from sleepear.staging.wakefulness import Wakefulness, WakeNetworks, load_wake_networks


class Conditioned(NamedTuple):
    """Samples without offset, drift and hum; each whole epoch's quality; and the spectra."""

    samples: Floats
    quality: tuple[str, ...]
    measured: BandSpectra


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The steps from a derivation to its denoised signal.

    Attributes
    ----------
    wake
        None to look for no periods of sleep. The parts are then days.
    weighs
        False to take the plain mean of the electrodes.
    blanks
        False to keep the samples of the epochs that cannot be staged.
    """

    estimator: NoiseEstimator = field(default_factory=load_noise_estimator)
    wake: WakeNetworks | None = field(default_factory=load_wake_networks)
    weighs: bool = True
    blanks: bool = True

    def weighed(self, recording: Recording) -> Recording:
        """The recording, in which the electrodes of a mean count by their noise."""
        has_an_epoch = epoch_count(recording.duration) > 0
        if self.weighs and has_an_epoch and isinstance(recording, MeanOfElectrodes):
            return weigh_electrodes(recording, self.wake.find_eeg if self.wake else None)
        return recording

    def conditioned(self, recording: Recording) -> Conditioned:
        samples, quality = screen(recording)
        if not self.blanks:
            samples = without_dead_stretches(recording)
        samples = condition(samples, recording.sfreq)
        return Conditioned(samples, quality, BandSpectra.of_signal(samples, recording.sfreq))

    def parts(self, recording: Recording) -> Iterator["ChannelAnalysis"]:
        """The parts that are each denoised and staged by themselves, in their order."""
        recording = self.weighed(recording)
        if self.wake is None or not epoch_count(recording.duration):
            return (ChannelAnalysis(day, self) for _, day in days_of(recording))
        return self._by_period(recording, self.wake)

    def denoised(self, recording: Recording, denoiser: Denoiser, preserve: str) -> Floats:
        """All of the recording, conditioned and denoised."""
        return np.concatenate([part.denoised(denoiser, preserve) for part in self.parts(recording)])

    def _by_period(self, recording: Recording, wake: WakeNetworks) -> Iterator["ChannelAnalysis"]:
        # Only one day is held at a time, so those of a longer recording are conditioned twice.
        spans, days = zip(*days_of(recording), strict=True)
        day_at = lru_cache(1)(lambda index: self.conditioned(days[index]))
        qualities, spectra = zip(*(day_at(index)[1:] for index in range(len(days))), strict=True)
        quality, measured = sum(qualities, ()), BandSpectra.in_sequence(spectra)
        found = wake(measured)[: len(quality)]
        edges = epoch_edges(len(quality), recording.sfreq)
        edges[-1] = len(recording.samples)

        for epochs, is_period in wake.rule.parts(found.asleep):
            first, end = edges[epochs.start], edges[epochs.stop]
            pieces = [
                day_at(index).samples[max(first - edges[day.start], 0) : end - edges[day.start]]
                for index, day in enumerate(spans)
                if day.start < epochs.stop and epochs.start < day.stop
            ]
            samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            # The last part has the spectrum of a last, partial epoch too.
            rows = slice(epochs.start, epochs.stop if epochs.stop < len(quality) else None)
            own = Conditioned(samples, quality[epochs], measured[rows])
            yield ChannelAnalysis(excerpt(recording, epochs), self, own, found[epochs], is_period)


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
    wakefulness
        None if no periods of sleep were looked for.
    is_period
        False for a stretch between periods of sleep.
    """

    def __init__(
        self,
        recording: Recording,
        front_end: FrontEnd | None = None,
        conditioned: Conditioned | None = None,
        wakefulness: Wakefulness | None = None,
        is_period: bool = True,
    ) -> None:
        front_end = front_end or FrontEnd()
        self.channel, self.sfreq = recording.channel, recording.sfreq
        self.weighing = recording.weighing if isinstance(recording, WeighedMean) else None
        self.wakefulness, self.is_period = wakefulness, is_period
        self.samples, quality, measured = conditioned or front_end.conditioned(recording)
        if wakefulness and front_end.blanks:
            quality = without_epochs(
                self.samples, self.sfreq, quality, {NO_EEG: wakefulness.no_eeg}
            )
            measured = measured.without(np.flatnonzero(wakefulness.no_eeg))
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
