"""Gives freed memory back to the system, in the processes that run for months.

glibc returns only the free end of a heap, and keeps a heap for each thread. So every batch that is
larger than those before it leaves holes that stay resident, and a process creeps up for weeks,
although what it holds does not grow.
"""

import ctypes
import time
from collections.abc import Callable

_EVERY_S = 60.0  # it takes milliseconds, and pages that are used again must be mapped again
_M_ARENA_MAX = -8  # of mallopt(3)
_libc = ctypes.CDLL(None)
_malloc_trim = getattr(_libc, "malloc_trim", None)  # only glibc has it


def share_one_heap() -> None:
    """Call it before threads start. Python runs one at a time, so they seldom wait for the heap.

    A thread's own heap stays as large as its largest query made it, and trimming spares its end.
    """
    if _malloc_trim is not None:
        _libc.mallopt(_M_ARENA_MAX, 1)


class HeapTrimmer:
    def __init__(self, monotonic: Callable[[], float] = time.monotonic) -> None:
        self._monotonic = monotonic
        self._due_s = monotonic() + _EVERY_S

    def trim_if_due(self) -> bool:
        """Call it as often as is handy. Returns whether any memory went back."""
        if _malloc_trim is None or self._monotonic() < self._due_s:
            return False
        self._due_s = self._monotonic() + _EVERY_S
        return bool(_malloc_trim(ctypes.c_size_t(0)))
