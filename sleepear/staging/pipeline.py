"""The way of one channel from its samples to its features, shared by every arm."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sleepear.denoising.methods import Denoiser
from sleepear.dsp import frames
from sleepear.dsp.conditioning import condition
from sleepear.dsp.epochs import epoch_edges
from sleepear.hypnogram import GOOD_QUALITY, STAGES
from sleepear.recording import Floats, Mask, Recording
from sleepear.staging.days import days_of, features_in_sequence
from sleepear.staging.features.band_features import (
    RHYTHM_BANDS,
    band_features,
    without_night_features,
)
from sleepear.staging.features.band_powers import EpochSpectra, band_powers, epoch_spectra
from sleepear.staging.features.night_features import NightFeatures, joined, no_features
from sleepear.staging.features.removed_noise import removed_noise_features
from sleepear.staging.features.template import (
    FINE_BANDS,
    equalised,
    restoring_gains,
    template_gains,
)
from sleepear.staging.features.yasa import to_epochs, yasa_features
from sleepear.staging.models.prior import (
    UNKNOWN_PERSON,
    Person,
    blend,
    unsigned_yasa_logits,
)
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.quality import loose_epochs, screen, signal_notes
from sleepear.staging.signal_preview import SignalPreview, previews_in_sequence, signal_preview


def analyse_night(
    derivations: Iterable[Recording],
    recipes: Mapping[str, Recipe],
    person: Person,
    previewed: str | None,
) -> tuple[dict[str, NightFeatures], SignalPreview | None]:
    """Each arm's features, and the arm `previewed` in the derivation with most usable epochs."""
    found: dict[str, list[NightFeatures]] = {arm: [] for arm in recipes}
    names, previews = [], []
    for recording in derivations:
        names.append(recording.channel)
        days = [_analysed(day, recipes, person, previewed) for day in days_of(recording)]
        for arm in recipes:
            features = features_in_sequence([day[arm] for day, _ in days])
            found[arm].append(replace(features, notes=recording.notes + features.notes))
        if previewed is not None:
            preview = previews_in_sequence([preview for _, preview in days if preview])
            previews.append((len(found[previewed][-1].epochs), preview))
        del recording  # or it would still be held while the next is read
    best = max(previews, key=lambda each: each[0])[1] if previews else None
    return {arm: joined(_with_dead_noted(each, names)) for arm, each in found.items()}, best


def _analysed(
    day: Recording, recipes: Mapping[str, Recipe], person: Person, previewed: str | None
) -> tuple[dict[str, NightFeatures], SignalPreview | None]:
    analysis = ChannelAnalysis(day, person)
    found = {arm: analysis.features(recipe) for arm, recipe in recipes.items()}
    if previewed is None:
        return found, None
    return found, analysis.preview(recipes[previewed], found[previewed], day.channel)


class ChannelAnalysis:
    """A screened and conditioned channel. What several recipes need is computed once."""

    def __init__(self, recording: Recording, person: Person = UNKNOWN_PERSON) -> None:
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
            self._denoised[denoiser.identity] = denoiser(self.samples, self.sfreq)
        return self._denoised[denoiser.identity]

    def is_staged_denoised(self, recipe: Recipe) -> bool:
        # All that iPSD finds in a night without lasting noise is the muscle tone that marks wake.
        if recipe.denoiser.estimates_noise and not recipe.plain:
            return self.spectra.is_noisy
        return recipe.denoiser.name != "none"

    def features(self, recipe: Recipe) -> NightFeatures:
        if not self.usable.any():
            return no_features(self.quality)
        table, prior = self._table(recipe)
        if recipe.fused:
            raw = self._table(replace(recipe, denoiser=Denoiser("none")))[0]
            removed = self.samples - self.denoised(recipe.denoiser)
            extra = removed_noise_features(removed, self.sfreq, self.spectra, self.usable)
            table = pd.concat([table, raw.add_prefix("raw_"), extra], axis=1)
        age, male = (np.nan if value is None else float(value) for value in self.person)
        table = pd.concat([table, pd.DataFrame({"age": age, "male": male}, table.index)], axis=1)
        levels = self.spectra.total @ frames.band_means(self.spectra.hertz, RHYTHM_BANDS)
        return NightFeatures(
            names=tuple(table.columns),
            values=table.to_numpy(np.float32),
            epochs=np.flatnonzero(self.usable),
            prior=prior.astype(np.float32),
            levels=10 * np.log10(np.median(levels, axis=0)),
            quality=self.quality,
            notes=signal_notes(self.spectra),
        )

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
        if denoiser.estimates_noise:
            spectra = self.spectra
        elif denoiser.name == "none":
            spectra = self.spectra.with_noise_left_in()
        else:
            spectra = epoch_spectra(self.denoised(denoiser), self.sfreq, usable, with_noise=False)
        rhythms = band_features(band_powers(spectra, RHYTHM_BANDS), usable)
        from_rhythms = prior.rhythm_logits(rhythms)

        power = band_powers(spectra, FINE_BANDS).power
        gains = np.zeros((len(usable), len(FINE_BANDS)))
        if denoiser.estimates_noise:
            gains[usable] = restoring_gains(epochs[usable], power)
        if recipe.template:
            gains += template_gains(power, np.exp(from_rhythms), prior.templates)
        features = yasa_features(equalised(epochs, gains), usable)[usable]
        from_yasa = unsigned_yasa_logits(features, self.person)
        blended = blend(from_yasa, from_rhythms, rhythms.beta_doubt.to_numpy())
        features = features.drop(columns=features.filter(like="skew").columns)
        return features.join(without_night_features(rhythms)), blended


def _with_dead_noted(derivations: list[NightFeatures], names: list[str]) -> list[NightFeatures]:
    best = max(len(each.epochs) for each in derivations)
    return [
        replace(each, notes=(*each.notes, f'"{name}" is usable in {len(each.epochs)} epochs only.'))
        if len(each.epochs) < best / 2
        else each
        for each, name in zip(derivations, names, strict=True)
    ]
