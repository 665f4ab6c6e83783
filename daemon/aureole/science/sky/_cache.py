"""Arrays that are slow to make, kept in the user's cache folder."""

import logging
import math
import os
import tempfile
import zlib
from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_log = logging.getLogger(__name__)
_PIECE_BYTES = 1 << 18
_Table = NDArray[np.float32]


def cached_array(name: str, shape: tuple[int, ...], build: Callable[[], _Table]) -> _Table:
    """A missing or damaged file is made again. Without a cache, the array is only slower to get.

    Builders may race: each puts a whole file in place at one stroke.
    """
    try:
        path = _folder() / f"{name}.f32"
    except RuntimeError:  # an account with no home
        return build()
    if (array := _read(path, shape)) is not None:
        return array
    array = build()
    try:
        _write(path, array)
    except OSError as error:
        _log.warning("cannot keep %s (%s): set XDG_CACHE_HOME", path, error.strerror)
    kept = _read(path, shape)
    return array if kept is None else kept


def _folder() -> Path:
    named = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (named if named.is_absolute() else Path.home() / ".cache") / "aureole"


def _read(path: Path, shape: tuple[int, ...]) -> _Table | None:
    """Mapped, since any one aerosol touches little of it, and processes share what they do."""
    size = 4 * math.prod(shape)
    try:
        with path.open("rb") as file:
            if _checksum(file, size) != file.read(5):
                return None
            return np.asarray(np.memmap(file, np.float32, "r", shape=shape))
    except OSError:
        return None


def _checksum(file: BufferedIOBase, size: int) -> bytes:
    """A CRC of the sum of each piece, which takes a third of the time of a CRC of every byte."""
    piece, sums = np.empty(_PIECE_BYTES // 4, dtype=np.uint32), []
    for start in range(0, size // 4, piece.size):
        words = piece[: size // 4 - start]
        sums.append((file.readinto(words.data), words.sum(dtype=np.uint32)))
    return zlib.crc32(np.array(sums, dtype=np.uint32).data).to_bytes(4)


def _write(path: Path, array: _Table) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        with draft.open("w+b") as file:
            file.write(array.data)
            file.seek(0)
            file.write(_checksum(file, array.nbytes))
        draft.replace(path)
