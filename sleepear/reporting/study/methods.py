"""A methods section, in which each sentence rests on what the metrics record of the run."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sleepear.dsp.conditioning import HIGH_PASS_HERTZ
from sleepear.evaluation.comparison_notes import named_nights
from sleepear.reporting.labels import arm_label, counted, listed, quoted_arm
from sleepear.reporting.study.arm_methods import cohort_methods, own_arm_methods
from sleepear.reporting.study.citations import cited_in
from sleepear.reporting.study.evaluation_methods import evaluation_methods
from sleepear.staging.quality import BURIED_RATIO

_Json = dict[str, Any]
_ALIGNMENTS = {
    "one_file": "came from one file",
    "clocks": "were aligned by the start times in their files (a missing time taken as equal)",
    "offset": "were aligned by a stated offset",
    "signals": "were aligned by the offset and clock drift estimated from the signals",
}
_IPSD = {
    "ipsd": "iPSD (Rao et al., 2026) with {weights}",
    "ipsd-adapt": "iPSD (Rao et al., 2026) with {weights}, tuned without labels on each recording "
    "of 5 minutes or more",
    "ipsd-zero": "a variant of iPSD-Zero (Rao et al., 2026), fitted to each recording alone",
    "ipsd-zero-paper": "iPSD-Zero (Rao et al., 2026; their Algorithm 2, with a cap on the number "
    "of fits), fitted to each recording alone",
}
_STAGERS = {
    "held_out": "an XGBoost classifier trained on the other folds",
    "all_labelled": "an XGBoost classifier trained on all the scored nights",
    "personal": "an XGBoost classifier tuned on the same person's earlier scored nights",
    "pretrained": "the pretrained stager alone",
    "pinned": "a stored XGBoost classifier from an earlier run",
    "pinned_personal": "a stored XGBoost classifier tuned on the same person's scored nights",
    "pinned_held_out": "a stored XGBoost classifier from the fold of an earlier run that held that "
    "participant out",
}
_HASHED = {
    "denoiser_sha256": "Denoiser",
    "noise_estimate_sha256": "Noise estimate",
    "prior_sha256": "Pretrained stager",
}
_LIBRARIES = {"python": "Python", "xgboost": "XGBoost", "numpy": "NumPy", "scipy": "SciPy"}
_LIBRARIES |= {"mne": "MNE", "yasa": "YASA", "lightgbm": "LightGBM", "gssc": "GSSC"}
_MOST_CHANNELS = 6


@dataclass(frozen=True)
class Methods:
    """`hashes` pairs a model's name with the SHA-256 of its file."""

    paragraphs: list[str]
    hashes: list[tuple[str, str]]
    references: list[str]

    def text(self) -> str:
        parts = ["Methods", *self.paragraphs]
        if self.hashes:
            parts += ["Models (SHA-256)", "\n".join(f"{n}: {sha}" for n, sha in self.hashes)]
        if self.references:
            parts += ["References", *self.references]
        return "\n\n".join(parts) + "\n"


def study_methods(metrics: _Json) -> Methods:
    methods = metrics["methods"]
    arms = methods.get("arms", {})
    topics = [_data(metrics), own_arm_methods(metrics)]
    if arms:
        topics += [_denoising(methods), _staging(methods), _training(metrics)]
    topics += [*evaluation_methods(metrics), cohort_methods(metrics)]
    if metrics.get("microstructure"):
        # The detectors that come with it take a second to import.
        from sleepear.reporting.microstructure.methods import microstructure_methods

        topics += microstructure_methods(metrics)
    topics.append(_software(methods))
    paragraphs = [text for sentences in topics if (text := " ".join(sentences))]
    shared = [(name, found.get(key)) for key, name in _HASHED.items() for found in arms.values()]
    own = [(f"Classifier: {arm_label(arm)}", f["classifier_sha256"]) for arm, f in arms.items()]
    hashes = [each for each in dict.fromkeys(shared + own) if each[1]]
    return Methods(paragraphs, hashes, cited_in(" ".join(paragraphs)))


def _data(metrics: _Json) -> Iterator[str]:
    methods = metrics["methods"]
    if metrics["simulated"]:
        yield "All data were simulated; nobody was recorded."
    nights, people = counted(metrics["nights"], "night"), metrics["participants"]
    yield f"The study comprised {nights} from {counted(people, 'participant')}."
    if description := metrics["description"].strip():
        yield description if description.endswith(".") else f"{description}."
    if failed := metrics["failures"]:
        excluded = counted(len(failed), "night")
        yield f"We excluded {excluded} that could not be processed ({named_nights(failed)})."
    for site, names in methods.get("channels", {}).items():
        if None not in names and 0 < len(names) <= _MOST_CHANNELS:
            yield f"The {site} signal was read from {listed(names)}."
    if ways := methods.get("alignment"):
        told = [f"{_ALIGNMENTS[how]} in {counted(count, 'night')}" for how, count in ways.items()]
        yield f"The ear and scalp signals {listed(told)}."


