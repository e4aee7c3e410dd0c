"""Wake stays wake, and a night's stages do not depend on the rest of the file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepear import Recording
from sleepear.denoising.methods import find_denoiser
from sleepear.hypnogram import Flag
from sleepear.notes import Kind, has_kind, notes_of
from sleepear.simulation.night import night_stages, simulate_night
from sleepear.staging.features.night_features import UNKNOWN_PERSON, NightFeatures, no_features
from sleepear.staging.front_end import FrontEnd
from sleepear.staging.models.bundle import load_bundle
from sleepear.staging.models.model import Model
from sleepear.staging.models.recipe import Recipe
from sleepear.staging.periods import PeriodRule
from sleepear.staging.pipeline import stage_night
from sleepear.staging.shared_analysis import analyse_night
from tests.samples import SAMPLES

EPOCH, HOUR = 3000, 120
RULE = PeriodRule(
    window=10, threshold=0.6, peak=0.85, longest_break=240, margin=60, shortest_rest=20
)
NIGHT = night_stages(4, 1, 4)
EVENING, MORNING, NAP = 5 * HOUR, 5 * HOUR, NIGHT[20:120]
ASLEEP = slice(EVENING, EVENING + len(NIGHT))


def staged(samples, recipe=None):
    return stage_night([Recording(samples, 100)], Model(recipe or Recipe(find_denoiser("ipsd"))))


def periods(*runs):
    """From runs of (epochs, probability of sleep)."""
    asleep = np.repeat([float(value) for _, value in runs], [count for count, _ in runs])
    return [(span.start, span.stop) for span, is_period in RULE.parts(asleep) if is_period]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(300, 0), (100, 1), (300, 0)], [(240, 460)]),
        ([(70, 0), (100, 1), (70, 0)], [(0, 240)]),
        ([(100, 1), (230, 0), (100, 1)], [(0, 430)]),
        ([(100, 1), (250, 0), (100, 1)], [(0, 160), (290, 450)]),
        ([(300, np.nan), (10, 0), (100, 1)], [(300, 410)]),
        ([(300, 0), (4, 1), (300, 0)], []),
        ([(300, 0), (100, 0.65), (300, 0)], []),
        ([(300, 0), (100, 1), (40, 0), (100, 0.65), (300, 0)], [(240, 596)]),
        ([(3, 0.7)], [(0, 3)]),
        ([(50, np.nan)], []),
    ],
    ids=[
        "margins",
        "short ends join",
        "a waking",
        "two sleeps",
        "no margin without signal",
        "a doze",
        "doubtful wake",
        "doubtful sleep after clear sleep",
        "an excerpt",
        "no signal",
    ],
)
def test_the_rule(runs, expected):
    found = periods(*runs)
    assert len(found) == len(expected)
    assert np.abs(np.subtract(found, expected)).max(initial=0) <= 2


@given(
    st.lists(
        st.tuples(st.integers(1, 2000), st.sampled_from([0, 0.5, 0.9, 1, np.nan])),
        min_size=1,
        max_size=8,
    )
)
def test_the_parts_hold_every_epoch_once_and_no_more_than_a_day(runs):
    asleep = np.repeat([float(value) for _, value in runs], [count for count, _ in runs])
    spans = [range(len(asleep))[span] for span, _ in RULE.parts(asleep)]
    assert [epoch for span in spans for epoch in span] == list(range(len(asleep)))
    assert all(0 < len(span) <= 24 * HOUR for span in spans)


@pytest.fixture(scope="module")
def day():
    stages = ["W"] * EVENING + [*NIGHT] + ["W"] * MORNING + [*NAP] + ["W"] * HOUR
    return simulate_night(4, stages=stages, sfreq=100)


@pytest.fixture(scope="module")
def whole(day):
    return staged(day.ear.samples)


def test_the_day_is_wake_and_the_nap_is_found(day, whole):
    awake = np.r_[: EVENING - 60, ASLEEP.stop + 60 : ASLEEP.stop + MORNING - 60]
    assert np.mean(whole.codes[awake] > 0) < 0.02
    assert np.mean(whole.codes[-HOUR - len(NAP) : -HOUR] > 0) > 0.8
    assert any("holds 2 periods of sleep" in note for note in whole.notes)


def test_a_night_has_the_same_stages_without_its_day(day, whole):
    alone = staged(day.ear.samples[(EVENING - HOUR) * EPOCH : (ASLEEP.stop + HOUR) * EPOCH])
    assert np.mean(alone.codes[HOUR:-HOUR] != whole.codes[ASLEEP]) < 0.02


def test_a_lab_classifier_is_given_the_same_features_too(day):
    def of_night(first, end):
        recording, recipes = (
            Recording(day.ear.samples[first * EPOCH : end * EPOCH], 100),
            {"": Recipe(find_denoiser("ipsd"))},
        )
        found = analyse_night([recording], recipes, UNKNOWN_PERSON).features[""]
        rows = found.epochs + first == EVENING + 200
        return found.columns(("time_norm", "eeg_std_c7min_norm", "delta_near_from_low"))[rows]

    alone, within = of_night(EVENING - HOUR, ASLEEP.stop + HOUR), of_night(0, ASLEEP.stop + 400)
    np.testing.assert_allclose(alone, within, rtol=0.05, atol=0.02)


@pytest.mark.parametrize(("exponent", "size"), [(0, 3), (1, 30), (2, 300)])
def test_an_earpiece_on_the_table_gets_no_stage_and_enters_no_scaling(day, exponent, size):
    night = day.ear.samples[ASLEEP.start * EPOCH : ASLEEP.stop * EPOCH]
    count, rng = 2 * HOUR * EPOCH, np.random.default_rng(exponent)
    shape = np.fft.rfftfreq(count, 0.01).clip(0.1) ** (-exponent / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * shape)
    found = staged(np.r_[night[0] + size * noise / noise.std(), night])
    assert set(found.quality[: 2 * HOUR - 2]) == {"no_eeg"}
    assert set(found.codes[: 2 * HOUR - 2]) == {-1}
    assert np.mean(found.codes[2 * HOUR :] != staged(night).codes) < 0.03
    [note] = [each for each in notes_of(found) if each.kind is Kind.NO_EEG]
    assert note.times[0] == pytest.approx((0, 7200), abs=60)


def test_a_recording_without_sleep_says_so(day):
    found = staged(day.ear.samples[: 2 * HOUR * EPOCH])
    assert found.codes.max() == 0
    assert has_kind(notes_of(found), Kind.NO_SLEEP)


def test_parts_that_cross_from_day_to_day_lose_no_sample(day, monkeypatch):
    recording = Recording(day.ear.samples[:-700], 100)
    at_once = FrontEnd().denoised(recording, find_denoiser("none"), "power")
    for name, epochs in (("_DAY_EPOCHS", 700), ("_LEAST_EPOCHS", 100), ("LONGEST_DAY", 800)):
        monkeypatch.setattr(f"sleepear.staging.days.{name}", epochs)
    by_day = FrontEnd().denoised(recording, find_denoiser("none"), "power")
    assert len(by_day) == len(recording.samples)
    assert np.mean(np.abs(by_day - at_once) > 0.5) < 0.002


def test_the_rules_for_sleep_onset_hold_in_every_period():
    doubtful, sure = np.log([0.2, 0.2, 0.002, 0.002, 0.6]), np.log(np.eye(5) + 1e-6)
    evening = [sure[0]] * 20 + [doubtful] * 12 + [sure[2]] * 150
    nap = [sure[0]] * 20 + [sure[2]] * 5 + [sure[4]] * 10
    prior = np.array([*evening, *[sure[0]] * 300, *evening, *[sure[0]] * 300, *nap])
    in_period = np.repeat([True, False, True, False, True], [182, 300, 182, 300, 35])
    quality = ("ok",) * len(prior)
    features = NightFeatures((), None, np.arange(len(prior)), prior, None, quality)
    model = Model(Recipe(find_denoiser("none")))
    found = model.stage(replace(features, in_period=in_period), None)
    assert 4 not in found.codes[:-35]
    assert found.flags == (Flag(984, 999, "early_rem"),)
    assert 4 in model.stage(features, None).codes[482:664]


def test_wake_that_looks_like_sleep_is_named():
    prior = np.log(
        np.repeat([[0.98, 0.02, 1e-6, 1e-6, 1e-6], [0.6, 0.4, 1e-6, 1e-6, 1e-6]], [60, 20], 0)
    )
    features = NightFeatures((), None, np.arange(80), prior, None, ("ok",) * 80)
    found = Model(Recipe(find_denoiser("none"))).stage(
        replace(features, in_period=np.zeros(80, bool)), None
    )
    [note] = [each for each in notes_of(found) if each.kind is Kind.DOUBTFUL_WAKE]
    assert note.times == ((1800, 2400),)


def test_the_papers_preset_looks_for_no_periods(day):
    recipe = Recipe(find_denoiser("none"), plain=True)
    found = analyse_night([day.ear], {"": recipe}, UNKNOWN_PERSON).features[""]
    assert found.periods == [slice(0, len(day.hypnogram))]
    assert found.columns(("time_hour",)).max() == pytest.approx(len(day.hypnogram) / HOUR, abs=0.01)


@pytest.mark.parametrize(
    ("bundle", "hours", "told"),
    [("v1", 13, True), ("v2", 13, True), ("v2", 11, False), ("v3", 13, False)],
)
def test_an_old_bundle_says_that_training_again_would_do_better(bundle, hours, told):
    found = load_bundle(SAMPLES / f"bundle_{bundle}").stage(
        no_features(("flat",) * hours * HOUR), None
    )
    assert has_kind(notes_of(found), Kind.OLD_MODEL) == told
