import os
from itertools import count

import pytest

from sleepear.io import folders
from sleepear.io.folders import bids_entities, listing


def test_bids_files_apply_by_their_entities(tmp_path):
    wanted = ["events.json", "task-Sleep_events.json", "sub-1_task-sleep_EVENTS.json"]
    others = ["sub-2_events.json", "sub-1_acq-x_events.json", "._sub-1_events.json"]
    for name in (*wanted, *others, "old_events.json"):
        (tmp_path / name).touch()
    entities = bids_entities(tmp_path / "sub-1_task-sleep_eeg.edf")
    assert [p.name for p in listing(tmp_path).inherited("events.json", entities)] == wanted


@pytest.fixture
def reads(monkeypatch):
    """The folders that were read, under a clock that moves a millisecond each time it is asked."""
    seen, ticks, listdir = [], count(), os.listdir
    monkeypatch.setattr(folders.time, "monotonic", lambda: next(ticks) / 1000)
    monkeypatch.setattr(os, "listdir", lambda folder: seen.append(folder) or listdir(folder))
    return seen


def test_a_folder_is_read_again_only_when_it_has_changed(tmp_path, reads):
    os.utime(tmp_path, ns=(1, 1))
    assert not any(listing(tmp_path).named("a") for _ in range(1000))
    assert len(reads) < 20
    (tmp_path / "A").touch()
    assert listing(tmp_path).named("a") == [tmp_path / "A"]


@pytest.mark.parametrize(("before", "after"), [(1, 1), (100, 6000)])
def test_a_change_that_leaves_the_time_of_the_folder_is_seen(
    tmp_path, reads, monkeypatch, before, after
):
    status = tmp_path.stat()
    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "stat", lambda path, **_: status)
        assert not any(listing(tmp_path).named("a") for _ in range(before))
        (tmp_path / "a").touch()
        assert any(listing(tmp_path).named("a") for _ in range(after))
