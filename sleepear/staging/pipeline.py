"""The way of one night, which `score` and every arm of `run` take.

weigh electrodes -> flag bad epochs -> condition -> denoise -> features -> classify -> smooth
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Protocol

import numpy as np
import pandas as pd

from sleepear.denoising.electrodes import Weighing, weigh_electrodes
from sleepear.denoising.methods import Denoiser
from sleepear.denoising.spectral.band_spectra import BandSpectra, pooled
from sleepear.denoising.spectral.noise_estimate import (
    NoiseEstimator,
    load_noise_estimator,
)
from sleepear.dsp.conditioning import condition
from sleepear.hypnogram import GOOD_QUALITY, STAGES, Hypnogram
from sleepear.io.signals.electrodes import MeanOfElectrodes
from sleepear.notes import notes_of
from sleepear.recording import Floats, Mask, Recording
from sleepear.staging.days import days_of
from sleepear.staging.features.band_features import (
    RHYTHM_BANDS,
    calm_power,
    denoised_band_features,
    without_night_features,
)
from sleepear.staging.features.night_features import (
    UNKNOWN_PERSON,
    NightFeatures,
    Person,
    night_features,
    no_features,
)
from sleepear.staging.features.removed_noise import REMOVED_BANDS, removed_noise_features
from sleepear.staging.features.template import FINE_BANDS, equalised, template_gains
from sleepear.staging.features.yasa import to_epochs, yasa_features
from sleepear.staging.front_end_v1.analysis import ChannelAnalysisV1
from sleepear.staging.joining import Analysed, days_as_one, derivations_as_one
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.models.stagers import StagerInput, blend
from sleepear.staging.quality import buried_epochs, noise_level_db, screen, without_epochs
from sleepear.staging.signal_preview import SignalPreview, signal_preview, with_noise

_NO_DENOISER = Denoiser("none")
_LISTENER = "(listener)"  # the name of its recipe among the arms


class Listener(Protocol):
    """Is shown each day of each derivation as its `recipe` analyses it, to measure more in it."""

    recipe: Recipe

    def hear(self, channel: str, analysis: "ChannelAnalysis", features: NightFeatures) -> None: ...


def stage_night(
    derivations: Iterable[Recording],
    model: Model,
    person: Person = UNKNOWN_PERSON,
    start: datetime | None = None,
    *,
    preview: bool = False,
    listener: Listener | None = None,
) -> tuple[Hypnogram, SignalPreview | None]:
    """The hypnogram and, if asked for, what a report shows of the signal."""
    found = analyse_night(
        derivations, {"": model.recipe}, person, "" if preview else None, listener
    )
    return model.stage(found.features[""], start), found.preview


def analyse_night(
    derivations: Iterable[Recording],
    recipes: Mapping[str, Recipe],
    person: Person,
    previewed: str | None,
    listener: Listener | None = None,
) -> Analysed:
    """Each arm's features, and the arm `previewed` in the derivation with most usable epochs."""
    by_front_end: dict[str, dict[str, Recipe]] = {}
    if listener:
        recipes = {**recipes, _LISTENER: listener.recipe}
    for arm, recipe in recipes.items():
        by_front_end.setdefault(recipe.front_end, {})[arm] = recipe
    found: list[tuple[str, list[Analysed]]] = []
    for recording in derivations:
        parts = [
            _analysed(recording, each, person, previewed, listener)
            for each in by_front_end.values()
        ]
        found.append((recording.channel, parts))
        del recording  # or it would still be held while the next is read
    return derivations_as_one(found)


def _analysed(
    recording: Recording,
    recipes: Mapping[str, Recipe],
    person: Person,
    previewed: str | None,
    listener: Listener | None,
) -> Analysed:
    """One derivation by recipes that share their front end, a day at a time."""
    shared, weighing = next(iter(recipes.values())), None
    if isinstance(recording, MeanOfElectrodes) and shared.estimator and not shared.plain:
        recording, weighing = weigh_electrodes(recording)
    days = []
    for epochs, day in days_of(recording):
        analysis = (
            ChannelAnalysis(day, person, shared.estimator, weighing and weighing[epochs])
            if shared.estimator
            else ChannelAnalysisV1(day, person)
        )
        features = {arm: analysis.features(recipe) for arm, recipe in recipes.items()}
        if listener and _LISTENER in recipes and isinstance(analysis, ChannelAnalysis):
            listener.hear(day.channel, analysis, features[_LISTENER])
        shown = (
            analysis.preview(recipes[arm], features[arm], day.channel)
            for arm in recipes
            if arm == previewed
        )
        days.append(Analysed(features, next(shown, None)))
        del analysis
    return days_as_one(days, notes_of(recording))


