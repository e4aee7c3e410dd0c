"""Read one channel of a device's CSV or text file, such as IDUN's, OpenBCI's or a Muse's."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sleepear.io.signals.devices.layout import Layout, read_layout
from sleepear.io.signals.pauses import spanned, with_pauses
from sleepear.io.signals.source import Channel, SignalSource

if TYPE_CHECKING:
    from sleepear.io.signals.devices.rows import Rows


class DeviceTextSource(SignalSource):
    """A table with a row for each sample. It has no header to tell its length, so opening it
    reads its time stamps, once for as long as the file is untouched."""

    def __init__(self, path: Path) -> None:
        self.path, self._layout = path, read_layout(path)
        status = path.stat()
        state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        self._rows = _surveyed(path, self._layout, state)
        sfreq, self.pauses, self.notes = self._rows.timeline
        self.start = self._rows.start
        self.duration = spanned(self._rows.stored, self.pauses) / sfreq
        self.channels = tuple(
            Channel(column.label, sfreq, column.unit, is_eeg=True if column.unit else None)
            for column in self._layout.signals
        )

    def read(self, index: int) -> NDArray[np.float32]:
        from sleepear.io.signals.devices.rows import column_blocks

        blocks = column_blocks(self.path, self._layout, self._rows, self._layout.signals[index])
        return with_pauses(blocks, self._rows.stored, self.pauses)


@lru_cache(maxsize=16)
def _surveyed(path: Path, layout: Layout, state: tuple[int, ...]) -> "Rows":
    from sleepear.io.signals.devices.rows import survey

    return survey(path, layout)
