"""What denoising did to a night: the numbers and their figure."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sleepear.dsp.multitaper import HERTZ
from sleepear.hypnogram import EPOCH_SECONDS, STAGES, Hypnogram, Stage, codes_at_level
from sleepear.recording import Floats, Mask
from sleepear.reporting import style
from sleepear.reporting.night.finished import FinishedNight
from sleepear.reporting.plots import edge_hours
from sleepear.staging.signal_preview import WAVEFORM_SFREQ, SignalPreview

BANDS = {
    "delta": (0.4, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "sigma": (12, 16),
    "beta": (16, 30),
    "gamma": (30, 45),
}
_SYMBOLS = [chr(code) for code in (0x3B4, 0x3B8, 0x3B1, 0x3C3, 0x3B2, 0x3B3)]
# Three lines can be told apart; six cannot.
REMOVED_BANDS = {"0.4-4 Hz": (0.4, 4), "4-16 Hz": (4, 16), "16-45 Hz": (16, 45)}
_REMOVED_COLOURS = ("#332288", "#44AA99", "#CC6677")
_MOST_BLOCKS = 100
_RAW, _DENOISED = "#A9AFB6", style.ARM_COLOURS["ear_ipsd"]
_WIDTH, _ROW, _LOWER = 10.0, 0.72, 2.75


@dataclass(frozen=True, eq=False)
class Example:
    stage: Stage
    epoch: int
    raw: Floats
    denoised: Floats


@dataclass(frozen=True, eq=False)
class Effect:
    """What denoising did. `denoised` values are NaN for a night that was staged as it is.

    Attributes
    ----------
    raw, denoised
        Median spectra in dB, of the same epochs.
    block_edges, removed
        Epoch numbers, and for each of `REMOVED_BANDS` the share of power removed between them.
    by_band
        For each of `BANDS`, the share removed from the median spectrum.
    """

    examples: list[Example]
    missing: list[Stage]
    raw: Floats
    denoised: Floats
    block_edges: list[int]
    removed: dict[str, Floats]
    by_band: dict[str, float]


def effect_of(preview: SignalPreview, staged: Hypnogram, reference: Hypnogram | None) -> Effect:
    """The effect in a preview with a usable epoch. A reference must agree with each example."""
    denoised = preview.was_denoised
    among = denoised if denoised.any() else preview.usable
    examples, missing = [], []
    judge = reference or staged
    theirs, ours = (codes_at_level(each, judge.stage_count) for each in (judge, staged))
    agreeing = theirs == ours
    for code, stage in enumerate(STAGES):
        epochs = staged.codes == code
        at = preview.most_typical(epochs & among & agreeing)
        if at is not None:
            pair = (
                each[at].astype(float)
                for each in (preview.raw_waveforms, preview.denoised_waveforms)
            )
            examples.append(Example(stage, int(preview.candidates[at]), *pair))
        elif epochs.any():
            missing.append(stage)
    raw, clean = preview.raw.astype(float), preview.denoised.astype(float)
    spectra = np.median(raw[among], axis=0), np.median(clean[among], axis=0)
    edges = [*range(0, len(raw), -(-len(raw) // _MOST_BLOCKS)), len(raw)]
    removed, by_band = {}, {}
    if denoised.any():
        by_band = {name: float(_removed(*spectra, band)) for name, band in BANDS.items()}
        removed = {
            name: _block_means(_removed(raw, clean, band), denoised, edges)
            for name, band in REMOVED_BANDS.items()
        }
    return Effect(examples, missing, *spectra, edges, removed, by_band)


def _removed(raw: Floats, denoised: Floats, band: tuple[float, float]) -> Floats:
    inside = (band[0] <= HERTZ) & (band[1] > HERTZ)
    before, after = ((10 ** (each[..., inside] / 10)).sum(axis=-1) for each in (raw, denoised))
    return np.asarray(1 - after / before)


def _block_means(values: Floats, known: Mask, edges: list[int]) -> Floats:
    counts = np.add.reduceat(known.astype(float), edges[:-1])
    sums = np.add.reduceat(np.where(known, values, 0), edges[:-1])
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def draw_effect(effect: Effect, night: FinishedNight, simulated: bool) -> style.Picture:
    rows = _ROW * len(effect.examples)
    total = _LOWER + (rows + 0.85 if rows else 0)
    figure = style.new_figure(_WIDTH, total)

    def panel(left: float, bottom: float, width: float, height: float, title: str) -> Axes:
        box = left / _WIDTH, bottom / total, width / _WIDTH, height / total
        top = (bottom + height + 0.1) / total
        figure.text(box[0], top, title, size=style.TITLE_SIZE, weight="bold", color=style.INK)
        return style.quiet_axes(figure.add_axes(box))

    if rows:
        title = style.marked("A typical epoch of each stage", simulated)
        _waveforms(panel(1.0, _LOWER + 0.5, 8.2, rows, title), effect, night)
    title = "Median spectrum" if rows else style.marked("Median spectrum", simulated)
    _spectra(panel(1.0, 0.5, 3.5 if effect.removed else 8.2, 1.85, title), effect)
    if effect.removed:
        _through_the_night(panel(5.3, 0.5, 3.9, 1.85, "Power removed"), effect, night)
    return style.picture_of(figure)


def _waveforms(ax: Axes, effect: Effect, night: FinishedNight) -> None:
    """Draw the examples on one scale, so that the stages can be compared."""
    spacing = 2.1 * max(np.nanpercentile(np.abs(each.raw), 99.5) for each in effect.examples) or 1
    seconds = np.arange(EPOCH_SECONDS * WAVEFORM_SFREQ) / WAVEFORM_SFREQ
    beside = ax.get_yaxis_transform()
    label = partial(ax.text, -0.012, transform=beside, ha="right")
    for row, each in enumerate(effect.examples):
        level = -row * spacing
        ax.plot(seconds, level + each.raw, color=_RAW if effect.removed else style.INK, lw=0.5)
        if effect.removed:
            ax.plot(seconds, level + each.denoised, color=_DENOISED, lw=0.5)
        label(level, str(each.stage), va="bottom", weight="bold", size=9)
        time = night.time(each.epoch).replace(" ", "\n")
        label(level - 0.04 * spacing, time, va="top", size=7.5)
    power = 10 ** np.floor(np.log10(0.7 * spacing))
    bar = max(step * power for step in (1, 2, 5) if step * power <= 0.7001 * spacing)
    ax.plot([1.01] * 2, [-bar / 2, bar / 2], transform=beside, color=style.INK, clip_on=False)
    ax.text(1.018, 0, f"{bar:g} µV", transform=beside, va="center", size=8)
    ax.set(xlim=(0, EPOCH_SECONDS), ylim=((0.4 - len(effect.examples)) * spacing, 0.6 * spacing))
    ax.set_xlabel("Seconds")
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)


def _spectra(ax: Axes, effect: Effect) -> None:
    across = ax.get_xaxis_transform()
    for position, (symbol, (low, high)) in enumerate(zip(_SYMBOLS, BANDS.values(), strict=True)):
        if position % 2 == 0:
            ax.axvspan(low, high, color="#EEF1F4", lw=0)
        ax.text((low + high) / 2, 0.98, symbol, transform=across, ha="center", va="top", size=8)
    ax.plot(HERTZ, effect.raw, color=_RAW if effect.removed else style.INK, lw=1.8, label="Raw")
    if effect.removed:
        ax.plot(HERTZ, effect.denoised, color=_DENOISED, lw=1.1, label="Denoised")
        ax.legend(loc="lower left", frameon=False, fontsize=8, handlelength=1.2)
    ax.margins(y=0.15)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_xticks([0, 4, 8, 12, 16, 30, 45])
    ax.set(xlim=(0, 45), xlabel="Frequency (Hz)", ylabel="dB re 1 µV²/Hz")


def _through_the_night(ax: Axes, effect: Effect, night: FinishedNight) -> None:
    hours = edge_hours(len(night.staged), night.staged.onset)[effect.block_edges]
    for (name, shares), colour in zip(effect.removed.items(), _REMOVED_COLOURS, strict=True):
        label = name.replace("-", "\N{EN DASH}")
        ax.stairs(100 * shares, hours, baseline=None, color=colour, lw=0.9, label=label)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1.04, 1),
        ncols=3,
        frameon=False,
        fontsize=7.5,
        handlelength=0.9,
        handletextpad=0.3,
        columnspacing=0.8,
    )
    ax.set_yticks([0, 25, 50, 75, 100])
    ax.set(xlim=(hours[0], hours[-1]), ylim=(-3, 103), ylabel="% of raw power")
    night.clock.mark(ax)
