"""Keep file names out of cached features, which outlive a renaming.

In the cache, a note has a placeholder where it named a file. It gets today's name on the way out.
"""

import re
from dataclasses import dataclass, field, replace

from sleepear.io.manifest.reading import NightEntry
from sleepear.staging.features.night_features import NightFeatures
from sleepear.study.runtime.cache import Cache, Step
from sleepear.study.runtime.fingerprints import with_companions
from sleepear.study.timeline.grid import signals_of

_MARK = "\0"  # no file name holds it


def file_names(entry: NightEntry) -> dict[str, str]:
    """The name of each file that the night's signals are read from, by its placeholder."""
    return {
        f"{_MARK}{role} {place}{_MARK}": path.name
        for role, signal in signals_of(entry).items()
        for place, path in enumerate(with_companions(signal.file))
    }


@dataclass(frozen=True)
class NamelessCache(Cache):
    """The cache for one night's features. `names` is from `file_names`."""

    names: dict[str, str] = field(default_factory=dict)

    def finish(self, step: Step, result: object) -> None:
        if isinstance(result, NightFeatures):
            placeholders = {name: placeholder for placeholder, name in self.names.items()}
            notes = (
                replace(note, files=tuple(placeholders.get(name, name) for name in note.files))
                for note in result.notes
            )
            result = replace(result, notes=tuple(notes))
        super().finish(step, result)


def with_names(notes: tuple[str, ...], entry: NightEntry) -> tuple[str, ...]:
    """The notes with the names that the night's files have now."""
    if not any(_MARK in note for note in notes):
        return notes
    names = file_names(entry)
    placeholder = re.compile(f"{_MARK}.*?{_MARK}")
    return tuple(placeholder.sub(lambda m: names.get(m[0], "The file"), note) for note in notes)
