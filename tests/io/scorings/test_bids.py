import json
from functools import cache

import pytest

from sleepear.errors import SleepearError
from sleepear.io.folders import Listing, bids_entities
from sleepear.io.scorings import bids
from sleepear.io.scorings.reading import hypnogram_sidecars, read_hypnogram

LEVELS = {"Levels": {"1": "Wake", "2": "REM", "3": "N1", "4": "N2", "5": "N3", "6": "A"}}
STAGING = "onset duration staging\n0 0 1\n30 0 2\n60 0 4\n"


@pytest.fixture
def events(tmp_path):
    """Write an events file into a data set, with sidecars at its root."""

    def write(name, text, title="A set", **sidecars):
        for stem, content in (sidecars | {"dataset_description": {"Name": title}}).items():
            (tmp_path / f"{stem}.json").write_text(json.dumps(content))
        path = tmp_path / f"sub-1/ses-1/eeg/sub-1_ses-1_task-sleep{name}_events.tsv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace(" ", "\t").replace("~", " "))
        return path

    return write


def test_levels_are_inherited_in_any_case_and_the_nearest_wins(events):
    sidecars = {
        "task-sleep_acq-psgScoring_events": {"staging": LEVELS},
        "task-sleep_acq-zother_events": {"staging": {"Levels": {"1": "N3"}}},
    }
    path = events("_acq-PSGScoring", STAGING, **sidecars)
    assert read_hypnogram(path).stages == ("W", "REM", "N2")
    assert "its data set states" in read_hypnogram(path, "aasm").notes[0]
    nearest = {"staging": {"Levels": {"1": "N1", "2": "N2", "4": {"Description": "REM"}}}}
    path.with_suffix(".json").write_text(json.dumps(nearest))
    assert read_hypnogram(path).stages == ("N1", "N2", "REM")
    assert len(hypnogram_sidecars(path)) == 3


@pytest.mark.parametrize(("title", "lead", "onset"), [("EESM17", 2, 12.5), ("Another", 0, 0)])
def test_only_eesm17_counts_from_lights_off(events, title, lead, onset):
    lights = events("", "onset duration trial_type\n72.5 0 Lights~Off\n160 0 Lights~On\n")
    path = events("_acq-scoring", STAGING, title, events={"staging": LEVELS})
    hypnogram = read_hypnogram(path)
    assert (hypnogram.stages, hypnogram.onset) == (("?",) * lead + ("W", "REM", "N2"), onset)
    assert (hypnogram.lights_off, hypnogram.lights_on) == (72.5, 160)
    assert lights in hypnogram_sidecars(path)


def test_eesm17_without_its_lights_is_refused(events):
    with pytest.raises(SleepearError, match="Lights Off"):
        read_hypnogram(events("_acq-scoring", STAGING, "EESM17", events={"staging": LEVELS}))


def test_eesm19_gives_its_first_scoring(events):
    path = events("_acq-scoring", "onset duration Scoring1 Scoring2\n31 30 2 3\n", "EESM19")
    assert read_hypnogram(path).stages == ("?", "REM")
    assert read_hypnogram(path, column="Scoring2").stages == ("?", "N1")


def test_the_automatic_scoring_of_boas_is_no_reference(events):
    text = "onset duration begsample endsample stage_hum stage_ai\n0 30 1 7680 4 2\n"
    assert read_hypnogram(events("_acq-psg", text)).stages == ("REM",)
    with pytest.raises(SleepearError, match="no reference"):
        read_hypnogram(events("_acq-headband", "onset duration stage_ai\n0 30 2\n"))


@pytest.mark.parametrize(
    ("pattern", "first_onset", "rem"),
    [
        ("ds004348/sub-002/*/eeg/*scoring_events.tsv", 872.59, 119),
        ("ds005178/sub-001/ses-001/eeg/*scoring_events.tsv", 691.916, 209),
        ("ds005207/sub-001/*/eeg/*PSGScoring_events.tsv", 30, 99),
        ("ds005555/sub-1/eeg/*psg_events.tsv", 0, 87),
    ],
)
def test_the_public_sets_need_no_options(shared, pattern, first_onset, rem):
    hypnogram = read_hypnogram(next((shared / "data/bids").glob(pattern)))
    lead = next(epoch for epoch, stage in enumerate(hypnogram.stages) if stage != "?")
    assert hypnogram.onset + 30 * lead == pytest.approx(first_onset)
    assert hypnogram.stages.count("REM") == rem


@pytest.mark.parametrize("scoring", ["scoring", "scoring1", "scoring2"])
@pytest.mark.parametrize("source", ["", "_acq-PSG", "_acq-diary"])
def test_the_lights_of_eesm19(events, scoring, source):
    events(source, "onset duration trial_type\n60 0 Lights~Out\n")
    events("_acq-earEEG", "onset duration trial_type\n5 0 Lights~Out\n")
    path = events(f"_acq-{scoring}", "onset duration Scoring1\n0 30 1\n", "EESM19")
    assert read_hypnogram(path).lights_off == 60


def test_lights_in_the_rows_of_the_scoring(events):
    text = "onset duration stage trial_type\n0 30 W n/a\n12 0 n/a Lights~Out\n30 30 N1 n/a\n"
    hypnogram = read_hypnogram(events("", text))
    assert (hypnogram.stages, hypnogram.lights_off) == (("W", "N1"), 12)


def test_a_sidecar_may_state_another_unit(events):
    units = {name: {"Units": "minutes"} for name in ("onset", "duration")}
    path = events("", "onset duration stage\n0 1 W\n1 0.5 N1\n", events=units)
    assert read_hypnogram(path).stages == ("W", "W", "N1")


def test_a_flat_folder_is_not_searched_again_for_each_scoring(tmp_path, monkeypatch):
    names = [
        f"sub-{n}_{end}" for n in range(50) for end in ("acq-scoring_events.tsv", "events.tsv")
    ]
    for name in names:
        (tmp_path / name).touch()
    entries, indexed = cache(Listing), []
    monkeypatch.setattr(bids, "listing", entries)
    monkeypatch.setattr(bids, "bids_entities", lambda p: indexed.append(p) or bids_entities(p))
    for scoring, lights in zip(names[::2], names[1::2], strict=True):
        assert hypnogram_sidecars(tmp_path / scoring) == [tmp_path / lights]
    assert len(indexed) < 10 * len(names)
