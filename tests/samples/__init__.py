"""Small files of each stored format, as released versions wrote them."""

import tarfile
from pathlib import Path

SAMPLES = Path(__file__).absolute().parent


def unpack_sample(name, folder):
    """Unpack a sample of several files into `folder`, and return the content of each by path."""
    with tarfile.open(SAMPLES / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
        return {folder / each: (folder / each).read_bytes() for each in archive.getnames()}
