"""Set up a process that is ours alone, the command's or a worker's, for work on large arrays."""

import ctypes
import gc
import platform

# The names and numbers of glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES, _LARGEST_REUSED_BYTES = 2**27, 2**25
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def tune_process() -> None:
    """Each setting saves 3 to 5% of the processor time of `score`, and changes no result."""
    # By default, Python searches for garbage hundreds of times while SciPy and pandas load.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if platform.libc_ver()[0] == "glibc":
        # By default, it hands freed arrays back to the system, which clears them for each reuse.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
