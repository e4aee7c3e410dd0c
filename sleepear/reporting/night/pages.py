"""The files of a participant's or a single night's report, as relative paths and contents.

Whatever draws is imported where it is used, so that a run with nothing to draw needs no Matplotlib.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

from sleepear.evaluation.results import NightResult
from sleepear.reporting.labels import listed
from sleepear.reporting.night.files import Files, participant_folder
from sleepear.reporting.night.finished import FinishedNight
from sleepear.reporting.night.handout import handout_page
from sleepear.reporting.rendering import About, render
from sleepear.wording import night_name

# No text of a user's can hold it, since that is escaped.
_SECTION_MARK = "<!-- a night -->"
# A night adds 1.5 MB, so a year of them on one page would be more than a browser opens.
_NIGHTS_A_PAGE = 20


def participant_pages(
    results: Sequence[NightResult], sections: Iterable[bytes], about: About
) -> Files:
    """The files on all a person's nights, given each `night_section`. The page comes last."""
    from sleepear.reporting.night.figures import draw_trends

    nights, folder = (
        [FinishedNight(result) for result in results],
        participant_folder(results[0].participant),
    )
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


def lone_report(night: FinishedNight, channel: str, about: About) -> Files:
    """The report on a night of `score`, by paths in its folder. The page comes last."""
    from sleepear.reporting.night.section import night_section
    from sleepear.reporting.night.tables import lone_night_tables

    files, section = night_section(night, about.simulated, is_alone=True)
    yield from files.items()
    yield from ((Path(name), text) for name, text in lone_night_tables(night))
    yield Path("report.html"), _page("night.html", [night], [section], about, channel=channel)


def _unmeasured(nights: list[FinishedNight]) -> str | None:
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
    nights: list[FinishedNight],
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
