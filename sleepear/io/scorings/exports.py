"""A hypnogram in the formats that other programs open."""

import json
import math

from sleepear.hypnogram import EPOCH_SECONDS, Hypnogram, Stage, bouts

# The standard texts of EDF+.
_EDF_TEXTS = {stage: f"Sleep stage {'R' if stage == Stage.REM else stage}" for stage in Stage}
_EDF_YEARS = range(1985, 2085)
_SIDECAR = {
    "onset": {"Description": "Start of the epoch, from the start of the recording", "Units": "s"},
    "duration": {"Description": "Length of the epoch", "Units": "s"},
    "trial_type": {
        "LongName": "Sleep stage",
        "Description": "AASM sleep stage of the epoch",
        "Levels": {
            "W": "Wake",
            "N1": "Stage N1",
            "N2": "Stage N2",
            "N3": "Stage N3",
            "REM": "REM sleep",
            "?": "Not scored",
        },
    },
    "confidence": {"Description": "Probability that the classifier gave the stage, from 0 to 1"},
}
EVENT_COLUMNS = tuple(_SIDECAR)
EDF_EQUIPMENT = "sleepear"


def export_files(hypnogram: Hypnogram) -> dict[str, bytes]:
    """BIDS events with their sidecar, and EDF+ annotations, by file name.

    They hold the stages and the start of the recording, and nothing else from its header.
    """
    return {
        "hypnogram_events.tsv": _events(hypnogram).encode(),
        "hypnogram_events.json": (json.dumps(_SIDECAR, indent=2) + "\n").encode(),
        "hypnogram.edf": _annotations(hypnogram),
    }


def _events(hypnogram: Hypnogram) -> str:
    confidence = hypnogram.confidence
    lines = ["\t".join(_SIDECAR)]
    for epoch, stage in enumerate(hypnogram.stages):
        onset = f"{hypnogram.onset + epoch * EPOCH_SECONDS:.6f}".rstrip("0").rstrip(".")
        chance = math.nan if confidence is None else confidence[epoch]
        written = "n/a" if math.isnan(chance) else f"{chance:.4f}"
        lines.append(f"{onset}\t{EPOCH_SECONDS}\t{stage}\t{written}")
    return "\n".join(lines) + "\n"


def _annotations(hypnogram: Hypnogram) -> bytes:
    import edfio

    start = hypnogram.start
    day = start.date() if start and start.year in _EDF_YEARS else None
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(startdate=day, equipment_code=EDF_EQUIPMENT),
        starttime=start.time() if start else hypnogram.time_of_day,
        annotations=[
            edfio.EdfAnnotation(round(float(onset), 6), duration, _EDF_TEXTS[stage])
            for onset, duration, stage in bouts(hypnogram)
        ],
    )
    return edf.to_bytes()
