"""Write hypnogram.csv. Its header row is its format version."""

import math

from sleepear.hypnogram import EPOCH_SECONDS, STAGES, Hypnogram, Stage
from sleepear.io.text_safety import csv_text

PROBABILITY_COLUMNS = tuple(f"p_{stage}" for stage in STAGES)
COLUMNS = ("onset", "duration", "stage", "confidence", *PROBABILITY_COLUMNS, "quality")
_PROBABILITY_DECIMALS = 4


def hypnogram_csv(hypnogram: Hypnogram) -> str:
    """The text of hypnogram.csv: one row an epoch, times in seconds."""
    probabilities, confidence = hypnogram.probabilities, hypnogram.confidence
    rows = []
    for epoch, stage in enumerate(hypnogram.stages):
        onset = round(float(hypnogram.onset) + epoch * EPOCH_SECONDS, 6)
        numbers = [math.nan] * (1 + len(STAGES))
        if probabilities is not None and confidence is not None and stage != Stage.UNSCORED:
            numbers = [confidence[epoch], *probabilities[epoch]]
        rows.append(
            [
                int(onset) if onset.is_integer() else onset,
                EPOCH_SECONDS,
                stage,
                *(round(float(number), _PROBABILITY_DECIMALS) for number in numbers),
                hypnogram.quality[epoch] if hypnogram.quality else None,
            ]
        )
    return csv_text(COLUMNS, rows)
