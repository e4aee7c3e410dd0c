"""What each signal format offers to the reader."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sleepear.errors import SleepearError

MOST_DAYS = 14
MOST_SAMPLES = MOST_DAYS * 24 * 3600 * 512
MOST_CHANNELS = 10_000
LEAST_SFREQ, MOST_SFREQ = 1e-3, 1e6

# In the note of a source that holds less than its header promises.
CUT_SHORT = "is cut short"


class Channel(NamedTuple):
    """A channel as the header states it.

    Attributes
    ----------
    problem
        Why it cannot be read, if it cannot.
    is_eeg
        None where the format has no channel types.
    marked_bad
        Whether someone has marked it as bad.
    unit_assumed
        Whether `unit` is only the custom of the format.
    """

    label: str
    sfreq: float
    unit: str
    problem: str = ""
    is_eeg: bool | None = None
    marked_bad: bool = False
    unit_assumed: bool = False


class SignalSource(Protocol):
    """An opened header. It holds no samples and no open file."""

    @property
    def path(self) -> Path: ...

    @property
    def channels(self) -> tuple[Channel, ...]: ...

    @property
    def start(self) -> datetime | None:
        """Clock time of the first sample; None if the file gives none."""

    @property
    def duration(self) -> float:
        """Seconds, gaps included."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the file."""

    def read(self, index: int) -> NDArray[np.float32]:
        """A new array of ``channels[index]`` in its own unit, with NaN in the gaps."""


def damaged(path: Path, cause: str) -> SleepearError:
    return SleepearError(f"{path} has a damaged header: {cause}. Copy or export the file again.")


def utc_note(path: Path) -> str:
    return (
        f"{path.name} gives its times in UTC, so the clock times shown are UTC. Beside a device "
        "or a scoring on local time, it needs an offset."
    )