def _denoising(methods: _Json) -> Iterator[str]:
    arms = methods["arms"]
    # A bundle of format 1 has no learned estimate, and restores power after iPSD alone.
    estimated = [arm for arm, found in arms.items() if found.get("noise_estimate_sha256")]
    restored = [
        arm
        for arm, found in arms.items()
        if found["prior_sha256"]
        and found["denoiser"] != "none"
        and (arm in estimated or found["denoiser"] in _IPSD)
    ]
    channels = [name for names in methods.get("channels", {}).values() for name in names if name]
    channels += [name for arm in methods.get("own_arms", {}).values() for name in arm["channels"]]
    weighed = [arm for arm in estimated if arms[arm]["prior_sha256"]]
    if weighed and any("mean(" in name.lower().replace(" ", "") for name in channels):
        yield (
            f"{_in_some(weighed, arms)} electrodes of each mean were weighted, epoch by epoch, by "
            "the inverse of their own noise, which was measured from their differences."
        )
    yield (
        f"Signals were high-pass filtered at {HIGH_PASS_HERTZ} Hz without phase shift, and "
        "notch-filtered where mains hum stood out. Any 30 s epoch that was over a tenth missing or "
        "flat, or over a quarter clipped, was left unscored."
    )
    if estimated:
        yield (
            f"{_in_some(estimated, arms)} noise spectrum of each epoch was estimated by a model "
            "that was trained on scalp EEG with added noise. Epochs in which noise was "
            f"{BURIED_RATIO:g} times the EEG in every band from delta to sigma were left unscored."
        )
    if fitted := [arm for arm in arms if arm not in estimated]:
        yield (
            f"{_in_some(fitted, arms)} white and muscle noise that lasted all night was fitted "
            "above 24 Hz, and long stretches with a flat spectrum were left unscored."
        )
    count = methods.get("undenoised_nights")
    idle = bool(count) and count == sum(methods["arms"]["ear_ipsd"]["nights_staged_by"].values())
    own_signal = [name for name, arm in methods.get("own_arms", {}).items() if arm["channels"]]
    by_denoiser = defaultdict(list)
    for arm, found in methods["arms"].items():
        if idle and arm in restored and arm not in own_signal:
            told = f"to be {_denoiser(found)}, but no noise was found and it was staged as it was"
        else:
            told = _denoiser(found)
        by_denoiser[told].append(arm)
    for denoiser, some in by_denoiser.items():
        yield f"In {_arms(some)}, the signal was {denoiser}."
    if restored and (not idle or set(restored) & set(own_signal)):
        known = "" if count is None else f" ({counted(count, 'night') if count else 'none here'})"
        yield (
            f"{_in_some(restored, arms)} band powers of each epoch were then set to those of the "
            "noisy signal less the estimated noise. This step, and not the denoiser alone, sets "
            f"such an arm apart from one without denoising. Nights in which no noise was "
            f"found{known} were staged as they were."
        )


def _in_some(some: list[str], arms: _Json) -> str:
    return "The" if len(some) == len(arms) else f"In {_arms(some)}, the"


def _denoiser(found: _Json) -> str:
    name = found["denoiser"]
    if name == "none":
        return "not denoised"
    if name == "wavelet":
        return (
            "denoised by wavelet thresholding (after Alyasseri et al., 2020), with settings chosen "
            "by a grid search on Stein's estimate of the error"
        )
    if name not in _IPSD:
        return f"denoised by sleepear's method \u201c{name}\u201d"
    weights = {
        True: "sleepear's own network and pretrained weights",
        False: "weights trained by the user",
        None: "stored weights",
    }
    return "denoised by " + _IPSD[name].format(weights=weights[found.get("denoiser_shipped")])


def _staging(methods: _Json) -> Iterator[str]:
    arms = methods["arms"]
    plain = [arm for arm, found in arms.items() if not found["prior_sha256"]]

    def opening(some: list[str]) -> str:
        return "Each" if len(some) == len(arms) else f"In {_arms(some)}, each"

    if plain:
        yield (
            f"{opening(plain)} epoch was described by YASA's features (Vallat and Walker, 2021) "
            "and staged as W, N1, N2, N3 or REM by XGBoost (Chen and Guestrin, 2016), with no "
            "pretrained stager and no smoothing."
        )
    if rest := [arm for arm in arms if arm not in plain]:
        yield (
            f"{opening(rest)} epoch was filtered to match a scalp EEG template and given "
            "probabilities of W, N1, N2, N3 and REM by a pretrained stager, which blends YASA's "
            "classifier (Vallat and Walker, 2021) with an XGBoost classifier (Chen and Guestrin, "
            "2016) of band powers."
        )
        if deep := [arm for arm in rest if arms[arm].get("stager") == "gssc"]:
            yield (
                f"{_in_some(deep, arms)} blend also held the Greifswald Sleep Stage Classifier "
                "(Hanna and Flöel, 2023), which was given the same signal."
            )
        if any(_used_classifier(arms[arm]) for arm in rest):
            yield (
                "A further XGBoost classifier, trained on scored nights, corrected these "
                "probabilities from YASA's features and the band powers. Those nights also set "
                "the strength, possibly zero, of smoothing by a hidden Markov model."
            )
        else:
            yield "The probabilities were smoothed by a hidden Markov model."
        if any(arms[arm].get("knows_early_rem") for arm in rest):
            yield "That model lowers the odds of REM before the first consolidated sleep."
    if fused := [arm for arm, found in arms.items() if found["fused"] and _used_classifier(found)]:
        yield (
            f"The classifier of {_arms(fused)} also had features of the undenoised signal and of "
            "what the denoiser removed."
        )
    if count := methods.get("nights_with_age_or_sex"):
        yield f"Age or sex was available to the classifiers for {counted(count, 'night')}."


