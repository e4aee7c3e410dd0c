"""What the reader of a small study should know of its intervals."""

from typing import Any

from sleepear.reporting.labels import listed, percent

# By participants, how often intervals held the truth with 15% of ears bad, from
# reports/results/small_samples.csv: of an arm's kappa, and of a difference between arms.
MEASURED_COVERAGE = {5: (0.999, 0.829), 10: (0.997, 0.859), 20: (0.951, 0.899)}
_MOST_PARTICIPANTS = 30


def small_study_note(metrics: dict[str, Any], block: dict[str, Any]) -> str | None:
    """None for a block that is large or has no intervals, or has those of an earlier method."""
    is_small = block["compared_participants"] <= _MOST_PARTICIPANTS
    if block["no_intervals"] or not is_small or "unseen_weight" not in metrics:
        return None
    of_kappa, of_difference = (
        listed([percent(each) for each in shares])
        for shares in zip(*MEASURED_COVERAGE.values(), strict=True)
    )
    return (
        "This study is small, and may by chance include nobody whose earpiece fits badly. Each "
        "arm's interval is extended downwards to allow for that. In simulated studies of "
        f"{listed([*map(str, MEASURED_COVERAGE)])} people in which 15% of earpieces fitted badly, "
        f"the 95% interval of an arm's kappa held the true value in {of_kappa} of studies; that of "
        f"a difference between arms in only {of_difference}."
    )
