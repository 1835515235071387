"""The cores that a process may use, and how it is tuned."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

# For the GNU C library's `mallopt`. Arrays come and go by the thousand, and fresh pages are slow.
_MALLOC_OPTIONS = {
    -1: 64 * 2**20,  # keep this much freed memory
    -3: 16 * 2**20,  # for blocks up to this size
    -8: 1,  # in one pool for all threads
}


def usable_cores() -> int:
    """A container or a scheduler may allow fewer than the machine has."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def tune_process() -> None:
    """For a process of our own, before the heavy imports."""
    # Imports make many objects and no garbage; the default would search them over and over.
    gc.set_threshold(100_000, 20, 20)
    # Nor need they be searched once more on the way out.
    atexit.register(gc.freeze)
    # The matrices are small, and farms run side by side: more threads would only wait and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux":
        # What Arrow frees can then serve NumPy.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with suppress(AttributeError):
            for option, value in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