def _used_classifier(found: _Json) -> bool:
    """With one scored participant, a classifier is trained and may stage no night."""
    return bool(found["classifier_sha256"]) and list(found.get("nights_staged_by", ())) != [
        "pretrained"
    ]


def _training(metrics: _Json) -> Iterator[str]:
    methods = metrics["methods"]
    settings, arms = methods["settings"], methods["arms"]
    if methods["pinned"]:
        yield "The models were fixed beforehand, and no classifier was trained in this run."
    elif not any(found["classifier_sha256"] for found in arms.values()):
        yield "No classifier was trained on the study's nights."
    else:
        people = counted(methods["labelled_participants"], "scored participant")
        recipe = f"the {settings['preset']} preset, seed {settings['seed']} and "
        recipe += _class_weights(settings["class_weights"])
        kind = "arm" if len(arms) >= len(metrics.get("arm_kinds", ())) else "arm that we staged"
        if methods["folds"] > 1:
            yield (
                f"Classifiers were trained for each {kind}, with {recipe}, by "
                f"{methods['folds']}-fold cross-validation over {people}, keeping each person's "
                "nights in one fold."
            )
        else:
            yield f"Classifiers were trained on {people}, with {recipe}, and not cross-validated."
    if automatic := methods.get("automatic_training_nights"):
        yield (
            f"The training labels of {counted(automatic, 'night')} came from a classifier, with "
            "or without corrections, and were no human scoring."
        )
    by_stagers = defaultdict(list)
    for arm, found in arms.items():
        ways = found.get("nights_staged_by", {})
        told = [
            f"{counted(ways[way], 'night')} by {by}{_which(metrics, arm, way)}"
            for way, by in _STAGERS.items()
            if way in ways
        ]
        by_stagers[listed(told)].append(arm)
    for stagers, some in by_stagers.items():
        if stagers:
            where = (
                "each arm" if len(some) == len(metrics.get("arm_kinds", arms)) > 1 else _arms(some)
            )
            yield f"In {where}, we staged {stagers}."
    if reviewed := [night["reviewed"] for night in metrics["night_details"] if "reviewed" in night]:
        epochs, changed = (sum(each[key] for each in reviewed) for key in ("epochs", "changed"))
        yield (
            f"We reviewed {counted(epochs, 'epoch')} of {counted(len(reviewed), 'night')} by eye "
            f"and changed {changed:,}. Reviewed stages were never used as a reference."
        )
        if settings.get("learn_from_corrections") and not methods["pinned"]:
            yield "They tuned the classifier for the same person's later nights without a scoring."
    if tuned := metrics["blocks"].get("personalised"):
        yield (
            f"For a separate comparison of {counted(tuned['compared_nights'], 'later night')}, "
            "classifiers were also tuned on the same person's earlier scored nights: anew after "
            "the first, second, fourth, eighth and so on. No night was tested on a classifier "
            "tuned on its own recording."
        )


def _which(metrics: _Json, arm: str, way: str) -> str:
    """The nights of a stager by name, unless it staged more than half."""
    staged = [night for night in metrics["night_details"] if arm in night.get("staged_by", ())]
    own = [night for night in staged if night["staged_by"][arm] == way]
    return f" ({named_nights(own)})" if 0 < 2 * len(own) <= len(staged) else ""


def _class_weights(weights: str | dict[str, float]) -> str:
    if isinstance(weights, dict) and weights:
        return f"class weights ({', '.join(f'{s} {weight:g}' for s, weight in weights.items())})"
    return "class weights inverse to frequency" if weights == "balanced" else "no class weights"


def _software(methods: _Json) -> Iterator[str]:
    if versions := methods.get("versions"):
        others = [f"{_LIBRARIES.get(n, n)} {v}" for n, v in versions.items() if n != "sleepear"]
        yield f"We used sleepear {versions['sleepear']}, installed with {listed(others)}."


def _arms(arms: list[str]) -> str:
    names = listed([quoted_arm(arm) for arm in arms])
    return f"the arm{'s' if len(arms) > 1 else ''} {names}"
