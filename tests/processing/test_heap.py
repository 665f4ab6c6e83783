import ctypes
import platform
import subprocess
import sys

import pytest

from aureole.processing.heap import HeapTrimmer

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")


def test_holes_in_the_heap_go_back_to_the_system_once_a_minute():
    libc = ctypes.CDLL(None)
    libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    blocks = [libc.malloc(50_000) for _ in range(40)]
    now_s, trimmed = 0, []
    heap = HeapTrimmer(lambda: now_s)
    for block in blocks[::2]:
        libc.free(block)
    for now_s in (59, 60, 119, 120):
        if heap.trim_if_due():
            trimmed.append(now_s)
    for block in blocks[1::2]:
        libc.free(block)
    assert trimmed == [60, 120]


@pytest.mark.parametrize(("call", "heaps"), [("", 2), ("share_one_heap()", 1)])
def test_threads_share_one_heap(call, heaps):
    program = f"""
import ctypes, threading
from aureole.processing.heap import share_one_heap
{call}
thread = threading.Thread(target=bytearray, args=[50_000])
thread.start()
thread.join()
ctypes.CDLL(None).malloc_stats()
"""
    run = subprocess.run([sys.executable, "-c", program], env={}, capture_output=True, check=True)
    assert run.stderr.count(b"Arena ") == heaps
