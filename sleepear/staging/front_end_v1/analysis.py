"""A channel's features and pretrained probabilities, as a bundle of format 1 learned them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from sleepear.denoising.methods import Denoiser
from sleepear.dsp import frames
from sleepear.dsp.conditioning import condition
from sleepear.dsp.frames import TINY
from sleepear.hypnogram import STAGES
from sleepear.recording import Floats, Recording
from sleepear.staging.features.band_features import band_features, without_night_features
from sleepear.staging.features.night_features import (
    NightFeatures,
    Person,
    night_features,
    no_features,
)
from sleepear.staging.features.removed_noise import REMOVED_BANDS, removed_noise_features
from sleepear.staging.features.template import equalised, template_gains
from sleepear.staging.features.yasa import SFREQ, to_epochs, yasa_features
from sleepear.staging.front_end_v1.band_powers import EpochSpectra, band_powers, epoch_spectra
from sleepear.staging.front_end_v1.quality import loose_epochs, signal_notes
from sleepear.staging.models.ramped_blend import RAMPED_BLENDS, RampedBlend
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.models.yasa_stager import unsigned_yasa_logits
from sleepear.staging.quality import is_good, screen, without_epochs

RHYTHM_BANDS = np.array([(0.5, 3.5), (3.5, 7.5), (7.5, 12.5), (12.5, 29.5), (29.5, 39.5)])
_EDGES = np.array([0.5, 1.5, 2.5, 4.5, 6.5, 8.5, 11.5, 15.5, 21.5, 29.5, 39.5])
FINE_BANDS = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)


class PartV1:
    """A screened and conditioned channel. What several recipes need is computed once."""

    def __init__(self, recording: Recording, person: Person) -> None:
        self.sfreq, self.person = recording.sfreq, person
        samples, self.quality = screen(recording)
        self.samples = condition(samples, self.sfreq)
        self.channel, self.usable = recording.channel, is_good(self.quality)
        self._denoised: dict[str, Floats] = {}
        self._tables: dict[str, tuple[pd.DataFrame, Floats]] = {}
        if self.usable.any() and (rows := loose_epochs(self.spectra)).any():
            loose = np.zeros_like(self.usable)
            loose[self.usable] = rows
            self.quality = without_epochs(self.samples, self.sfreq, self.quality, {"noise": loose})
            self.usable = is_good(self.quality)
            del self.spectra

    @cached_property
    def spectra(self) -> EpochSpectra:
        return epoch_spectra(self.samples, self.sfreq, self.usable, with_noise=True)

    def denoised(self, denoiser: Denoiser) -> Floats:
        if denoiser.name == "none":
            return self.samples
        if denoiser.identity not in self._denoised:
            self._denoised[denoiser.identity] = denoiser.waveform(self.samples, self.sfreq)
        return self._denoised[denoiser.identity]

    def is_staged_denoised(self, recipe: Recipe) -> bool:
        # All that iPSD finds in a night without lasting noise is the muscle tone that marks wake.
        if _restores_power(recipe.denoiser) and not recipe.plain:
            return self.spectra.is_noisy
        return recipe.denoiser.name != "none"

    def features(self, recipe: Recipe) -> NightFeatures:
        if not self.usable.any():
            return no_features(self.quality)
        table, prior = self._table(recipe)
        if recipe.fused:
            raw = self._table(replace(recipe, denoiser=Denoiser("none")))[0]
            removed = self.samples - self.denoised(recipe.denoiser)
            typical = np.median(self._in_bands(REMOVED_BANDS), axis=0)
            extra = removed_noise_features(removed, self.sfreq, typical, self.usable)
            table = pd.concat([table, raw.add_prefix("raw_"), extra], axis=1)
        levels = self._in_bands(RHYTHM_BANDS)
        found = night_features(table, prior, levels, self.quality, self.person)
        return replace(found, notes=signal_notes(self.spectra))

    def _in_bands(self, bands: Floats) -> Floats:
        return self.spectra.total @ frames.band_means(self.spectra.hertz, bands)

    def staged_signal(self, recipe: Recipe) -> Floats:
        """The signal that is staged. It is `samples` itself if nothing is taken out."""
        was_denoised = self.usable.any() and self.is_staged_denoised(recipe)
        return self.denoised(recipe.denoiser) if was_denoised else self.samples

    def _table(self, recipe: Recipe) -> tuple[pd.DataFrame, Floats]:
        """The features and the prior of the usable epochs."""
        denoiser = recipe.denoiser if self.is_staged_denoised(recipe) else Denoiser("none")
        recipe = replace(recipe, denoiser=denoiser, fused=False)
        key = recipe.identity
        if key not in self._tables:
            epochs = to_epochs(self.denoised(denoiser), self.sfreq, len(self.usable))
            if recipe.plain:
                table = yasa_features(epochs, self.usable)[self.usable]
                self._tables[key] = table, np.zeros((len(table), len(STAGES)))
            else:
                self._tables[key] = self._with_prior(epochs, recipe)
        return self._tables[key]

    def _with_prior(self, epochs: Floats, recipe: Recipe) -> tuple[pd.DataFrame, Floats]:
        denoiser, prior, usable = recipe.denoiser, recipe.prior, self.usable
        if _restores_power(denoiser):
            spectra = self.spectra
        elif denoiser.name == "none":
            spectra = self.spectra.with_noise_left_in()
        else:
            spectra = epoch_spectra(self.denoised(denoiser), self.sfreq, usable, with_noise=False)
        bands = band_powers(spectra, RHYTHM_BANDS)
        uncertainty = bands.error / (bands.error + np.median(bands.power, axis=0))
        rhythms = band_features(bands.power, uncertainty, usable)
        from_rhythms = prior.band_logits(rhythms)

        power = band_powers(spectra, FINE_BANDS).power
        gains = np.zeros((len(usable), len(FINE_BANDS)))
        if _restores_power(denoiser):
            gains[usable] = restoring_gains(epochs[usable], power)
        gains += template_gains(power, np.exp(from_rhythms), prior.templates, FINE_BANDS)
        features = yasa_features(equalised(epochs, gains, FINE_BANDS), usable)[usable]
        from_yasa = unsigned_yasa_logits(features, self.person)
        blended = _blended(from_yasa, from_rhythms, rhythms.beta_doubt.to_numpy(), RAMPED_BLENDS[1])
        features = features.drop(columns=features.filter(like="skew").columns)
        return features.join(without_night_features(rhythms)), blended


def _restores_power(denoiser: Denoiser) -> bool:
    return denoiser.name.startswith("ipsd")


def restoring_gains(epochs: Floats, power: Floats) -> Floats:
    """The gains in dB, as (epochs, fine bands), that give each epoch the stated power."""
    density = frames.density(frames.analyse(epochs, SFREQ), SFREQ)[:, 1:-1].mean(axis=1)
    present = density @ frames.band_means(frames.frequencies(SFREQ), FINE_BANDS)
    gains: Floats = 10 * np.log10(power / (present + TINY))
    return gains


def _blended(yasa: Floats, rhythms: Floats, buried: Floats, blend: RampedBlend) -> Floats:
    """Log-probabilities from both. `buried`, 0 to 1, is how far noise buries each epoch's beta."""
    weight = blend.suits_yasa(rhythms) * np.interp(buried, (0, 1), blend.yasa_weights)
    weight = np.maximum(weight, blend.least_yasa_weight)
    blended: Floats = special.log_softmax(rhythms + weight[:, None] * (yasa - rhythms), axis=1)
    return blended
