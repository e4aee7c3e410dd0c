"""Name the folder of each recording that `score` is given."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from sleepear.io.text_safety import folder_name
from sleepear.study.runtime.outputs import STATE, SUPERSEDED


def result_folders(recordings: Sequence[Path]) -> dict[Path, str]:
    """A different name for each file: its stem, or as much more of its path as tells it apart.

    So ``p1/ear.edf`` and ``p2/ear.edf`` get ``p1_ear`` and ``p2_ear``. A repeat is dropped.
    """
    files = {path.parent.resolve() / path.name: path for path in recordings}
    folders = Counter((path.parent, path.stem.casefold()) for path in files)
    choices = {
        given: _names(path, folders[path.parent, path.stem.casefold()] > 1, number)
        for number, (path, given) in enumerate(files.items(), 1)
    }
    names = {path: next(each) for path, each in choices.items()}
    while True:
        uses = Counter(name.casefold() for name in (*names.values(), STATE, SUPERSEDED))
        clashing = [path for path, name in names.items() if uses[name.casefold()] > 1]
        if not clashing:
            return names
        names |= {path: next(choices[path]) for path in clashing}


def _names(path: Path, with_suffix: bool, number: int) -> Iterator[str]:
    """Ever longer names, without end."""
    own = f"{path.stem}_{path.suffix[1:]}" if with_suffix else path.stem
    # A stem of dots alone would lead out of the output folder.
    name = own = own if own.strip(".") else folder_name(own)
    yield name
    for parent in reversed(path.parent.parts[1:]):
        yield (name := f"{parent}_{name}")
    while True:
        yield (own := f"{own}_{number}")
