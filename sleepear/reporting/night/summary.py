"""What a report says of one night, before anything is drawn."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sleepear.errors import SleepearError
from sleepear.evaluation.agreement import Agreement
from sleepear.evaluation.night_statistics import night_intervals, night_statistics
from sleepear.evaluation.pairing import (
    AUTOMATIC_SCALP,
    AUTOMATIC_SCORING,
    COARSE_SCORING,
    HUMAN,
    SCALP,
    PairedNight,
    kind_of,
    paired,
)
from sleepear.evaluation.results import NightResult
from sleepear.evaluation.reviewed import REVIEWED, reviewed_intervals, reviewed_statistics
from sleepear.evaluation.sleep_statistics import SleepStatistics
from sleepear.evaluation.statistic_intervals import Interval
from sleepear.hypnogram import EPOCH_SECONDS, GOOD_QUALITY, UNSCORED_CODE, Hypnogram
from sleepear.io.manifest.settings import signal_of
from sleepear.reporting.labels import ARM_LABELS, counted
from sleepear.reporting.night.doubtful_stretches import Stretch, review_stretches
from sleepear.reporting.time_axis import TimeAxis
from sleepear.staging.signal_preview import SignalPreview, previewed_arm

# The source and the role of a night that `score` staged, of which we do not know the electrodes.
AUTOMATIC = "automatic"
SCORING_LABELS = {
    HUMAN: "Reference",
    COARSE_SCORING: "Reference, fewer stages",
    AUTOMATIC_SCORING: "Reference, automatic",
}
SOURCE_LABELS = {
    REVIEWED: "Reviewed",
    **SCORING_LABELS,
    AUTOMATIC: "Automatic staging",
    **ARM_LABELS,
}
LISTED_STRETCHES = 8
_DAY_EPOCHS = 86_400 // EPOCH_SECONDS


@dataclass(eq=False)
class NightSummary:
    """A source is the given scoring or an arm. `previews` is for ear, scalp or `AUTOMATIC`."""

    result: NightResult
    previews: Mapping[str, SignalPreview] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return self.result.error is not None or not self.result.hypnograms

    @cached_property
    def sources(self) -> dict[str, Hypnogram]:
        reference, reviewed = self.result.reference, self.result.reviewed
        found = {REVIEWED: reviewed.hypnogram} if reviewed else {}
        found |= {kind_of(reference): reference} if reference else {}
        return found | self.result.hypnograms

    @property
    def headline(self) -> str:
        """The source of the key figures."""
        return REVIEWED if self.result.reviewed else self.arm

    @property
    def corrections(self) -> str:
        """Such as "3 epochs changed of 40 reviewed"."""
        if (found := self.result.reviewed) is None:
            return ""
        return f"{counted(found.changed, 'epoch')} changed of {found.seen:,} reviewed"

    @cached_property
    def arm(self) -> str:
        """The arm that the summary speaks of."""
        return previewed_arm(self.result.hypnograms)

    @property
    def staged(self) -> Hypnogram:
        return self.result.hypnograms[self.arm]

    @property
    def preview(self) -> SignalPreview | None:
        return self.previews.get(signal_of(self.arm))

    @cached_property
    def clock(self) -> TimeAxis:
        return TimeAxis.of(self.staged)

    @cached_property
    def pairing(self) -> PairedNight | None:
        return paired(self.result)

    @property
    def has_automatic_reference(self) -> bool:
        return self.pairing is not None and self.pairing.kind == AUTOMATIC_SCALP

    @cached_property
    def agreements(self) -> dict[str, Agreement]:
        """On the epochs that the arms share, as in nights.csv."""
        if not (pairing := self.pairing):
            return {}
        return {arm: found for arm, found in pairing.agreements().items() if pairing.scores(arm)}

    def reference_of(self, source: str) -> Hypnogram | None:
        pairing = self.pairing
        return pairing.reference if pairing and source in pairing.hypnograms else None

    def label(self, source: str) -> str:
        name = SOURCE_LABELS.get(source, source)
        return f"{name} (reference)" if source == SCALP and self.has_automatic_reference else name

    @property
    def statistics(self) -> dict[str, SleepStatistics]:
        return self._statistics[0]

    @cached_property
    def intervals(self) -> dict[str, dict[str, Interval]]:
        result = self.result
        return reviewed_intervals(result) | night_intervals(result) if self.statistics else {}

    @cached_property
    def usable_share(self) -> float:
        return float((self.staged.codes != UNSCORED_CODE).sum() / max(len(self.staged), 1))

    @cached_property
    def losses(self) -> list[tuple[str, int]]:
        """The epochs lost for each reason."""
        reasons = Counter(each for each in self.staged.quality or () if each != GOOD_QUALITY)
        return reasons.most_common()

    @cached_property
    def stretches(self) -> list[Stretch]:
        return review_stretches(self.staged, self.reference_of(self.arm))

    def seconds(self, epoch: int) -> float:
        return self.staged.onset + EPOCH_SECONDS * epoch

    def time(self, epoch: int) -> str:
        """When an epoch begins; with the date where the time alone is ambiguous."""
        seconds = self.seconds(epoch)
        stamp = self.clock.stamp(seconds) if len(self.staged) > _DAY_EPOCHS else None
        return stamp or self.clock.text(seconds)

    @cached_property
    def attention(self) -> list[str]:
        """All that the reader should know before trusting this night."""
        notes = [_with_labels(note) for note in self.result.notes]
        if self.failed:
            return [f"Failed. {self.result.error or 'It has no hypnogram.'}", *notes]
        notes += [
            f"{self.label(source)}: {note}"
            for source, hypnogram in self.sources.items()
            for note in hypnogram.notes
            if not any(note in each for each in self.result.notes)
        ]
        return list(dict.fromkeys([*self._findings(), *notes]))

    def _findings(self) -> Iterator[str]:
        where = "" if self.arm == AUTOMATIC else f"{self.label(self.arm)}: "
        if not self.usable_share:
            yield f"{where}No epoch could be scored. Check the electrodes and the channel."
        elif self.arm in self.statistics and not self.statistics[self.arm].total_sleep_time:
            yield f"{where}No sleep was found."
        found = self.agreements.get(self.arm)
        if found and found.warning:
            yield f"{where}{found.warning}"
        if refusal := self._statistics[1]:
            yield f"There are no sleep statistics. {refusal}"

    @cached_property
    def _statistics(self) -> tuple[dict[str, SleepStatistics], str | None]:
        try:
            return reviewed_statistics(self.result) | night_statistics(self.result), None
        except SleepearError as error:
            return {}, str(error)


def _with_labels(note: str) -> str:
    """``ear_raw, ear_ipsd: ...`` with the arms as the page names them."""
    head, colon, rest = note.partition(": ")
    arms = head.split(", ")
    if colon and all(arm in ARM_LABELS for arm in arms):
        return f"{'; '.join(ARM_LABELS[arm] for arm in arms)}: {rest}"
    return note
