import os
import shutil
import subprocess
import sys
from datetime import timedelta

import pytest

from sleepear.commands.check import check_study
from sleepear.io.manifest.reading import read_manifest
from sleepear.study.consistency import study_errors
from tests.layouts import BEDTIME, STAGES, write_signal, write_texts
from tests.studies import call, write_manifest


def night(folder, name, labels="L1 R1", **signal):
    write_signal(folder / f"{name}.edf", labels, **signal)
    write_texts(folder, {f"{name}.txt": f"# {name}\n{STAGES}"})
    ear = {"file": f"{name}.edf", "channel": "L1-R1"}
    return {"participant": name, "ear": ear, "hypnogram": {"file": f"{name}.txt"}}


def test_every_problem_is_reported_in_one_pass(tmp_path, capsys):
    write_signal(tmp_path / "late.edf", "C3", start=BEDTIME + timedelta(days=1))
    entries = [
        night(tmp_path, "loud", microvolts=20_000),
        night(tmp_path, "typo") | {"agee": 3, "scalp": {"file": "absent.edf"}},
        night(tmp_path, "label", "L1 R11") | {"hypnogram": {"file": "numbers.txt"}},
        night(tmp_path, "slow", sfreq=50),
        night(tmp_path, "long", seconds=600),
        night(tmp_path, "apart") | {"scalp": {"file": "late.edf"}},
        night(tmp_path, "twice") | {"night": 1},
        night(tmp_path, "other") | {"participant": "twice", "night": 1},
        night(tmp_path, "twice") | {"participant": "leak"},
    ]
    write_texts(tmp_path, {"numbers.txt": "0\n1\n2\n4\n"})
    manifest = write_manifest(tmp_path, entries, settings={"denoiser": "ipds", "fold": 2})
    outcome = call(capsys, "check", manifest)
    expected = ['the key "unit"', '"age"?', "absent.edf does not exist", '"R11"?', "Give a coding"]
    expected += ["50 Hz", "Error: long, night 1", "do not overlap", "is already on line"]
    expected += ["several people", "hypnogram of several", '"ipsd"?', '"folds"?']
    assert [text for text in expected if text not in outcome.err] == []
    assert (outcome.status, outcome.err.count("Error: ")) == (2, len(expected))


def test_warnings_alone_pass_and_nothing_heavy_is_imported(tmp_path):
    manifest = write_manifest(tmp_path, [night(tmp_path, "p1")])
    code = (
        "import atexit, sys; from sleepear.cli.app import main;"
        "heavy = {'torch', 'yasa', 'mne', 'pandas', 'scipy', 'xgboost'};"
        "atexit.register(lambda: print(heavy & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", code, "check", manifest]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Warning: Too few participants" in shown.stderr
    assert shown.stdout.endswith("1 night of 1 participant, 1 with a hypnogram.\nset()\n")


def test_a_link_is_the_same_file_and_a_copy_is_suspect(tmp_path):
    manifest = write_manifest(tmp_path, [night(tmp_path, name) for name in ("p1", "p2")])
    assert study_errors(read_manifest(manifest)) == []
    shutil.copy(tmp_path / "p1.edf", tmp_path / "p2.edf")
    assert "p1.edf seems to have been copied" in check_study(manifest).warnings[0]
    (tmp_path / "p2.edf").unlink()
    os.link(tmp_path / "p1.edf", tmp_path / "p2.edf")
    (problem,) = study_errors(read_manifest(manifest))
    assert "several people (p1, night 1; p2, night 1)" in problem


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "paper"}, "Too few participants"),
        ({"arms": ["scalp"]}, "No night has the signal"),
        ({"model": "absent"}, "has no bundle"),
        ({"model": "models"}, "bundle.json does not exist"),
        ({"denoiser": "./absent"}, "There is no denoiser"),
    ],
)
def test_settings_that_cannot_work(tmp_path, settings, message):
    (tmp_path / "models" / "ear_raw").mkdir(parents=True)
    manifest = write_manifest(tmp_path, [night(tmp_path, "p1")], settings=settings)
    (error,) = check_study(manifest).errors
    assert message in error
