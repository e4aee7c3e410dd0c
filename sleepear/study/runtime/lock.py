"""Keep a second run out of an output folder."""

import os
import socket
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from sleepear.errors import SleepearError
from sleepear.io.atomic import writing
from sleepear.study.runtime.outputs import STATE

_RENEWAL_SECONDS, _LAPSE_SECONDS = 15.0, 180.0


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Hold the folder, or refuse if another run does. A run that was killed does not keep it."""
    with ExitStack() as held:
        with writing(out):
            (out / STATE).mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(
                    filelock.FileLock(out / STATE / "lock", timeout=0)
                    if _has_locks(out / STATE)
                    else _claimed(out)
                )
            except filelock.Timeout:
                raise _busy(out) from None
        yield


def _has_locks(folder: Path) -> bool:
    """Some network file systems have none. Each version of filelock fails there in its own way."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    """Leave a file that says who works here, and renew it. Two that start at once both stop."""
    host = socket.gethostname()
    claim = out / STATE / f"claim_{uuid.uuid4().hex}_{os.getpid()}_{host}"
    done = threading.Event()

    def renew() -> None:
        while not done.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(claim)

    try:
        claim.touch()
        # By the server's clock, which may differ from ours.
        now = claim.stat().st_mtime
        for other in set(claim.parent.glob("claim_*_*_*")) - {claim}:
            _, _, process, other_host = other.name.split("_", 3)
            with suppress(FileNotFoundError):
                has_ended = other_host == host and not _is_running(process)
                if not has_ended and now - other.stat().st_mtime < _LAPSE_SECONDS:
                    raise _busy(out, f" on {other_host}")
                other.unlink()
        threading.Thread(target=renew, daemon=True).start()
        yield
    finally:
        done.set()
        claim.unlink(missing_ok=True)


def _is_running(process: str) -> bool:
    try:
        os.kill(int(process), 0)  # sends nothing
    except PermissionError:
        return True
    except (OSError, ValueError, OverflowError):
        return False
    return True


def _busy(out: Path, where: str = "") -> SleepearError:
    return SleepearError(
        f"Another sleepear run is working in {out}{where}. Wait for it, or choose another --out."
    )
