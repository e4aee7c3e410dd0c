"""The microstructure of a study as tidy CSV, from its part of metrics.json."""

from collections.abc import Callable, Iterator
from typing import Any

from sleepear.evaluation.sites import EVENT_SCORES
from sleepear.microstructure.findings import UNITS

_Json = dict[str, Any]
_Rows = Iterator[list[Any]]
_CURVE_UNITS = {
    "density": "dB re 1 uV^2/Hz",
    "gain": "dB",
    "coherence": "ratio",
    "noise_share": "fraction",
}
_NO_INTERVAL = (None, None)


def _by_night(found: _Json) -> _Rows:
    for night in found["nights"]:
        which = [night[key] for key in ("participant", "night", "hypnogram")]
        for signal, by_kind in night["signals"].items():
            for kind, by_stage in by_kind.items():
                for stage, summary in by_stage.items():
                    for name, value in summary.items():
                        yield [*which, signal, kind, stage, name, UNITS[name], value]


def _spectra(found: _Json) -> _Rows:
    for curve in found["sites"]["curves"]:
        if unit := _CURVE_UNITS.get(curve["quantity"]):
            for point in _points(curve, found["sites"]["frequencies"]):
                yield [curve["quantity"], unit, *point]


def _band_gains(found: _Json) -> _Rows:
    for curve in found["sites"]["curves"]:
        if curve["quantity"] == "band_gain":
            yield from _points(curve, found["sites"]["bands"])


def _points(curve: _Json, places: list[Any]) -> _Rows:
    for point in zip(places, curve["value"], curve["low"], curve["high"], strict=True):
        yield [curve["signal"], curve["stage"], *point, curve["participants"]]


def _events(found: _Json) -> _Rows:
    for events in found["sites"]["events"]:
        limits = events["density"]
        measures = {
            name: (events[name]["value"], events[name]["interval"]) for name in EVENT_SCORES
        }
        for name in ("bias", "lower_limit", "upper_limit"):
            measures[f"density_{name}"] = limits[name], limits[f"{name}_interval"]
        for name, (value, ends) in measures.items():
            sizes = limits["nights"], limits["participants"]
            yield [events["signal"], events["event"], name, value, *(ends or _NO_INTERVAL), *sizes]


def _events_by_night(found: _Json) -> _Rows:
    for events in found["sites"]["events"]:
        for night in events["nights"]:
            which = [night[key] for key in ("participant", "night", "hypnogram")]
            counts = [night[key] for key in ("minutes", "scalp", "ear", "matched")]
            densities = [night[site] / night["minutes"] for site in ("scalp", "ear")]
            yield [*which, events["signal"], events["event"], *counts, *densities]


# By path: what it holds, its columns and its rows.
_Table = tuple[str, str, Callable[[_Json], _Rows]]
NIGHT_TABLES: dict[str, _Table] = {
    "tables/microstructure.csv": (
        "Spindles, slow waves and their coupling in each night and signal",
        "participant night hypnogram signal event stage measure unit value",
        _by_night,
    )
}
SITE_TABLES: dict[str, _Table] = {
    "tables/site_spectra.csv": (
        "Spectra, noise, gain and coherence by stage and frequency",
        "quantity unit signal stage frequency value low high participants",
        _spectra,
    ),
    "tables/site_band_gain.csv": (
        "The ear's gain by stage and band, in dB",
        "signal stage band gain low high participants",
        _band_gains,
    ),
    "tables/site_events.csv": (
        "Recall, precision, F1 and the limits of agreement of the densities",
        "signal event measure value low high nights participants",
        _events,
    ),
    "tables/site_events_by_night.csv": (
        "Each night's counts and densities at both sites",
        "participant night hypnogram signal event minutes scalp_events ear_events matched_events "
        "scalp_density ear_density",
        _events_by_night,
    ),
}
