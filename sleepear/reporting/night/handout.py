"""One page in plain words, to hand to the participant."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean

from sleepear.evaluation.cohort import LEAST_STAGED, staged_share
from sleepear.evaluation.results import REPEATED
from sleepear.evaluation.sleep_statistics import SleepStatistics, codes_in_bed
from sleepear.io.manifest.arms import SCORER
from sleepear.reporting.night.finished import FinishedNight
from sleepear.reporting.rendering import About, render

# As many as fit on the page; the averages are of all.
_MOST_DRAWN = 7
# By stage code. N1 and N2 are both light sleep.
_SHOWN_AS = {0: "W", 4: "REM", 1: "N2", 2: "N2", 3: "N3"}


def handout_page(nights: Sequence[FinishedNight], about: About) -> bytes:
    """It holds neither the study's own notes nor any figure of a night that is mostly unstaged."""
    usable = {night: found for night in nights if (found := _statistics(night))}
    drawn = list(usable.items())[-_MOST_DRAWN:]
    return render(
        "handout.html",
        about=About(about.simulated),
        participant=nights[0].result.participant,
        recorded=len(nights),
        used=len(usable),
        means={
            name: _mean(list(usable.values()), name) for name in SleepStatistics.__annotations__
        },
        drawn=[(night, found, _stretches(night)) for night, found in drawn],
        has_lights=all(night.result.lights_off is not None for night in usable),
        by_a_person=all(night.kinds[night.arm] == SCORER for night in usable),
        is_unmeasured=any(night.is_unmeasured for night in usable) and not about.simulated,
    )


def _statistics(night: FinishedNight) -> SleepStatistics | None:
    if night.failed or REPEATED in night.result.excluded.values():
        return None
    found = night.statistics.get(night.headline)
    return found if found and staged_share(vars(found)) >= LEAST_STAGED else None


def _mean(nights: Sequence[SleepStatistics], name: str) -> float | None:
    known = [value for night in nights if (value := getattr(night, name)) is not None]
    return fmean(known) if known else None


def _stretches(night: FinishedNight) -> list[tuple[str, int]]:
    """Through the time in bed: the stage whose colour a stretch has, and its epochs."""
    hypnogram = night.sources[night.headline]
    codes = codes_in_bed(hypnogram, *night.result.in_bed)
    shown = (_SHOWN_AS.get(code, "?") for code in codes.tolist())
    return [(stage, len(list(run))) for stage, run in groupby(shown)]
