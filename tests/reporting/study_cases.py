"""Studies of every shape that the study report must read well for."""

import json
from dataclasses import replace

from sleepear.evaluation.metrics import study_metrics
from sleepear.evaluation.results import NightResult
from sleepear.reporting.study.page import study_files
from sleepear.reporting.study.tables import study_tables
from tests.results import coarse, hypnogram, note, random_study

ERRORS = {"scalp": 0.1, "ear_raw": 0.6, "ear_wavelet": 0.5, "ear_ipsd": 0.3, "ear_fused": 0.25}
THREE = {arm: ERRORS[arm] for arm in ("scalp", "ear_raw", "ear_ipsd")}
MARKUP = '<img src=x onerror="alert(1)">&amp; $\\x$ #?%41/..'
ODD_IDS = (MARKUP, "long" * 40, "\u88ab\u9a13\u8005\x07")


def changed(study, change):
    return replace(study, nights=tuple(change(at, night) for at, night in enumerate(study.nights)))


def mixed():
    """Every block, a failed night, notes, and odd ids."""

    def change(at, night):
        if at < 2 * len(ODD_IDS):
            night = replace(night, participant=ODD_IDS[at // 2])
        if at in (1, 3):
            tuned = {"ear_ipsd": night.hypnograms["scalp"]}
            return replace(night, personalised=tuned, notes=(note(f"Check {MARKUP}."),))
        if at == 12:
            return NightResult(night.participant, night.night, error=f"{MARKUP} is cut short.")
        lacking = {8: ("scalp",), 9: ("ear_raw", "ear_ipsd")}.get(at, ())
        kept = {arm: each for arm, each in night.hypnograms.items() if arm not in lacking}
        return replace(night, hypnograms=kept, reference=None if at == 11 else night.reference)

    return changed(random_study(THREE, people=7, nights=2, description=MARKUP), change)


def unscored(errors):
    return changed(random_study(errors, people=2), lambda _, night: replace(night, reference=None))


def all_artefact():
    blank = dict.fromkeys(THREE, hypnogram("? " * 200))
    return changed(random_study(THREE, people=1), lambda _, night: replace(night, hypnograms=blank))


def fewer_stages():
    """Nights of four, three and two stages, and an edited hypnogram of our own."""

    def change(at, night):
        if at == 8:
            return replace(night, reference=replace(night.reference, automatic=True))
        return replace(night, reference=coarse(night.reference, {6: 3, 7: 2}.get(at, 4)))

    return changed(random_study(THREE, people=9), change)


def own_arms():
    """Every kind of arm, in two groups under two conditions."""
    kinds = {"left_only": "ear", "W" * 40: "program", "scorer_2": "scorer"}
    errors = THREE | dict(zip(kinds, (0.4, 0.2, 0.08), strict=True))

    def change(at, night):
        labels = {"group": ODD_IDS[0] if at < 10 else "controls", "condition": "AB"[at % 2]}
        return replace(night, kinds=kinds, **labels)

    return changed(random_study(errors, people=10, nights=2, kinds=kinds), change)


CASES = {
    "own_arms": own_arms,
    "fewer_stages": fewer_stages,
    "mixed": mixed,
    "one_night": lambda: random_study(ERRORS, people=1, simulated=True),
    "no_reference": lambda: unscored({"ear_raw": 0.5, "ear_ipsd": 0.3}),
    "automatic": lambda: unscored({"scalp": 0.1, "ear_ipsd": 0.3}),
    "scalp_only": lambda: random_study({"scalp": 0.1}, people=2),
    "all_artefact": all_artefact,
    "hundred_nights": lambda: random_study(ERRORS, people=50, nights=2, epochs=60),
}


def metrics_of(study):
    return json.loads(json.dumps(study_metrics(study)))


def write_report(study, folder):
    """The report with its tables. Returns the metrics."""
    metrics = metrics_of(study)
    texts = [*study_tables(study, metrics), ("metrics.json", json.dumps(metrics))]
    for name, content in [*study_files(metrics), *((n, text.encode()) for n, text in texts)]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return metrics
