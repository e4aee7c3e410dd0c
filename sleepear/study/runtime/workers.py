"""Run tasks here or in local processes, with equal results."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar, cast

from sleepear.errors import SleepearError, WriteError
from sleepear.study.runtime.tuning import tune_process

Task = TypeVar("Task")
Result = TypeVar("Result")
Meanwhile = Callable[[], object] | None

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Failure:
    """Why a task has no result. `lasting` is True if only a change of its inputs can help."""

    message: str
    lasting: bool


WORKER_DIED = Failure(
    "Its worker process died each time, perhaps for lack of memory. Try fewer --jobs.", False
)


def guarded(work: Callable[[Task], Result], task: Task) -> Result | Failure:
    """No fault of one task may stop the others."""
    from threadpoolctl import threadpool_limits

    try:
        # Sums then have one order, whatever the number of cores.
        with threadpool_limits(1, "blas"):
            return work(task)
    except WriteError:
        raise
    except SleepearError as error:
        # A file that is missing has a fingerprint of its own; a disk that fails once does not.
        cause = error.__cause__
        passing = isinstance(cause, OSError | ImportError) and not isinstance(
            cause, FileNotFoundError
        )
        return Failure(str(error), lasting=not passing)
    except MemoryError:
        return Failure("There was not enough memory. Try fewer --jobs, or split the file.", False)
    except Exception as error:
        return Failure(f"Unexpected {type(error).__name__}: {error}. Please report this.", False)


class Workers:
    """Runs tasks in this process."""

    has_second = False

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], meanwhile: Meanwhile = None
    ) -> Iterator[tuple[int, Result | Failure]]:
        """The position and the outcome of each task, as they finish.

        `meanwhile` is work that this process could do ahead. It is called only if a lone task goes
        to the second process.
        """
        for position, task in enumerate(tasks):
            yield position, guarded(work, task)

    def start_second(self, module: str) -> None:
        """Start a second process, which imports `module` while this one does too."""

    def close(self) -> None:
        """End whatever was started."""


class LocalWorkers(Workers):
    """Runs tasks in processes that start when they are first needed."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: Any = None
        self._second: Any = None

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], meanwhile: Meanwhile = None
    ) -> Iterator[tuple[int, Result | Failure]]:
        if len(tasks) == 1 and self._pool is None:
            yield 0, self._lone(work, tasks[0], meanwhile)
            return
        waiting, suspects = deque(range(len(tasks))), []
        running: dict[futures.Future[Result | Failure], int] = {}
        while waiting or running:
            while waiting and len(running) < self._jobs:
                position = waiting.popleft()
                running[self._submit(work, tasks[position])] = position
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                position = running.pop(future)
                if isinstance(future.exception(), futures.BrokenExecutor):
                    suspects.append(position)
                else:
                    yield position, future.result()
        # One death breaks the whole pool. Alone, a task shows whether it was the cause.
        for position in suspects:
            yield position, _outcome_of(self._submit(work, tasks[position]))

    def start_second(self, module: str) -> None:
        self._second = _new_pool(1)
        self._second.submit(_import, module)
        self.has_second = True

    def close(self) -> None:
        for pool in filter(None, (self._pool, self._second)):
            pool.shutdown(kill_workers=True)
        self._pool, self._second, self.has_second = None, None, False

    def _lone(
        self, work: Callable[[Task], Result], task: Task, meanwhile: Meanwhile
    ) -> Result | Failure:
        """Run one task here, quicker than starting a pool, unless a second process is of use."""
        if meanwhile and self.has_second:
            with suppress(futures.BrokenExecutor):
                future = self._second.submit(guarded, work, task)
                meanwhile()
                return cast("Result | Failure", future.result())
        return guarded(work, task)

    def _submit(self, work: Callable[[Task], Result], task: Task) -> Any:
        while True:
            if self._pool is None:
                self.close()
                self._pool = _new_pool(self._jobs)
            try:
                return self._pool.submit(guarded, work, task)
            except futures.BrokenExecutor:
                self.close()


def _new_pool(size: int) -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        size, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _import(module: str) -> None:
    import_module(module)


def _outcome_of(future: "futures.Future[Result | Failure]") -> Result | Failure:
    died = isinstance(future.exception(), futures.BrokenExecutor)
    return WORKER_DIED if died else future.result()


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it: it holds the lock on the output."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def local_workers(jobs: int) -> Workers:
    if jobs < 1:
        raise SleepearError(f"Cannot work with {jobs} jobs. Give 1 or more.")
    return LocalWorkers(jobs) if jobs > 1 else Workers()


def run_tasks(work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int) -> Iterator[Result]:
    """The results in the order of the tasks, for work in which one failure ends the whole."""
    finished: dict[int, Result] = {}
    wanted = 0
    with closing(local_workers(jobs)) as workers:
        for position, outcome in workers.map(work, tasks):
            if isinstance(outcome, Failure):
                raise SleepearError(outcome.message)
            finished[position] = outcome
            while wanted in finished:
                yield finished.pop(wanted)
                wanted += 1
