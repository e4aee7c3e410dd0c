"""Times of a night as people read them, in text and on axes."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from sleepear.hypnogram import Hypnogram

_STEP_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_INCHES_A_TICK = 0.65


@dataclass(frozen=True)
class TimeAxis:
    """`zero` is the time of day of second 0, in seconds; None if only elapsed time is known."""

    start: datetime | None = None
    zero: float | None = None

    @classmethod
    def of(cls, hypnogram: Hypnogram) -> "TimeAxis":
        return cls.at(hypnogram.start) if hypnogram.start else cls(None, _zero(hypnogram))

    @classmethod
    def at(cls, start: datetime | None) -> "TimeAxis":
        if start is None:
            return cls()
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        return cls(start, (start - midnight).total_seconds())

    @property
    def label(self) -> str:
        return "Time from the start (h:min)" if self.zero is None else "Clock time"

    def text(self, seconds: float) -> str:
        """``23:05:30`` by the clock, or ``0:05:30`` from the start."""
        whole = int(np.floor(seconds + (self.zero or 0) + 1e-3))
        if self.zero is None:
            sign, whole = "\N{MINUS SIGN}" if whole < 0 else "", abs(whole)
            return f"{sign}{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"
        return f"{whole // 3600 % 24:02}:{whole // 60 % 60:02}:{whole % 60:02}"

    def stamp(self, seconds: float) -> str | None:
        """The date and time, if the date is known."""
        if self.start is None:
            return None
        return f"{self.start + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"

    def mark(self, axes: Axes) -> None:
        """Tick an axis of hours from second 0 at round times."""

        def tick(hours: float, _: int) -> str:
            left, right = axes.get_xlim()
            text = self.text(hours * 3600)[:-3]
            stamp = self.stamp(hours * 3600 + 1)
            return stamp[:10] if stamp and text == "00:00" and right - left > 24 else text

        axes.xaxis.set_major_locator(_RoundTimes((self.zero or 0) / 3600, axes))
        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        axes.set_xlabel(self.label)


def _zero(hypnogram: Hypnogram) -> float | None:
    time = hypnogram.time_of_day
    return None if time is None else time.hour * 3600 + time.minute * 60 + time.second


class _RoundTimes(Locator):
    def __init__(self, zero_hours: float, axes: Axes) -> None:
        self._zero, self._axes = zero_hours, axes

    def __call__(self) -> list[float]:
        left, right = sorted(self._axes.get_xlim())
        room = _INCHES_A_TICK * (1.5 if right - left > 24 else 1)
        most = max(self._axes.bbox.width / self._axes.figure.dpi / room, 2)
        least = (right - left) * 60 / most
        step = next((m for m in _STEP_MINUTES if m >= least), 1440 * np.ceil(least / 1440)) / 60
        first, last = np.ceil((left + self._zero) / step), np.floor((right + self._zero) / step)
        return [float(count * step - self._zero) for count in np.arange(first, last + 1)]
