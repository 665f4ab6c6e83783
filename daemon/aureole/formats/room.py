"""Whether a file that is read whole will fit in the memory that is free."""

import re
import resource
from contextlib import suppress
from pathlib import Path

from aureole.errors import InputError

_GROWTH = 50  # a text file's rows take up to this many times its size in memory
_ALWAYS_TRIED_BYTES = 16 * 2**20


def check_room(name: str, size: int) -> None:
    """Refuses at once, since running out would take minutes, and might end a station's daemon."""
    if size > _ALWAYS_TRIED_BYTES and (free := _free_bytes()) is not None and size * _GROWTH > free:
        raise InputError(
            f"{name}: reading it may take {size * _GROWTH >> 20} MiB of memory, and "
            f"{free >> 20} are free. Split the file, and give the parts one at a time"
        )


def _free_bytes() -> int | None:
    """What Linux can spare, and what `ulimit -v` leaves. None on another system."""
    if (free := _field_bytes("meminfo", "MemAvailable")) is None:
        return None
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap != resource.RLIM_INFINITY:
        free = min(free, max(0, cap - (_field_bytes("self/status", "VmSize") or 0)))
    return free


def _field_bytes(file: str, field: str) -> int | None:
    with suppress(OSError):
        if found := re.search(rf"{field}:\s+(\d+) kB", Path("/proc", file).read_text()):
            return 1024 * int(found[1])
    return None
