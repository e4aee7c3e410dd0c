"""The arms of the comparison: one path, with another signal or denoiser."""

from functools import lru_cache
from pathlib import Path

from sleepear.denoising.methods import find_denoiser
from sleepear.errors import SleepearError
from sleepear.io.manifest.schema import Manifest
from sleepear.io.manifest.settings import StudySettings
from sleepear.staging.models import bundle
from sleepear.staging.models.learning import Learning
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe


def arms_of(manifest: Manifest) -> tuple[str, ...]:
    """The arms to stage: they have a signal and, if the model is pinned, a bundle."""
    settings = manifest.settings
    arms = [
        arm.name
        for arm in settings.defined_arms
        if any(entry.signal_for(arm.feed) for entry in manifest.recordings)
    ]
    if not arms and not any(arm.hypnogram for arm in settings.defined_arms):
        raise SleepearError("No night has the signal that the study's arms need. Change `arms`.")
    if arms and settings.model is not None:
        arms = [arm for arm in arms if (settings.model / arm).is_dir()]
        if not arms:
            raise SleepearError(
                f"{settings.model} has no bundle for the study's arms. Set `model` to the models "
                "folder of an earlier run, as a path from the manifest's own folder."
            )
    return tuple(arms)


def recipe_of(arm: str, settings: StudySettings) -> Recipe:
    if settings.model is not None:
        recipe = pinned_model(settings.model / arm).recipe
        if settings.stager not in (None, recipe.stager):
            raise SleepearError(
                f'{settings.model / arm} was not trained with the stager "{settings.stager}". '
                "Remove `stager`, or remove `model` to train again."
            )
        return recipe
    defined, plain = settings.arm(arm), settings.preset == "paper"
    denoiser = find_denoiser(settings.denoiser_of(defined))
    return Recipe(denoiser, plain=plain, fused=defined.fused, stager=settings.stager)


def learning_of(settings: StudySettings) -> Learning:
    ours = settings.preset != "paper"
    return Learning(ours, ours, settings.class_weights, settings.seed)


def pinned_model(folder: Path) -> Model:
    index = folder / bundle.INDEX
    return _loaded(folder, index.read_bytes() if index.is_file() else b"")


@lru_cache(maxsize=8)
def _loaded(folder: Path, index: bytes) -> Model:
    # The index holds the hash of every part, so a worker that lives on notices a new bundle.
    return bundle.load_bundle(folder)
