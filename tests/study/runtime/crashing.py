"""Run a study again and again in real processes, each of which breaks at a later write.

    python crashing.py MANIFEST OUT kill|full|interrupt STEP

Prints each exit status. The libraries are imported once, and each run is a fork.
"""

import errno
import os
import signal
import sys
from itertools import count

import sleepear.study.publish  # noqa: F401
from sleepear.cli.app import main
from sleepear.study.runtime import arrivals


def break_at(fault, position):
    calls = count(1)

    def breaking(real):
        def wrapper(*arguments, **options):
            call = next(calls)
            if call >= position and fault == "full":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if call == position:
                os.kill(os.getpid(), signal.SIGKILL if fault == "kill" else signal.SIGINT)
            return real(*arguments, **options)

        return wrapper

    # With an odd step, the break falls now before a file is on disk and now before it is moved.
    os.fsync, os.replace = breaking(os.fsync), breaking(os.replace)


if __name__ == "__main__":
    manifest, out, fault, step = sys.argv[1:]
    arrivals._WATCH_SECONDS = 0
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for attempt in range(60):
        if (child := os.fork()) == 0:
            os.dup2(2, 1)
            break_at(fault, int(step) + 5 * attempt)
            main(["run", manifest, "--out", out, "--jobs", "1"])
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.write(1, f"{status}\n".encode())
        if status == 0:
            break
