"""The files of a participant's or a single night's report, as relative paths and contents.

Whatever draws is imported where it is used, so that a run with nothing to draw needs no Matplotlib.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from sleepear.evaluation.results import NightResult
from sleepear.io.manifest.arms import FROM_FILES
from sleepear.io.text_safety import folder_name
from sleepear.reporting.labels import listed
from sleepear.reporting.night.handout import handout_page
from sleepear.reporting.night.summary import AUTOMATIC, NightSummary
from sleepear.reporting.rendering import About, render
from sleepear.wording import night_name

if TYPE_CHECKING:
    from sleepear.microstructure.measurements import Measurements
    from sleepear.microstructure.night import MeasuredNight
    from sleepear.staging.signal_preview import SignalPreview

_Files = Iterator[tuple[Path, bytes]]
# No text of a user's can hold it, since that is escaped.
_SECTION_MARK = "<!-- a night -->"
# A night adds 1.5 MB, so a year of them on one page would be more than a browser opens.
_NIGHTS_A_PAGE = 20


@dataclass(frozen=True, eq=False)
class NightReport:
    """A night's `files`, and its `section` of the participant's page; both empty if it failed."""

    files: dict[Path, bytes]
    section: bytes


def night_report(
    result: NightResult,
    previews: Mapping[str, "SignalPreview"],
    measured: "MeasuredNight | None",
    *,
    simulated: bool,
    is_alone: bool,
) -> NightReport:
    """One night of a study. `is_alone` says that the participant has no other."""
    from sleepear.reporting.night.section import night_section

    night = NightSummary(result, previews)
    if night.failed:
        return NightReport({}, b"")
    is_staged = night.kinds[night.arm] not in FROM_FILES
    own = measured.of_arm(night.arm) if measured and is_staged else None
    section = night_section(night, simulated, own, is_alone)
    place = _folder(result) / folder_name(result.night)
    files = {place / arm / "hypnogram.png": png for arm, png in section.hypnograms.items()}
    files |= {place / name: content for name, content in section.files.items()}
    return NightReport(files, section.html)


def participant_pages(
    results: Sequence[NightResult], sections: Iterable[bytes], about: About
) -> _Files:
    """What is of all a person's nights, given each `NightReport.section`. The page comes last."""
    from sleepear.reporting.night.figures import draw_trends

    nights, folder = [NightSummary(result) for result in results], _folder(results[0])
    trends = None
    if sum(not night.failed and bool(night.statistics) for night in nights) > 1:
        trends = draw_trends(nights, about.simulated)
        yield from trends.files(folder / "trends")
    yield folder / "summary.html", handout_page(nights, about)
    page = partial(_page, "participant.html", about=about)
    # For each of the earlier nights, where it is shown in full.
    links: list[str] = []
    sections = iter(sections)
    while len(nights) - len(links) >= 2 * _NIGHTS_A_PAGE:
        first, end = len(links), len(links) + _NIGHTS_A_PAGE
        name = f"report+{first + 1}-{end}.html"  # no night's folder has a plus in its name
        own = list(islice(sections, _NIGHTS_A_PAGE))
        yield folder / name, page(nights[first:end], own, trends=None, links=(), is_part=True)
        links += [f"{name}#night-{number + 1}" for number in range(_NIGHTS_A_PAGE)]
    yield (
        folder / "report.html",
        page(nights, list(sections), trends=trends, links=links, is_part=False),
    )


def night_files(
    night: NightResult,
    preview: "SignalPreview | None" = None,
    about: About | None = None,
    measured: "Measurements | None" = None,
) -> _Files:
    """A night with one hypnogram, keyed by its channel. The page comes last."""
    from sleepear.reporting.night.section import night_section
    from sleepear.reporting.night.tables import lone_night_tables

    about = about or About()
    [(channel, staged)] = night.hypnograms.items()
    previews = {AUTOMATIC: preview} if preview else {}
    summary = NightSummary(replace(night, hypnograms={AUTOMATIC: staged}), previews)
    section = night_section(summary, about.simulated, measured, is_alone=True)
    yield Path("hypnogram.png"), section.hypnograms[AUTOMATIC]
    yield from section.files.items()
    for name, text in lone_night_tables(summary):
        yield Path(name), text.encode()
    page = _page("night.html", [summary], [section.html], about, channel=channel)
    yield Path("report.html"), page


def _folder(night: NightResult) -> Path:
    return Path("participants", folder_name(night.participant))


def _unmeasured(nights: list[NightSummary]) -> str | None:
    """What was staged, possibly from the ear, and compared with no human scoring."""
    names = [night.result.night for night in nights if night.is_unmeasured]
    if len(nights) == 1 or not names:
        return "this recording" if names else None
    if len(names) == sum(not night.failed for night in nights):
        return "these recordings"
    which = f"nights {listed(names)}" if names[1:] else night_name(names[0])
    return f"the ear signal of {which}"


def _page(
    template: str,
    nights: list[NightSummary],
    sections: Sequence[bytes],
    about: About,
    **context: object,
) -> bytes:
    attention: dict[str, list[str]] = {}
    for night in nights:
        for note in night.attention:
            attention.setdefault(note, []).append(night.result.night)
    frame = render(
        template,
        about=about,
        automatic_reference=any(night.has_automatic_reference for night in nights),
        unmeasured=None if about.simulated else _unmeasured(nights),
        nights=nights,
        section_mark=_SECTION_MARK,
        attention=attention,
        **context,
    )
    # Set in as bytes, because a template would hold several copies of a very large page.
    opening, *between = frame.split(_SECTION_MARK.encode())
    pairs = zip(filter(None, sections), between, strict=True)
    return b"".join([opening, *chain.from_iterable(pairs)])
