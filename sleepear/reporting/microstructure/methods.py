"""The paragraphs of the methods section on microstructure."""

from collections import Counter
from collections.abc import Iterator

from sleepear.evaluation.bootstrap import FEWEST_PARTICIPANTS
from sleepear.evaluation.results import Json
from sleepear.microstructure import cycles, detection
from sleepear.microstructure.matching import LEAST_OVERLAP
from sleepear.microstructure.spectra import BANDS, WINDOW_SECONDS
from sleepear.microstructure.traces import SFREQ
from sleepear.reporting.labels import listed, reference_name
from sleepear.wording import counted


def microstructure_methods(metrics: Json) -> list[Iterator[str]]:
    """The sentences of each paragraph, for metrics that have ``microstructure``."""
    return [_measures(), _comparison(metrics["microstructure"], metrics["simulated"])]


def _measures() -> Iterator[str]:
    yield (
        f"Microstructure was measured at {SFREQ} Hz, leaving out epochs that were missing, flat, "
        "clipped or dominated by noise. Denoised signals were restored to the estimated EEG power "
        "of each band."
    )
    bands = listed([f"{name} ({_span(edges)} Hz)" for name, edges in BANDS.items()])
    yield (
        f"Welch spectra ({WINDOW_SECONDS} s Hann windows, half overlapping) were averaged by stage "
        f"and integrated over {bands}; slow-wave activity was the delta power."
    )
    yield (
        "Spindles and slow waves were detected with YASA (Vallat and Walker, 2021) and counted in "
        "N2 and N3, with thresholds that depend on neither the signal's gain nor its polarity."
    )
    yield (
        f"Spindles ({_span(detection.SPINDLE_HERTZ)} Hz, 0.5-2 s) needed a relative power of 0.2, "
        "a correlation of 0.65 with the broadband signal and an RMS "
        f"{detection.SPINDLE_RMS_SDS:g} SD above its mean in the epochs that the pretrained "
        "stager called N2 or N3."
    )
    yield (
        f"Slow waves ({_span(detection.SLOW_HERTZ)} Hz) needed a peak-to-peak amplitude of "
        f"{detection.SLOW_WAVE_TIMES_QUIET:g} times the {detection.QUIET_PERCENTILE}th percentile "
        f"of the epochs' RMS in that band, and at most {detection.LARGEST_TIMES_LEAST} times as "
        "much, after each signal had been inverted if needed, so that "
        " its slow waves begin downwards."
    )
    yield (
        "Coupling was the slow wave's phase at the peak of sigma amplitude within 1 s of its "
        "trough, and the normalised direct phase-amplitude coupling over those 2 s."
    )
    yield (
        f"A sleep cycle was at least {cycles.LEAST_NREM_MINUTES} minutes of NREM sleep and the REM "
        f"period after it, of at least {cycles.LEAST_REM_MINUTES} minutes in all but the first "
        f"(Feinberg and Floyd, 1979); none spanned {cycles.BREAK_MINUTES} minutes without sleep."
    )


def _comparison(found: Json, simulated: bool) -> Iterator[str]:
    if not (sites := found["sites"]):
        return
    used = Counter(night["hypnogram"] for night in found["nights"] if not night["not_compared"])
    sources = [f"{_source(name, simulated)} in {counted(n, 'night')}" for name, n in used.items()]
    yield (
        "The ear, before and after denoising, was compared with the scalp on the epochs usable at "
        f"both sites and under one hypnogram: {listed(sources)}."
    )
    yield (
        "Spectra and gain (ear over scalp power), in dB, and magnitude-squared coherence were "
        "averaged within and then across participants."
    )
    yield (
        f"Events matched one to one if they overlapped by {LEAST_OVERLAP:.0%} of their union; "
        "recall, precision and F1 were pooled over nights with the scalp as the reference."
    )
    if sites["participants"] >= FEWEST_PARTICIPANTS:
        yield "Their 95% intervals came from resampling participants."
    if sites["participants"] > 1:
        yield "Densities were compared by bias and limits of agreement (Bland and Altman, 2007)."


def _source(name: str, simulated: bool) -> str:
    if name.startswith("ear"):
        return "the automatic ear hypnogram"
    return reference_name("automatic_scalp" if name == "scalp" else name, simulated)


def _span(edges: tuple[float, float]) -> str:
    return f"{edges[0]:g}-{edges[1]:g}"
