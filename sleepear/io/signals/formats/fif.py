"""Open a FIF file through MNE, once its sizes are known to be sane."""

import struct
from pathlib import Path

from sleepear.errors import SleepearError
from sleepear.io.files import absent_content, reading
from sleepear.io.signals.formats.mne_raw import RawSource, refusing_mne_errors
from sleepear.io.signals.formats.named_files import later_fif_parts
from sleepear.io.signals.source import MOST_CHANNELS, MOST_SAMPLES, damaged

_TAG = struct.Struct(">iiii")
_CHANNEL_COUNT, _DATA_BUFFER, _DATA_SKIP = 200, 300, 301
_NEXT_FOLLOWS, _NEXT_NONE = 0, -1
_SHORT_TYPES = (2, 16)


def is_fif(opening: bytes) -> bool:
    """A FIF file begins with the tag of its identifier."""
    return opening.startswith(struct.pack(">iii", 100, 31, 20))


def open_fif(path: Path) -> RawSource:
    _check_tags(path)
    if cause := next(filter(None, map(absent_content, later_fif_parts(path))), None):
        raise SleepearError(cause)
    from mne.io import read_raw_fif

    with refusing_mne_errors(path):
        return RawSource(read_raw_fif(path, on_split_missing="raise", verbose="error"), path)


def _check_tags(path: Path) -> None:
    """MNE allocates what a tag claims, and follows a chain of tags that runs in a circle."""
    channels, buffers, buffer_values, position = 1, 0, 0, 0
    with reading(path) as file:
        end = file.seek(0, 2)
        while position + _TAG.size <= end:
            file.seek(position)
            kind, value_type, size, following = _TAG.unpack(file.read(_TAG.size))
            after = position + _TAG.size + size
            if after > end:
                raise SleepearError(f"{path} is shorter than it claims. Copy or export it again.")
            if size < 0 or (following not in (_NEXT_FOLLOWS, _NEXT_NONE) and following < after):
                raise damaged(path, "its tags are out of order")
            if kind == _CHANNEL_COUNT:
                channels = int.from_bytes(file.read(4))
                if not 1 <= channels <= MOST_CHANNELS:
                    raise damaged(path, f"it claims {channels:,} channels")
            elif kind == _DATA_SKIP:
                buffers += int.from_bytes(file.read(4))
            elif kind == _DATA_BUFFER:
                buffers += 1
                buffer_values = max(buffer_values, size // (2 if value_type in _SHORT_TYPES else 4))
            position = end if following == _NEXT_NONE else following or after
    if (samples := buffers * buffer_values // channels) > MOST_SAMPLES:
        raise damaged(path, f"it claims {samples:,} samples, and the limit is {MOST_SAMPLES:,}")
