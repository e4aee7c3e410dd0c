"""Score single recordings."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from sleepear.denoising.methods import find_denoiser
from sleepear.dsp.epochs import check_stageable
from sleepear.errors import SleepearError
from sleepear.hypnogram import Hypnogram
from sleepear.io.manifest.settings import known_sex
from sleepear.io.signals.reading import PathOrRaw, check_channel, read_recording
from sleepear.staging.models.bundle import load_bundle
from sleepear.staging.models.model import SIMULATED_MODEL, Model
from sleepear.staging.models.prior import person_of
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.pipeline import analyse_night
from sleepear.staging.signal_preview import SignalPreview


def score(
    path_or_mne_raw: PathOrRaw,
    channel: str | Sequence[str] | None = None,
    *,
    model: str | PathLike[str] | None = None,
    denoiser: str | PathLike[str] | None = None,
    unit: str | None = None,
    age: float | None = None,
    sex: str | None = None,
) -> Hypnogram:
    """Stage one recording.

    Parameters
    ----------
    path_or_mne_raw
        A file or an MNE ``Raw``, as for `read_recording`. Over 30 h are scored day by day.
    channel
        A label or a derivation, as for `read_recording`, or several: each epoch is then staged
        from those that are alive in it.
    model
        A bundle from `run_study`, which brings its own denoiser. By default, the pretrained
        classifier.
    denoiser
        As for `denoise`; ``ipsd`` by default.
    unit
        ``uV``, ``mV``, ``V`` or ``nV``, in place of the unit that the file states.
    age, sex
        Years, and ``female`` or ``male``. The pretrained classifier uses them if both are given.

    Returns
    -------
    Hypnogram
        With probabilities. Read its `notes`: they hold every warning about the night.
    """
    return score_with_preview(
        path_or_mne_raw,
        channel,
        model=model,
        denoiser=denoiser,
        unit=unit,
        age=age,
        sex=sex,
        preview=False,
    )[0]


def score_with_preview(
    path_or_mne_raw: PathOrRaw,
    channel: str | Sequence[str] | None = None,
    *,
    model: str | PathLike[str] | None = None,
    denoiser: str | PathLike[str] | None = None,
    unit: str | None = None,
    age: float | None = None,
    sex: str | None = None,
    preview: bool = True,
) -> tuple[Hypnogram, SignalPreview | None]:
    """`score`, and what a report shows of the signal unless `preview` is false."""
    if age is not None and not 0 < age < 120:
        raise SleepearError(f"An age of {age} cannot be right. Give it in years.")
    person = person_of(age, None if sex is None else known_sex(sex))
    named: list[str | None] = [channel] if isinstance(channel, str) else list(channel or ())
    channels = list(dict.fromkeys(named)) or [None]
    for each in channels:
        selection = check_channel(path_or_mne_raw, each, unit)
        check_stageable(str(selection.source.path), selection.sfreq, selection.source.duration)
    stager = choose_model(model, denoiser)
    derivations = (read_recording(path_or_mne_raw, each, unit=unit) for each in channels)
    found, seen = analyse_night(derivations, {"": stager.recipe}, person, "" if preview else None)
    staged = stager.stage(found[""], selection.source.start)
    if model is None and (age is None) != (sex is None):
        staged = replace(staged, notes=(*staged.notes, "Age and sex count only together."))
    if stager.learned_from_simulation:
        staged = replace(staged, notes=(*staged.notes, SIMULATED_MODEL))
    return staged, seen


def choose_model(bundle: str | PathLike[str] | None, denoiser: str | PathLike[str] | None) -> Model:
    if bundle is None:
        return Model(Recipe(find_denoiser(denoiser or "ipsd")))
    model = load_bundle(Path(bundle))
    own = model.recipe.denoiser
    if denoiser and denoiser != own.name and find_denoiser(denoiser).identity != own.identity:
        raise SleepearError(
            f'{bundle} was trained with its own denoiser, "{own.name}". Leave out --denoiser.'
        )
    return model
