import pytest

from sleepear.errors import SleepearError
from sleepear.io.model_folders import model_folder_files, read_model_folder


def test_a_model_kept_in_datalad_loads_or_says_what_to_download(tmp_path):
    store, index = tmp_path / ".git/annex/objects", tmp_path / "model/index.json"
    store.mkdir(parents=True)
    index.parent.mkdir()
    for name, content in model_folder_files(index.name, 1, {}, {"weights": b"123"}).items():
        (store / name).write_bytes(content)
        index.with_name(name).symlink_to(f"../.git/annex/objects/{name}")
    assert read_model_folder(index, 1, "")[1] == {"weights": b"123"}
    (store / "weights").write_bytes(b"other")
    with pytest.raises(SleepearError, match="changed since it was saved"):
        read_model_folder(index, 1, "")
    for name in ("weights", index.name):
        (store / name).unlink()
        with pytest.raises(SleepearError, match=f"datalad get {name}"):
            read_model_folder(index, 1, "")


@pytest.mark.parametrize("name", ["../x", "a/../../x", "/x", "..\\x", "C:x"])
def test_a_part_is_named_inside_the_folder(tmp_path, name):
    index = tmp_path / "index.json"
    index.write_bytes(model_folder_files(index.name, 1, {}, {name: b""})[index.name])
    with pytest.raises(SleepearError, match="outside its folder"):
        read_model_folder(index, 1, "")
