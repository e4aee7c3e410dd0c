"""A channel's features and pretrained probabilities, as a bundle of format 1 learned them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from sleepear.denoising.methods import Denoiser
from sleepear.dsp import frames
from sleepear.dsp.conditioning import condition
from sleepear.dsp.epochs import epoch_edges
from sleepear.dsp.frames import TINY
from sleepear.hypnogram import GOOD_QUALITY, STAGES, Stage
from sleepear.recording import Floats, Mask, Recording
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
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.models.yasa_stager import unsigned_yasa_logits
from sleepear.staging.quality import screen
from sleepear.staging.signal_preview import SignalPreview, signal_preview

RHYTHM_BANDS = np.array([(0.5, 3.5), (3.5, 7.5), (7.5, 12.5), (12.5, 29.5), (29.5, 39.5)])
_EDGES = np.array([0.5, 1.5, 2.5, 4.5, 6.5, 8.5, 11.5, 15.5, 21.5, 29.5, 39.5])
FINE_BANDS = np.stack([_EDGES[:-1], _EDGES[1:]], axis=1)
# YASA scales its features over the night, which needs hours of it and more than one stage.
_WHOLE_NIGHT_EPOCHS, _WHOLE_NIGHT_SLEEP_SHARE = (20, 240), (0.15, 0.35)
_YASA_WEIGHT_CLEAN, _YASA_WEIGHT_BURIED, _YASA_WEIGHT_LEAST = 0.7, 0.4, 0.2


class ChannelAnalysisV1:
    """A screened and conditioned channel. What several recipes need is computed once."""

    def __init__(self, recording: Recording, person: Person) -> None:
        self.sfreq, self.person = recording.sfreq, person
        samples, self.quality = screen(recording)
        self.samples = condition(samples, self.sfreq)
        self.usable: Mask = np.array([each == GOOD_QUALITY for each in self.quality])
        self._denoised: dict[str, Floats] = {}
        self._tables: dict[str, tuple[pd.DataFrame, Floats]] = {}
        if self.usable.any():
            self._drop_loose_epochs()

    def _drop_loose_epochs(self) -> None:
        loose = np.flatnonzero(self.usable)[loose_epochs(self.spectra)]
        if len(loose):
            self.usable[loose] = False
            reasons, edges = list(self.quality), epoch_edges(len(self.usable), self.sfreq)
            for epoch in loose:
                reasons[epoch] = "noise"
                self.samples[edges[epoch] : edges[epoch + 1]] = np.nan
            self.quality = tuple(reasons)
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

    def preview(self, recipe: Recipe, features: NightFeatures, channel: str) -> SignalPreview:
        """What a report shows of this channel. Nothing is denoised for its sake."""
        was_denoised = len(features.epochs) and self.is_staged_denoised(recipe)
        denoised = self.denoised(recipe.denoiser) if was_denoised else None
        signals = Recording(self.samples, self.sfreq, channel=channel)
        return signal_preview(signals, denoised, recipe.denoiser.name, self.usable, features)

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
        doubt = bands.error / (bands.error + np.median(bands.power, axis=0))
        rhythms = band_features(bands.power, doubt, usable)
        from_rhythms = prior.band_logits(rhythms)

        power = band_powers(spectra, FINE_BANDS).power
        gains = np.zeros((len(usable), len(FINE_BANDS)))
        if _restores_power(denoiser):
            gains[usable] = restoring_gains(epochs[usable], power)
        if recipe.template:
            gains += template_gains(power, np.exp(from_rhythms), prior.templates, FINE_BANDS)
        features = yasa_features(equalised(epochs, gains, FINE_BANDS), usable)[usable]
        from_yasa = unsigned_yasa_logits(features, self.person)
        blended = blend(from_yasa, from_rhythms, rhythms.beta_doubt.to_numpy())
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


def blend(yasa: Floats, rhythms: Floats, doubt: Floats) -> Floats:
    """Log-probabilities from both. `doubt`, 0 to 1, is how far noise buries each epoch's beta."""
    asleep = np.mean(rhythms.argmax(axis=1) != STAGES.index(Stage.W))
    whole_night = np.interp(len(rhythms), _WHOLE_NIGHT_EPOCHS, (0, 1))
    whole_night *= np.interp(asleep, _WHOLE_NIGHT_SLEEP_SHARE, (0, 1))
    weight = whole_night * np.interp(doubt, (0, 1), (_YASA_WEIGHT_CLEAN, _YASA_WEIGHT_BURIED))
    weight = np.maximum(weight, _YASA_WEIGHT_LEAST)
    blended: Floats = special.log_softmax(rhythms + weight[:, None] * (yasa - rhythms), axis=1)
    return blended
