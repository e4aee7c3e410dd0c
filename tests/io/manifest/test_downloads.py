"""A DataLad checkout, whose files are links to nothing until they are downloaded."""

import pytest

from sleepear.commands.check import check_study
from sleepear.commands.init import init_study
from sleepear.errors import SleepearError
from sleepear.io.manifest.reading import read_manifest
from tests.layouts import STAGES, events, write_signal, write_texts
from tests.studies import call


def drop(*paths):
    for path in paths:
        path.unlink(missing_ok=True)
        path.symlink_to(f"../.git/annex/objects/ab/{path.name}")


@pytest.fixture
def checkout(tmp_path):
    """Five people, each with a scored night of two devices and an unscored one of the ear."""
    write_texts(tmp_path, {"dataset_description.json": '{"Name": "EESM23"}'})
    for person in range(1, 6):
        scored, unscored = (f"sub-{person}/ses-{n}/eeg/sub-{person}_ses-{n}_acq-" for n in (1, 2))
        write_signal(tmp_path / f"{scored}PSG_eeg.set", "C3 M2")
        for stem in (scored, unscored):
            write_signal(tmp_path / f"{stem}earEEG_eeg.set", "LB RB")
        write_texts(tmp_path, {f"{scored}scoring_events.tsv": events("stage", ["W", "N2"], person)})
    return tmp_path


def test_a_checkout_without_signals_says_once_what_to_download(checkout):
    init_study(checkout, checkout / "earlier.yaml")
    drop(*checkout.rglob("*.set"))
    commands = "datalad get sub-*/ses-1/eeg sub-*/ses-2/eeg; for the scored nights alone: "
    commands += "datalad get sub-*/ses-1/eeg"
    with pytest.raises(SleepearError, match="15 files are not downloaded") as refusal:
        init_study(checkout, checkout / "m.yaml")
    assert not (checkout / "m.yaml").exists()
    (error,) = check_study(checkout / "earlier.yaml").errors
    assert error.endswith(commands)
    assert str(refusal.value).endswith(f"{checkout}: {commands}")


def test_a_partial_download_runs_as_it_is(checkout, capsys):
    init_study(checkout, checkout / "earlier.yaml")
    drop(*checkout.glob("*/ses-2/eeg/*.set"))
    said = call(capsys, "init", checkout).out
    assert ("5 nights" in said, said.count("datalad get sub-*/ses-2/eeg")) == (True, 1)
    assert check_study(checkout / "data_manifest.yaml").errors == []
    warnings = []
    assert len(read_manifest(checkout / "earlier.yaml", warnings.extend).recordings) == 5
    (warning,) = warnings
    assert "5 of the 10 nights are left out" in warning


@pytest.mark.parametrize(("name", "is_scored"), [("EESM23", True), ("Another", False)])
def test_an_ear_without_its_psg_keeps_the_scoring_only_if_in_step(checkout, name, is_scored):
    write_texts(checkout, {"dataset_description.json": f'{{"Name": "{name}"}}'})
    drop(checkout / "sub-1/ses-1/eeg/sub-1_ses-1_acq-PSG_eeg.fdt")
    fields = init_study(checkout, checkout / "m.yaml").nights[0].fields
    assert ("scalp" in fields, "hypnogram" in fields) == (False, is_scored)


def test_people_are_not_guessed_without_their_table(checkout):
    drop(checkout / "participants.tsv")
    with pytest.raises(SleepearError, match=r"datalad get participants\.tsv$"):
        init_study(checkout, checkout / "m.yaml")


def test_a_plain_folder(tmp_path):
    for person in ("p1", "p2"):
        write_signal(tmp_path / f"{person}_ear.edf", "L1 R1")
        write_texts(tmp_path, {f"{person}.txt": STAGES})
    drop(tmp_path / "p2_ear.edf")
    draft = init_study(tmp_path, tmp_path / "m.yaml")
    assert ([night.participant for night in draft.nights], draft.questions) == (["p1"], [])
    assert draft.download_remark.endswith("datalad get p2_ear.edf")
