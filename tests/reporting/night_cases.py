"""Small nights, with previews of a made-up signal, for the participant report."""

from datetime import datetime

import numpy as np

from sleepear.dsp.multitaper import HERTZ
from sleepear.evaluation.results import AUTOMATIC, NightResult
from sleepear.hypnogram import Hypnogram, stages_from_codes
from sleepear.reporting.night.finished import FinishedNight
from sleepear.reporting.night.pages import lone_report
from sleepear.reporting.rendering import About
from sleepear.staging.signal_preview import SignalPreview
from tests.results import note

MARKUP = "../</script><blink>耳$#"
START = datetime(2024, 3, 1, 23, 50)
TRUE = [0] * 10 + [1] * 4 + [2] * 16 + [3] * 10 + [4] * 10
# Wrong in epochs 14 to 19, and lost in 30 to 34.
FOUND = TRUE[:14] + [4] * 6 + TRUE[20:30] + [-1] * 5 + TRUE[35:]


def scored(codes, start=START, **fields):
    return Hypnogram(stages_from_codes(codes), start=start, **fields)


def staged(codes, start=START, confidence=0.8, **fields):
    codes = np.array(codes, int)
    sure = np.broadcast_to(confidence, codes.shape)[:, None]
    probabilities = np.where(codes[:, None] == np.arange(5), sure, (1 - sure) / 4)
    probabilities[codes < 0] = np.nan
    quality = tuple("flat" if code < 0 else "ok" for code in codes)
    return scored(codes, start, probabilities=probabilities, quality=quality, **fields)


def view_of(codes, channel="L1-R1", denoised=True):
    """Power falls by 1 dB a hertz from 20 dB, and denoising leaves a tenth of it."""
    lost = np.array(codes) < 0
    raw = np.where(lost[:, None], np.nan, 20 - HERTZ).astype(np.float16)
    candidates = np.flatnonzero(~lost)[:: len(codes) // 30 + 1]
    waves = (40 * np.sin(np.arange(3000) / 50 + candidates[:, None])).astype(np.float16)
    kept = np.float16(1 if denoised else np.nan)
    return SignalPreview(
        channel, "ipsd", raw, kept * (raw - 10), candidates, waves, kept * waves / 3
    )


def full_night(participant="p1", night="1", notes=(), **fields):
    hypnograms = {"scalp": staged(TRUE), "ear_ipsd": staged(FOUND)}
    notes = (*notes, note("Arm note.", "ear_ipsd"))
    fields = {"reference": scored(TRUE), "notes": notes, **fields}
    return NightResult(participant, night, hypnograms, **fields)


def lone_files(hypnogram, preview=None, measured=None, channel="C3", **fields):
    """The report of `score`, as bytes by path."""
    night = FinishedNight(
        NightResult("night", "1", {AUTOMATIC: hypnogram}, **fields),
        {AUTOMATIC: preview} if preview else {},
        {AUTOMATIC: measured} if measured else {},
    )
    return as_bytes(lone_report(night, channel, About()))


def as_bytes(files):
    return {path: each.encode() if isinstance(each, str) else each for path, each in files}


def write(folder, files):
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return next(folder.rglob("report.html"))
