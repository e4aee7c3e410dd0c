"""The files of a participant's or a single night's report, as relative paths and contents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sleepear.evaluation.results import NightResult
from sleepear.hypnogram import CLASSES
from sleepear.io.manifest.arms import FROM_FILES
from sleepear.io.text_safety import folder_name
from sleepear.microstructure.measurements import Measurements
from sleepear.microstructure.night import MeasuredNight
from sleepear.reporting.labels import listed
from sleepear.reporting.microstructure.night_part import NightPart, night_part
from sleepear.reporting.night.denoising_effect import Effect, draw_effect, effect_of
from sleepear.reporting.night.doubtful_stretches import UNSURE_BELOW
from sleepear.reporting.night.figures import draw_matrices, draw_trends
from sleepear.reporting.night.handout import handout_page
from sleepear.reporting.night.summary import AUTOMATIC, LISTED_STRETCHES, NightSummary
from sleepear.reporting.night.tables import lone_night_tables, night_tables
from sleepear.reporting.night.timeline_figure import draw_timeline, hypnogram_pngs
from sleepear.reporting.rendering import About, render
from sleepear.reporting.style import Picture
from sleepear.staging.signal_preview import SignalPreview

_Files = Iterator[tuple[Path, bytes]]


@dataclass(frozen=True, eq=False)
class _Section:
    """A night's part of a page."""

    night: NightSummary
    pictures: dict[str, Picture]
    readout: dict[str, object]
    effect: Effect | None
    microstructure: NightPart | None = None
    hypnograms: dict[str, bytes] = field(default_factory=dict)  # a PNG for each arm


def participant_files(
    nights: Sequence[NightResult],
    previews: Sequence[Mapping[str, SignalPreview]],
    about: About,
    measured: Sequence[MeasuredNight | None] = (),
) -> _Files:
    """All of one person's nights, with each night's previews by role. The page comes last."""
    participant = nights[0].participant
    folder = Path("participants", folder_name(participant))
    sections = []
    for result, shown, signals in zip(
        nights, previews, measured or [None] * len(nights), strict=True
    ):
        night = NightSummary(result, shown)
        is_staged = signals and night.kinds[night.arm] not in FROM_FILES
        own = signals.of_arm(night.arm) if signals and is_staged else None
        sections.append(section := _section(night, about.simulated, own))
        if not night.failed:
            place = folder / folder_name(night.result.night)
            for arm, picture in section.hypnograms.items():
                yield place / arm / "hypnogram.png", picture
            yield from _section_files(section, place)
    trends, summaries = None, [section.night for section in sections]
    if sum(not night.failed and bool(night.statistics) for night in summaries) > 1:
        trends = draw_trends(summaries, about.simulated)
        yield from _picture_files(folder / "trends", trends)
    page = _page("participant.html", sections, about, participant=participant, trends=trends)
    yield folder / "summary.html", handout_page(summaries, about)
    yield folder / "report.html", page


def night_files(
    night: NightResult,
    preview: SignalPreview | None = None,
    about: About | None = None,
    measured: Measurements | None = None,
) -> _Files:
    """A night with one hypnogram, keyed by its channel. The page comes last."""
    about = about or About()
    [(channel, staged)] = night.hypnograms.items()
    previews = {AUTOMATIC: preview} if preview else {}
    summary = NightSummary(replace(night, hypnograms={AUTOMATIC: staged}), previews)
    section = _section(summary, about.simulated, measured)
    yield Path("hypnogram.png"), section.hypnograms[AUTOMATIC]
    yield from _section_files(section, Path())
    for name, text in lone_night_tables(summary):
        yield Path(name), text.encode()
    yield Path("report.html"), _page("night.html", [section], about, channel=channel)


def _section(night: NightSummary, simulated: bool, measured: Measurements | None) -> _Section:
    if night.failed:
        return _Section(night, {}, {}, None)
    timeline = draw_timeline(night, simulated)
    pictures, effect = {"timeline": timeline.picture}, None
    if night.preview and night.preview.usable.any():
        effect = effect_of(night.preview, night.staged, night.reference_of(night.arm))
        pictures["denoising"] = draw_effect(effect, night, simulated)
    if night.agreements:
        pictures["confusion"] = draw_matrices(night, simulated)
    part = night_part(measured, night.staged, simulated) if measured else None
    pictures |= part.pictures if part else {}
    return _Section(
        night, pictures, timeline.readout, effect, part, hypnogram_pngs(night, simulated)
    )


def _section_files(section: _Section, place: Path) -> _Files:
    for name, picture in section.pictures.items():
        yield from _picture_files(place / "figures" / name, picture)
    for name, text in night_tables(section.night, section.effect):
        yield place / name, text.encode()


def _picture_files(stem: Path, picture: Picture) -> _Files:
    yield stem.with_suffix(".png"), picture.png
    yield stem.with_suffix(".svg"), picture.svg


def _unmeasured(nights: list[NightSummary]) -> str | None:
    """What was staged, possibly from the ear, and compared with no human scoring."""
    names = [night.result.night for night in nights if night.is_unmeasured]
    if len(nights) == 1 or not names:
        return "this recording" if names else None
    if len(names) == sum(not night.failed for night in nights):
        return "these recordings"
    return f"the ear signal of night{'s' * (len(names) > 1)} {listed(names)}"


def _page(template: str, sections: list[_Section], about: About, **context: object) -> bytes:
    attention: dict[str, list[str]] = {}
    for section in sections:
        for note in section.night.attention:
            attention.setdefault(note, []).append(section.night.result.night)
    return render(
        template,
        about=about,
        automatic_reference=any(section.night.has_automatic_reference for section in sections),
        unmeasured=None if about.simulated else _unmeasured([each.night for each in sections]),
        class_names=CLASSES,
        sections=sections,
        attention=attention,
        listed_stretches=LISTED_STRETCHES,
        unsure_below=UNSURE_BELOW,
        **context,
    )
