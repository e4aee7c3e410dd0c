import os
from itertools import count

import pytest
from numpy.testing import assert_allclose

from sleepear.errors import SleepearError
from sleepear.io import folders
from sleepear.io.signals.companions import files_read_with
from sleepear.io.signals.reading import open_signal, read_recording
from tests.signal_files import WRITERS, write_fif, write_set

STEM = "sub-1_task-sleep_eeg"


def drop(path):
    path.unlink(missing_ok=True)
    path.symlink_to(f"../.git/annex/objects/{path.name}")


def list_units(folder, **units):
    rows = "".join(f"{name}\t{unit}\n" for name, unit in units.items())
    (folder / "sub-1_task-sleep_channels.tsv").write_text(f"name\tunits\n{rows}")


@pytest.mark.parametrize("kind", ["set-v7-fdt", "set-v7.3-fdt", "vhdr", "fif", "csv"])
def test_each_file_of_a_recording_is_named_when_it_is_not_downloaded(tmp_path, eeg, kind):
    path = WRITERS[kind](tmp_path, {"L1": eeg()})
    parts = files_read_with(path)
    for part in reversed(parts):
        drop(part)
        assert files_read_with(path) == parts
        with pytest.raises(SleepearError, match=f"not downloaded.*datalad get {part.name}"):
            open_signal(path)


def test_a_later_part_of_a_fif_file_may_not_be_downloaded(tmp_path, eeg):
    path = write_fif(tmp_path, {"L1": eeg()})
    drop(tmp_path / "night_raw-1.fif")
    with pytest.raises(SleepearError, match=r"datalad get night_raw-1\.fif"):
        open_signal(path)


@pytest.mark.parametrize("kind", ["v7", "v7-fdt", "v7.3"])
@pytest.mark.parametrize(("listed", "stored"), [("V", 1), ("V", 1e-6), ("mV", 1), ("mV", 1e-3)])
def test_the_samples_settle_a_unit_that_only_the_sidecar_gives(tmp_path, eeg, kind, listed, stored):
    samples = eeg()
    signals = {"lost": samples * float("nan"), "dead": samples * 1e-6, "A": samples, "B": samples}
    path = write_set(tmp_path, {k: v * stored for k, v in signals.items()}, kind=kind, stem=STEM)
    list_units(tmp_path, **dict.fromkeys(signals, listed))
    recording = read_recording(path, "A")
    assert_allclose(recording.samples, samples, atol=1e-4)
    assert any(f'"A" in {listed}' in note for note in recording.notes) == (stored == 1)


def test_a_header_wins_over_its_sidecar_with_a_note(tmp_path, make_edf, eeg):
    samples = eeg()
    path = make_edf({"A": samples, "B": samples}).rename(tmp_path / f"{STEM}.edf")
    list_units(tmp_path, A="mV", B="µV")
    recording = read_recording(path, "A")
    assert_allclose(recording.samples, samples)
    assert "in mV, but it is read in uV" in recording.notes[0]
    assert read_recording(path, "B").notes == read_recording(path, "A", unit="uV").notes == ()


def test_a_full_folder_is_not_listed_for_each_file_and_a_new_sidecar_is_found(
    tmp_path, monkeypatch
):
    paths = [tmp_path / f"sub-{number}_eeg.vhdr" for number in range(300)]
    for path in paths:
        path.touch()
    os.utime(tmp_path, ns=(1, 1))
    listed, ticks, listdir = [], count(), os.listdir
    monkeypatch.setattr(folders.time, "monotonic", lambda: next(ticks) / 1000)
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    assert [files_read_with(path) for path in paths] == [[path] for path in paths]
    assert 0 < listed.count(tmp_path) < 30
    (sidecar := tmp_path / "sub-7_channels.tsv").touch()
    assert files_read_with(paths[7]) == [paths[7], sidecar]
