"""An upgrade must not serve the results of the program that it replaced."""

import ast
import shutil
from pathlib import Path

import pytest

import sleepear
from sleepear.study import participant_files
from sleepear.study.runtime import arrivals, cache
from sleepear.study.runtime.cache import Step, program_digest
from tests.studies import write_manifest, write_night

PACKAGE = Path(sleepear.__file__).resolve().parent


@pytest.fixture
def program(tmp_path, monkeypatch):
    """A copy of the package, which the cache takes for the one that is running."""
    copy = tmp_path / "sleepear"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    in_package = Path(cache.__file__).resolve().relative_to(PACKAGE)
    monkeypatch.setattr(cache, "__file__", str(copy / in_package))
    monkeypatch.setattr(arrivals, "_WATCH_SECONDS", 0)
    program_digest.cache_clear()
    yield copy
    program_digest.cache_clear()


def upgrade(path):
    path.write_bytes(path.read_bytes() + b"\n")
    program_digest.cache_clear()


def step_key():
    return Step("A step", {"the recording": "the same"}).key


def sources_used_by(*modules):
    """The files of these modules and of all that they import from the package, by relative path."""
    found, waiting = set(), list(modules)
    while waiting:
        stem = Path(*waiting.pop().split(".")[1:])
        for path in {Path(f"{stem}.py"), stem / "__init__.py"} - found:
            if (PACKAGE / path).is_file():
                found.add(path)
                waiting += [name for name in imports_of(path) if name.startswith("sleepear.")]
    return sorted(found)


def imports_of(path):
    for node in ast.walk(ast.parse((PACKAGE / path).read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def test_a_step_follows_every_folder_whose_code_it_runs(program):
    sources = sources_used_by("sleepear.study.prepare", "sleepear.study.fit")
    one_of_each_folder = {path.parent: path for path in sources}
    assert {"dsp", "io", "denoising", "staging", "."} <= set(map(str, one_of_each_folder))
    # The baselines are imported by name, which no import statement shows.
    for path in (*one_of_each_folder.values(), "denoising/baselines/wavelet.py"):
        before = step_key()
        upgrade(program / path)
        assert step_key() != before, path


@pytest.mark.parametrize("kind", ["py", "html", "css", "js"])
def test_a_change_to_the_reports_renews_the_run_but_no_step(program, kind):
    whole, step = program_digest(), step_key()
    upgrade(min((program / "reporting").rglob(f"*.{kind}")))
    assert program_digest() != whole
    assert step_key() == step


@pytest.mark.usefixtures("program")
def test_a_step_follows_the_shipped_models(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MODELS", shutil.copytree(cache.MODELS, tmp_path / "models"))
    indexes = sorted(cache.MODELS.rglob("*.json"))
    assert indexes
    for index in indexes:
        before = step_key()
        upgrade(index)
        assert step_key() != before, index


@pytest.mark.usefixtures("program")
@pytest.mark.parametrize("library", ["numpy", "scipy", "mne", "yasa", "xgboost", "torch"])
def test_a_step_follows_the_version_of_a_library(monkeypatch, library):
    before, real = step_key(), cache.version
    monkeypatch.setattr(cache, "version", lambda name: "999" if name == library else real(name))
    program_digest.cache_clear()
    assert step_key() != before


@pytest.mark.parametrize("part", ["dsp/conditioning.py", "reporting/style.py"])
def test_an_upgrade_redoes_the_work_that_changed(program, tmp_path, caplog, monkeypatch, part):
    caplog.set_level("INFO", "sleepear")
    entry = write_night(tmp_path, 1, stages=["N2"] * 4)
    manifest = write_manifest(tmp_path, [entry], settings={"arms": ["ear_raw"]})

    def page_after_a_run(text):
        pages = [(Path("page.html"), text)]
        monkeypatch.setattr(participant_files, "participant_pages", lambda *_: pages)
        sleepear.run_study(manifest, tmp_path / "out")
        return (tmp_path / "out" / "page.html").read_text()

    assert page_after_a_run("old") == page_after_a_run("new") == "old"
    upgrade(program / part)
    assert page_after_a_run("new") == "new"
    analysed = "ear_raw: computed again because sleepear itself changed" in caplog.text
    assert analysed == part.startswith("dsp")
