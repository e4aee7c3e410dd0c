import os
from itertools import count

import pytest

from sleepear.errors import SleepearError
from sleepear.io import files
from sleepear.io.files import bids_entities, is_not_downloaded, listing, read_lines

KEY = "SHA256E-s1--4a.edf"
TARGET = f"../.git/annex/objects/97/xg/{KEY}/{KEY}"


@pytest.mark.parametrize("kind", ["link", "link to a link", "unlocked", "link kept as text"])
def test_an_annexed_file_without_content_is_not_downloaded(tmp_path, kind):
    path = tmp_path / "my night.edf"
    if kind == "link":
        path.symlink_to(TARGET)
    elif kind == "link to a link":
        (tmp_path / "other.edf").symlink_to(TARGET)
        path.symlink_to("other.edf")
    else:
        path.write_text(f"/annex/objects/{KEY}\n" if kind == "unlocked" else TARGET)
    assert is_not_downloaded(path)
    with pytest.raises(SleepearError, match=r"not downloaded.*datalad get 'my night\.edf'"):
        read_lines(path)


def test_other_names_without_content_say_what_they_are(tmp_path):
    (tmp_path / "link").symlink_to("unplugged/night.edf")
    (tmp_path / "circle").symlink_to("circle")
    (tmp_path / "lfs").write_text("version https://git-lfs.github.com/spec/v1\noid sha256:4a\n")
    causes = {"link": "link to unplugged", "lfs": "git lfs pull", "circle": "Cannot read"}
    for name, cause in (causes | {"lin": 'Did you mean "link"', "\0": "file name"}).items():
        assert not is_not_downloaded(tmp_path / name)
        with pytest.raises(SleepearError, match=cause):
            read_lines(tmp_path / name)


def test_a_downloaded_file_is_read_through_its_link(tmp_path):
    content = tmp_path / ".git/annex/objects" / KEY
    content.parent.mkdir(parents=True)
    content.write_text("W")
    (tmp_path / "scores.txt").symlink_to(content)
    assert not is_not_downloaded(tmp_path / "scores.txt")
    assert read_lines(tmp_path / "scores.txt") == ["W"]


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
    monkeypatch.setattr(files.time, "monotonic", lambda: next(ticks) / 1000)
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
