"""What the page is told of a night, as JSON."""

import base64
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sleepear.dsp.multitaper import HERTZ
from sleepear.errors import SleepearError
from sleepear.evaluation.pairing import AUTOMATIC_SCALP
from sleepear.evaluation.results import Json
from sleepear.evaluation.sleep_statistics import sleep_statistics
from sleepear.evaluation.statistic_intervals import statistic_intervals
from sleepear.hypnogram import UNSCORED_CODE
from sleepear.io.scorings.tabular.cells import parse_number
from sleepear.io.tables import read_table
from sleepear.recording import Floats, Mask
from sleepear.reporting.night.doubtful_stretches import UNSURE_BELOW, Stretch, review_stretches
from sleepear.reporting.plots import SHOWN_BINS
from sleepear.reporting.time_axis import TimeAxis
from sleepear.review.nights import Night
from sleepear.review.signals import Derivation, Trace
from sleepear.study.corrections.placing import changed_count, corrected, load_corrections

_EVENT_FILES = {"Spindle": "spindles.csv", "Slow wave": "slow_waves.csv"}


def doubtful_share(night: Night) -> float:
    """The share of epochs without a stage, with a low confidence or that a warning names."""
    staged = night.record.staged
    doubtful: Mask = staged.codes == UNSCORED_CODE
    if staged.confidence is not None:
        doubtful |= staged.confidence < UNSURE_BELOW
    for flag in staged.flags:
        doubtful[flag.first : flag.end] = True
    return float(doubtful.mean())


def list_entry(night: Night) -> Json:
    record, stretches = night.record, _stretches(night)
    placed = load_corrections(night.corrections, record.epochs)
    left = [e for e in stretches if not placed.stages.keys() >= set(range(e.first, e.end))]
    return {
        "name": night.name,
        "epochs": len(record.staged),
        "doubtful": doubtful_share(night),
        "stretches": len(stretches),
        "left": len(left),
        "reviewed": len(placed.stages),
        "changed": changed_count(record.staged, placed.stages),
        "notes": [*map(str, placed.notes), *record.notes],
    }


def overview(night: Night) -> Json:
    """All that no edit changes."""
    night.check_unchanged()
    record, staged = night.record, night.record.staged
    clock, probabilities = TimeAxis.of(staged), staged.probabilities
    return {
        "name": night.name,
        "simulated": record.simulated,
        "file": str(night.corrections),
        "notes": record.notes,
        "onset": staged.onset,
        "clock": clock.zero,
        "date": staged.start and staged.start.date().isoformat(),
        "inBed": record.in_bed,
        "automatic": staged.stages,
        "quality": staged.quality,
        "percent": None
        if probabilities is None
        else np.rint(100 * np.nan_to_num(probabilities)).tolist(),
        "reference": record.reference and record.reference.labels,
        "referenceName": "Scalp" if record.reference_kind == AUTOMATIC_SCALP else "Reference",
        "stretches": [[each.first, each.end, each.detail] for each in _stretches(night)],
        "noisy": [[flag.first, flag.end] for flag in staged.flags if flag.reason == "noise"],
        "derivations": max(len(each.channels) for each in record.signals),
    }


def corrections(night: Night) -> Json:
    placed = load_corrections(night.corrections, night.record.epochs)
    notes = list(map(str, placed.notes))
    return {"stages": placed.stages, "notes": notes, "outdated": placed.outdated}


def statistics(night: Night) -> Json:
    record = night.record
    reviewed = corrected(record.staged, load_corrections(night.corrections, record.epochs).stages)
    return {
        "automatic": vars(sleep_statistics(record.staged, *record.in_bed)),
        "reviewed": vars(sleep_statistics(reviewed, *record.in_bed)),
        "intervals": statistic_intervals(reviewed, *record.in_bed),
    }


def events(night: Night) -> list[tuple[str, float, float]]:
    """The kind, onset and duration of each that was found, in seconds from the first epoch."""
    return [
        (kind, onset - night.record.staged.onset, duration)
        for kind, name in _EVENT_FILES.items()
        for onset, duration in _event_times(night, name)
    ]


def trace(shown: Trace) -> Json:
    samples = None if shown.samples is None else _encoded(shown.samples.astype("<f4"))
    return {"role": shown.role, "channel": shown.channel, "label": shown.label, "samples": samples}


def spectrogram(derivation: Derivation, epoch: int) -> Json:
    """A byte for each epoch and frequency; 0 is no signal."""
    first, decibels = derivation.spectrogram(epoch)
    shown = decibels[:, :SHOWN_BINS]
    known = shown[np.isfinite(shown)]
    low, high = np.percentile(known, [5, 99]) if len(known) else (0, 1)
    levels: Floats = 1 + 254 * np.clip((shown - low) / max(high - low, 1), 0, 1)
    return {
        "first": first,
        "end": first + len(shown),
        "hertz": HERTZ[:SHOWN_BINS].tolist(),
        "levels": _encoded(np.nan_to_num(levels).astype(np.uint8)),
    }


def _encoded(values: np.ndarray) -> str:
    return base64.b64encode(values.tobytes()).decode()


def _stretches(night: Night) -> list[Stretch]:
    found = review_stretches(night.record.staged, night.record.reference)
    # Noise may last all night, and would bury the stretches in which it made a difference.
    return sorted((each for each in found if each.reason != "noise"), key=lambda each: each.first)


def _event_times(night: Night, name: str) -> Iterator[tuple[float, float]]:
    with suppress(SleepearError):  # they are only there if they were asked for
        for row in read_table(night.out / night.record.folder / name):
            onset, duration = parse_number(row.cell(0)), parse_number(row.cell(1))
            if onset is not None and duration is not None:
                yield onset, duration
