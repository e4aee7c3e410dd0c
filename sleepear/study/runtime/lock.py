"""Keep a second run out of an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from sleepear.errors import SleepearError
from sleepear.io.atomic import writing
from sleepear.study.runtime.outputs import STATE


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however it ends."""
    lock = filelock.FileLock(out / STATE / "lock", timeout=0)
    with writing(out):
        (out / STATE).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise SleepearError(
                f"Another sleepear run is working in {out}. Wait for it, or choose another --out."
            ) from None
    try:
        yield
    finally:
        lock.release()
