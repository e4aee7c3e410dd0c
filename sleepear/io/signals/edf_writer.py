"""Write recordings as one unbroken EDF+ file without patient details."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepear.errors import SleepearError
from sleepear.io.atomic import replacing
from sleepear.io.signals.formats.edf import CHANNEL_SEPARATOR, GAP_ANNOTATION
from sleepear.io.signals.formats.edf_header import (
    BLOCK_BYTES,
    MONTHS,
    PLACEHOLDER_DATE,
    SIGNAL_FIELD_WIDTHS,
)
from sleepear.recording import Recording, runs

_DIGITAL_MAX = 32767
_PHYSICAL_MAX = 9_999_999
_LONGEST_RECORD_SECONDS = 100
_SAMPLES_A_WRITE = 2**20
_ANNOTATIONS_LABEL = "EDF Annotations"


class _Signal(NamedTuple):
    recording: Recording
    label: str
    samples_a_record: int
    low: float
    high: float


def has_note(path: Path, note: str) -> bool:
    """Whether `write_edf` wrote this file of one channel with a note that holds this text."""
    with path.open("rb") as file:
        return note.encode() in file.read(3 * BLOCK_BYTES)  # the file, the channel, its annotations


def write_edf(path: Path, recordings: Sequence[Recording], *, note: str = "") -> None:
    """Write channels that start together, in microvolts, with `note` as their prefiltering.

    A gap becomes zeros under a ``BAD_gap`` annotation. The file has exactly the input's length
    if some record duration that fits EDF's eight characters divides it; otherwise the fewest
    samples possible are added at the end, as a gap.
    """
    if not recordings or not all(len(recording.samples) for recording in recordings):
        raise SleepearError(f"Cannot write {path}: there is no signal.")
    if len({recording.start for recording in recordings}) > 1:
        raise SleepearError(f"Cannot write {path}: the channels start at different times.")
    seconds, records = _record_layout(path, recordings)
    signals = []
    for recording, label in zip(recordings, _labels(recordings), strict=True):
        width = round(seconds * recording.sfreq)
        signals.append(_Signal(recording, label, width, *_range(path, recording, records * width)))

    start = recordings[0].start
    first_onset = start.microsecond / 1e6 if start else 0.0
    gaps = _gap_annotations(signals, records, first_onset)
    gaps_a_record = math.ceil(len(gaps) / records)
    stamp_bytes = len(f"+{first_onset + records * seconds:.7f}\x14\x14\0")
    annotation_samples = (stamp_bytes + gaps_a_record * max(map(len, gaps), default=0) + 1) // 2

    def annotations(record: int) -> bytes:
        stamp = f"+{_decimal(first_onset + record * seconds)}\x14\x14\0"
        own = gaps[record * gaps_a_record : (record + 1) * gaps_a_record]
        return "".join([stamp, *own]).encode().ljust(2 * annotation_samples, b"\0")

    step = max(_SAMPLES_A_WRITE // sum(signal.samples_a_record for signal in signals), 1)
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(_fixed_header(start, records, seconds, len(signals) + 1))
        file.writelines(_signal_header(signals, annotation_samples, note))
        for first in range(0, records, step):
            rows = range(first, min(first + step, records))
            text = np.frombuffer(b"".join(map(annotations, rows)), "<i2").reshape(len(rows), -1)
            file.write(np.hstack([*(_digital(signal, rows) for signal in signals), text]).tobytes())


def _record_layout(path: Path, recordings: Sequence[Recording]) -> tuple[float, int]:
    """The duration and count of records that keep the rates, then the length, then last 1 s."""
    rates = np.array([[recording.sfreq] for recording in recordings])
    lengths = np.array([[len(recording.samples)] for recording in recordings])
    ideal = np.arange(1, math.ceil(_LONGEST_RECORD_SECONDS * rates.min()) + 1) / rates.min()
    scale = np.where(ideal < 10, 1e6, 1e5)
    seconds = np.maximum(np.round(ideal * scale), 1) / scale
    widths = np.round(seconds * rates)
    error = np.abs(widths / seconds / rates - 1).max(axis=0)
    records = np.ceil(lengths / widths).max(axis=0)
    padding = (records * widths - lengths).sum(axis=0)
    best = np.lexsort((np.abs(np.log(seconds)), error > 0, padding, error.round(13)))[0]
    if error[best] > 1e-7:
        listed = ", ".join(f"{rate:.10g}" for rate in rates.ravel())
        raise SleepearError(
            f"Cannot write {path}: EDF cannot hold {listed} Hz together. Write one file for each."
        )
    return float(seconds[best]), int(records[best])


def _labels(recordings: Sequence[Recording]) -> list[str]:
    width = SIGNAL_FIELD_WIDTHS["label"]
    taken = [_ANNOTATIONS_LABEL, "BDF Annotations"]
    for recording in recordings:
        label = name = _ascii(recording.channel).replace("@", "_")[:width].strip() or "EEG"
        copy = 1
        while label.lower() in map(str.lower, taken):
            copy += 1
            label = f"{name[: width - len(str(copy)) - 1]}_{copy}"
        taken.append(label)
    return taken[2:]


def _range(path: Path, recording: Recording, written_length: int) -> tuple[float, float]:
    """Limits that hold every sample, and the zeros of any gap, and fit eight characters."""
    finite = np.isfinite(recording.samples)
    low = float(recording.samples.min(where=finite, initial=np.inf))
    high = float(recording.samples.max(where=finite, initial=-np.inf))
    if np.count_nonzero(finite) < written_length:
        low, high = min(low, 0), max(high, 0)
    peak = max(abs(low), abs(high))
    if peak >= _PHYSICAL_MAX - 1:
        raise SleepearError(
            f'Cannot write {path}: "{recording.channel}" reaches {peak:.3g} uV. Check its unit.'
        )
    scale = 10 ** max(6 - len(str(int(peak) + 1)), 0)
    return math.floor(low * scale) / scale, (math.floor(high * scale) + 1) / scale


def _gap_annotations(signals: list[_Signal], records: int, first_onset: float) -> list[str]:
    labels_by_gap: dict[tuple[str, str], list[str]] = {}
    for recording, label, width, _, _ in signals:
        missing = np.ones(records * width, dtype=bool)
        missing[: len(recording.samples)] = ~np.isfinite(recording.samples)
        for onset, end in runs(missing) / recording.sfreq:
            gap = _decimal(first_onset + onset), _decimal(end - onset)
            labels_by_gap.setdefault(gap, []).append(CHANNEL_SEPARATOR + label)
    return [
        f"+{onset}\x15{duration}\x14{GAP_ANNOTATION}{suffix}\x14\0"
        for (onset, duration), labels in labels_by_gap.items()
        for suffix in ([""] if len(labels) == len(signals) else labels)
    ]


def _digital(signal: _Signal, records: range) -> NDArray[np.int16]:
    width = signal.samples_a_record
    present = signal.recording.samples[records.start * width : records.stop * width]
    physical = np.zeros(len(records) * width)
    np.copyto(physical[: len(present)], present, where=np.isfinite(present))
    digital = (2 * (physical - signal.low) / (signal.high - signal.low) - 1) * _DIGITAL_MAX
    return np.round(digital).astype("<i2").reshape(-1, width)


def _fixed_header(start: datetime | None, records: int, seconds: float, signals: int) -> bytes:
    clock = start or PLACEHOLDER_DATE
    date = f"{clock.day:02}-{MONTHS[clock.month - 1]}-{clock.year:04}" if start else "X"
    fields = [
        ("0", 8),
        ("X X X X", 80),
        (f"Startdate {date} X X sleepear", 80),
        (f"{clock:%d.%m.%y%H.%M.%S}", 16),
        (BLOCK_BYTES * (signals + 1), 8),
        ("EDF+C", 44),
        (records, 8),
        (_decimal(seconds), 8),
        (signals, 4),
    ]
    return b"".join(_field(value, width) for value, width in fields)


def _signal_header(signals: list[_Signal], annotation_samples: int, note: str) -> Iterator[bytes]:
    rows = [
        (label, "", "uV", _decimal(low), _decimal(high), -_DIGITAL_MAX, _DIGITAL_MAX, note, n, "")
        for _, label, n, low, high in signals
    ]
    rows.append((_ANNOTATIONS_LABEL, "", "", "-1", "1", -32768, 32767, "", annotation_samples, ""))
    for column, width in zip(zip(*rows, strict=True), SIGNAL_FIELD_WIDTHS.values(), strict=True):
        yield from (_field(value, width) for value in column)


def _field(value: object, width: int) -> bytes:
    return _ascii(str(value))[:width].ljust(width).encode()


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "_" for c in letters)


def _decimal(number: float) -> str:
    return f"{number:.7f}".rstrip("0").rstrip(".")