class ChannelAnalysis:
    """One day of one derivation. What several recipes need is computed once.

    `samples` is the conditioned signal, and `spectra` holds the EEG and the noise of each epoch.
    """

    def __init__(
        self,
        recording: Recording,
        person: Person = UNKNOWN_PERSON,
        estimator: NoiseEstimator | None = None,
        weighing: Weighing | None = None,
    ) -> None:
        self.sfreq, self.person, self.weighing = recording.sfreq, person, weighing
        samples, self.quality = screen(recording)
        self.samples = condition(samples, self.sfreq)
        measured = BandSpectra.of_signal(self.samples, self.sfreq)
        self.spectra = (estimator or load_noise_estimator())(measured)
        if weighing:
            self.spectra = self.spectra.with_at_least(weighing.least_noise)
        unusable = {"missing": ~measured.has_signal, "noise": buried_epochs(self.spectra)}
        self.quality = without_epochs(self.samples, self.sfreq, self.quality, unusable)
        self.usable: Mask = np.array([each == GOOD_QUALITY for each in self.quality], bool)
        self._usable_spectra = self.spectra[: len(self.quality)][self.usable]
        self._denoised: dict[tuple[str, bool], Floats] = {}
        self._tables: dict[str, tuple[pd.DataFrame, Floats]] = {}

    def denoised(self, recipe: Recipe) -> Floats:
        """The signal that is staged. It is `samples` itself if nothing was taken out."""
        denoiser = recipe.denoiser
        if denoiser.name == "none":
            return self.samples
        if (key := (denoiser.identity, recipe.plain)) not in self._denoised:
            self._denoised[key] = (
                denoiser.waveform(self.samples, self.sfreq)
                if recipe.plain
                else denoiser.power(self.samples, self.sfreq, self.spectra)
            )
        return self._denoised[key]

    def features(self, recipe: Recipe) -> NightFeatures:
        if not self.usable.any():
            return no_features(self.quality)
        table, prior = self._table(recipe)
        spectra = self._usable_spectra
        if recipe.fused:
            raw = self._table(replace(recipe, denoiser=_NO_DENOISER, stager=None))[0]
            table = pd.concat([table, raw.add_prefix("raw_"), self._removed(recipe)], axis=1)
        levels = pooled(spectra.measured.quiet, RHYTHM_BANDS)
        found = night_features(table, prior, levels, self.quality, self.person)
        return replace(found, noise_db=noise_level_db(spectra))

    def _table(self, recipe: Recipe) -> tuple[pd.DataFrame, Floats]:
        """The features and the pretrained log-probabilities of the usable epochs."""
        key = replace(recipe, fused=False).identity
        if key not in self._tables:
            epochs = to_epochs(self.denoised(recipe), self.sfreq, len(self.quality))
            if recipe.plain:
                table = yasa_features(epochs, self.usable)[self.usable]
                self._tables[key] = table, np.zeros((len(table), len(STAGES)))
            else:
                self._tables[key] = self._pretrained(epochs, recipe)
        return self._tables[key]

    def _pretrained(self, epochs: Floats, recipe: Recipe) -> tuple[pd.DataFrame, Floats]:
        usable, spectra = self.usable, self._usable_spectra
        noise_db = spectra.lift_db(RHYTHM_BANDS)
        if recipe.denoiser.name == "none":
            spectra = spectra.with_noise_left_in()

        # Our own classifier goes first: it does not care for the gain or the site.
        bands = denoised_band_features(spectra, usable)
        from_bands = recipe.prior.band_logits(bands)

        # The others learned from the scalp, and are given a signal with its spectrum.
        if recipe.template:
            power = pooled(calm_power(spectra), FINE_BANDS)
            epochs = equalised(
                epochs, template_gains(power, np.exp(from_bands), recipe.prior.templates)
            )
        table = yasa_features(epochs, usable)[usable]
        seen = StagerInput(epochs[usable], table, self.person, from_bands, noise_db)

        # Skewness changes its sign with the electrodes, and would mislead a lab's classifier.
        table = table.drop(columns=table.filter(like="skew").columns)
        return table.join(without_night_features(bands)), blend(seen, recipe.stager)

    def _removed(self, recipe: Recipe) -> pd.DataFrame:
        """Of the least-squares output, which takes out the sleeper's own muscle too."""
        kept = self.denoised(replace(recipe, plain=True))
        quiet = np.nan_to_num(self._usable_spectra.measured.quiet)
        typical = np.median(pooled(quiet, REMOVED_BANDS), axis=0)
        return removed_noise_features(self.samples - kept, self.sfreq, typical, self.usable)

    def preview(self, recipe: Recipe, features: NightFeatures, channel: str) -> SignalPreview:
        """What a report shows of this channel."""
        staged = self.denoised(recipe) if self.usable.any() else self.samples
        denoised = None if staged is self.samples else staged
        conditioned = Recording(self.samples, self.sfreq, channel=channel)
        shown = signal_preview(conditioned, denoised, recipe.denoiser.name, self.usable, features)
        return with_noise(shown, self.spectra, self.weighing)
