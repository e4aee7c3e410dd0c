"""Model folders: a versioned JSON index that holds the hash of every file beside it."""

import hashlib
import json
from pathlib import Path, PureWindowsPath
from typing import Any

from sleepear.errors import SleepearError
from sleepear.io.files import absent_content

_LARGEST_INDEX, _LARGEST_PART = 2**24, 2**29


def model_folder_files(
    name: str, version: int, fields: dict[str, Any], parts: dict[str, bytes]
) -> dict[str, bytes]:
    """The parts and then their index, in the order in which to write them."""
    hashes = {part: hashlib.sha256(content).hexdigest() for part, content in parts.items()}
    index = {"format": version, **fields, "files": hashes}
    return parts | {name: (json.dumps(index, indent=1, allow_nan=False) + "\n").encode()}


def read_model_folder(
    path: Path, newest: int, remedy: str
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """An index and its parts, each checked against its hash before anything parses it."""
    try:
        index = json.loads(_read(path, _LARGEST_INDEX, remedy))
        version = index["format"]
        if version > newest:
            raise SleepearError(
                f"{path} has format {version}, from a newer sleepear; this one reads up to "
                f"{newest}. Upgrade sleepear."
            )
        parts = {}
        for name, expected in index["files"].items():
            part = path.parent / name
            # The name must stay inside. The file may be a link, as in DataLad: its hash vouches.
            if (spelt := PureWindowsPath(name)).anchor or ".." in spelt.parts:
                raise SleepearError(f'{path} names "{name}", outside its folder. {remedy}')
            parts[name] = _read(part, _LARGEST_PART, remedy)
            if hashlib.sha256(parts[name]).hexdigest() != expected:
                raise SleepearError(
                    f"{part} is damaged: it has changed since it was saved. {remedy}"
                )
    except SleepearError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SleepearError(
            f"{path} is damaged: it is not the index of a model. {remedy}"
        ) from error
    return index, parts


def _read(path: Path, largest: int, remedy: str) -> bytes:
    if cause := absent_content(path):
        raise SleepearError(cause)
    try:
        if not path.is_file():
            raise SleepearError(f"{path} does not exist. {remedy}")
        if path.stat().st_size > largest:
            raise SleepearError(f"{path} is damaged: it is over {largest >> 20} MB. {remedy}")
        return path.read_bytes()
    except OSError as error:
        raise SleepearError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
