"""Run tasks on a Dask cluster whose workers share this machine's files."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from sleepear.errors import SleepearError, WriteError
from sleepear.study.runtime.cache import program_digest
from sleepear.study.runtime.workers import (
    WORKER_DIED,
    Failure,
    Meanwhile,
    Result,
    Task,
    Workers,
    guarded,
)

_CONNECT_SECONDS = 15
# Thread limits and Matplotlib's settings belong to the process, so its tasks take turns.
_ONE_AT_A_TIME = threading.Lock()


class DaskWorkers(Workers):
    def __init__(self, address: str, shared: Path) -> None:
        """`shared` is a folder that exists here and that every worker must see."""
        try:
            from distributed import Client
        except ImportError as error:
            raise SleepearError("--scheduler needs Dask. Run: pip install distributed") from error
        self._address, self._shared = address, shared
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SleepearError(
                f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler."
            ) from error

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], meanwhile: Meanwhile = None
    ) -> Iterator[tuple[int, Result | Failure]]:
        from distributed import KilledWorker, as_completed

        expected = (program_digest(), self._shared)
        # Wrapped, so that Dask does not search each task's records for tasks of its own.
        calls = [_Call(work, task, *expected) for task in tasks]
        positions = {self._client.submit(call, pure=False): at for at, call in enumerate(calls)}
        try:
            for future in as_completed(positions, loop=self._client.loop):
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = WORKER_DIED
                yield positions[future], outcome
        except (CancelledError, OSError) as error:
            raise SleepearError(
                f"The Dask scheduler at {self._address} was lost. Run again: finished work is kept."
            ) from error

    def close(self) -> None:
        self._client.close()


class _Call:
    def __init__(
        self, work: Callable[[Any], Any], task: object, program: str, shared: Path
    ) -> None:
        self._work, self._task, self._program, self._shared = work, task, program, shared

    def __call__(self) -> object:
        if program_digest() != self._program:
            raise WriteError(
                "A Dask worker has another version of sleepear or of its libraries. "
                "Start the workers from the same environment."
            )
        if not self._shared.is_dir():
            raise WriteError(
                f"A Dask worker cannot see {self._shared}. Put the recordings and the output on a "
                "file system that has the same paths on every machine."
            )
        with _ONE_AT_A_TIME:
            return guarded(self._work, self._task)
