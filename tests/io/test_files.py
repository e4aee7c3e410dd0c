import pytest

from sleepear.errors import SleepearError
from sleepear.io.files import is_not_downloaded, read_lines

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
