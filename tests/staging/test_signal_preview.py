from dataclasses import replace

import numpy as np
import pytest

from sleepear.denoising.methods import Denoiser, find_denoiser
from sleepear.dsp.multitaper import BIN_HERTZ, multitaper_decibels
from sleepear.hypnogram import Hypnogram, Stage
from sleepear.io.manifest.reading import read_manifest
from sleepear.recording import Recording
from sleepear.simulation.night import simulate_night
from sleepear.staging.features.night_features import UNKNOWN_PERSON
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.shared_analysis import analyse_night
from sleepear.staging.signal_preview import previews_in_sequence
from sleepear.study.prepare import NightJob, prepare_night
from sleepear.study.runtime.cache import Cache
from sleepear.study.runtime.fingerprints import files_of
from sleepear.study.runtime.records import pack, unpack
from tests.studies import write_manifest, write_night

STAGES = ["W"] * 10 + ["N2"] * 12 + ["N3"] * 12 + ["REM"] * 10


@pytest.fixture(scope="module")
def night():
    return simulate_night(4, 1, stages=STAGES)


def gathered(*derivations, plain=False):
    recipes = {"raw": Recipe(Denoiser("none"), plain=plain)}
    recipes["ipsd"] = Recipe(find_denoiser("ipsd"), plain=plain)
    return analyse_night(derivations, recipes, UNKNOWN_PERSON, "ipsd")


@pytest.mark.parametrize("sfreq", [100, 250, 199.9])
def test_a_spectrum_adds_up_to_the_power_of_the_signal(sfreq):
    samples = 10 * np.sin(2 * np.pi * 9 * np.arange(round(60 * sfreq)) / sfreq)
    samples[: round(2 * sfreq)] = np.nan
    power = (10 ** (multitaper_decibels(samples, sfreq, np.ones(2, bool)) / 10)).sum(axis=1)
    assert power * BIN_HERTZ == pytest.approx([50, 50], rel=0.02)


@pytest.mark.parametrize(
    ("role", "plain", "denoised"),
    [("ear", False, True), ("scalp", False, False), ("scalp", True, True)],
)
def test_a_preview_is_denoised_only_if_the_stages_were(night, role, plain, denoised):
    found, preview = gathered(getattr(night, role), plain=plain)
    same = np.array_equal(found["raw"].values, found["ipsd"].values, equal_nan=True)
    assert preview.was_denoised.any() == (not same) == denoised
    codes = Hypnogram(tuple(map(Stage, STAGES))).codes
    for code in set(codes):
        assert codes[preview.candidates[preview.most_typical(codes == code)]] == code


def test_a_preview_is_of_the_best_derivation_and_survives_the_cache(night):
    dead = Recording(np.zeros_like(night.ear.samples), night.ear.sfreq, channel="dead")
    assert not gathered(dead)[1].usable.any()
    preview = unpack(pack(gathered(dead, night.ear)[1]))
    assert preview.channel == night.ear.channel
    length = round(30 * night.ear.sfreq)
    # In N3 most of the power lies under the 50 Hz that are drawn.
    at = preview.most_typical(np.array(STAGES) == "N3")
    own = night.ear.samples[preview.candidates[at] * length :][:length]
    drawn = np.interp(
        np.arange(length) / night.ear.sfreq, np.arange(3000) / 100, preview.raw_waveforms[at]
    )
    assert np.corrcoef(own, drawn)[0, 1] > 0.6

    both = previews_in_sequence([preview, replace(preview, raw=preview.raw + 20)])
    second_day = np.arange(2 * len(STAGES)) >= len(STAGES)
    assert both.candidates[both.most_typical(second_day)] >= len(STAGES)


def test_a_preview_outlives_a_new_hypnogram_and_is_made_again_if_lost(tmp_path):
    path = write_manifest(tmp_path, [write_night(tmp_path, 1, stages=STAGES)])
    manifest, cache = read_manifest(path), Cache(tmp_path / "cache")
    [entry] = manifest.recordings

    def prepared(scoring):
        hashes = {file: scoring if file.suffix == ".txt" else "" for file in files_of(entry)}
        return prepare_night(
            NightJob(entry, hashes, ("scalp", "ear_raw"), manifest.settings, cache)
        )

    first = prepared("first")
    (tmp_path / "p1-1.txt").write_text("N2\n" * len(STAGES))
    second = prepared("second")
    assert second.previews == first.previews
    assert [line for line in second.log if not line.startswith("Timeline")] == []
    (cache.folder / first.previews["ear"]).unlink()
    assert cache.load(prepared("second").previews["ear"]).channel == "L1-R1"
