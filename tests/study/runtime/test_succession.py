import pytest

from sleepear.io.manifest.reading import read_manifest
from sleepear.staging.models.bundle import load_bundle
from sleepear.study.runtime.cache import Cache
from sleepear.study.runtime.fingerprints import Fingerprints
from sleepear.study.runtime.outputs import OutputFolder
from sleepear.study.runtime.succession import make_way, study_identity
from tests.studies import write_manifest


def night(person, file=None, **ear):
    return {"participant": person, "ear": {"file": file or f"{person}.edf", **ear}}


A, B, C, D = map(night, "abcd")


def run(folder, result, entries, name="data_manifest.yaml", **settings):
    for file, content in zip("abcde", "abcda", strict=True):
        (folder / f"{file}.edf").write_text(content)
    path = write_manifest(folder, entries, settings=settings).rename(folder / name)
    out = OutputFolder(folder / "out", "run")
    fingerprints = Fingerprints(Cache(folder / "cache"))
    make_way(out, study_identity(path, read_manifest(path), out.root, fingerprints), [])
    out.write("metrics.json", result, [])
    return {each.read_text() for each in out.root.rglob("metrics.json")}


@pytest.mark.parametrize(
    "entries", [[A, B, C, D], [C, B], [night("a", "e.edf"), B, C]], ids=["more", "fewer", "renamed"]
)
def test_a_study_that_goes_on_replaces_its_results(tmp_path, entries):
    run(tmp_path, "first", [A, B, C])
    assert run(tmp_path, "second", entries) == {"second"}


@pytest.mark.parametrize(
    ("entries", "change"),
    [
        ([A, B, C], {"name": "other.yaml"}),
        ([A, B, C], {"preset": "paper"}),
        ([C, D], {}),
        ([night("a", "d.edf"), B, C], {}),
        ([night("a", channel="L1"), B, C], {}),
    ],
)
def test_another_study_loses_no_result(tmp_path, entries, change):
    run(tmp_path, "first", [A, B, C])
    run(tmp_path, "second", entries, **change)
    assert run(tmp_path, "third", [A, B, C]) == {"first", "second", "third"}


def test_what_is_moved_aside_is_whole(done, undisturbed):
    done.run(done.entries[2:])
    assert undisturbed.results().items() <= {
        (name.removeprefix("superseded/"), content) for name, content in done.results().items()
    }
    assert load_bundle(done.out / "superseded/models/ear_ipsd").classifier
