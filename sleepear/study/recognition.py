"""Know a recording by its content: renamed, stored again, rescaled or cut between epochs.

Two recordings are the same if they share a mark. Bundles store marks, so a change to how they are
made needs a new key in place of `MARKS_KEY`.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sleepear.staging.models.bundle import INDEX
from sleepear.staging.signal_preview import SignalPreview

Marks = frozenset[str]
MARKS_KEY = "recording_marks_1"
# Up to 26 Hz, which every usable rate holds. So many bits do not agree by chance.
_BINS = 65
# The smallest hashes are kept, since a part of the recording then keeps some of the same.
_KEPT_EPOCHS = 32


def recording_marks(fingerprint: str, preview: SignalPreview | None) -> Marks:
    """The hash of the file, and hashes of where some epochs' spectra rise and fall."""
    if preview is None:
        return frozenset([fingerprint])
    spectra = preview.raw[preview.usable, :_BINS]
    rises = np.packbits(spectra[:, 1:] > spectra[:, :-1], axis=1)
    hashes = sorted({hashlib.sha256(each.tobytes()).hexdigest()[:16] for each in rises})
    # Dead signals are all alike.
    return frozenset([fingerprint, *hashes[:_KEPT_EPOCHS]] if hashes else [])


def marks_to_store(nights: Iterable[tuple[str, Marks]]) -> dict[str, str]:
    """Each person's marks for a bundle's ``about``, from those of their training nights."""
    by_person: dict[str, set[str]] = {}
    for person, marks in nights:
        by_person.setdefault(person, set()).update(marks)
    return {person: " ".join(sorted(marks)) for person, marks in sorted(by_person.items())}


def stored_marks(bundle: Path) -> dict[str, str]:
    """Whose each mark is, in a bundle that is known to load. Empty for one that has none."""
    index = (bundle.parent if bundle.is_file() else bundle) / INDEX
    stored = json.loads(index.read_bytes())["about"].get(MARKS_KEY)
    by_person = stored if isinstance(stored, dict) else {}
    return {mark: person for person, marks in by_person.items() for mark in str(marks).split()}
