"""The file that holds the optics of spheroids. benchmarks/tables/spheroids/make.py computes them.

It is laid out as `Kernels.table`, but at fewer real indices, evenly spaced over the same range.
Cross sections are kept whole. The logarithm of F11 and the other elements over F11 are rounded,
and kept as differences from angle to angle, which compress well.
"""

import os
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aureole.science.arrays import Array

_PATH = Path(__file__).parents[1] / "tables" / "spheroids.npz"
_ROUNDING = 2e-4
_DIRECTORY_BYTES = 1024


def checksum() -> int:
    """Of the archive's end, where its directory holds a checksum of each member."""
    with _PATH.open("rb") as file:
        file.seek(-_DIRECTORY_BYTES, os.SEEK_END)
        return zlib.crc32(file.read())


def write(table: Array) -> None:
    f11, totals = table[0, ..., :-2], table[0, ..., -2:]
    scaled = np.array([np.log(f11 / totals[..., :1]), *table[1:, ..., :-2] / f11]) / _ROUNDING
    steps = np.diff(np.rint(scaled).astype(np.int32), prepend=np.int32(0))
    np.savez_compressed(_PATH, steps=steps, totals=totals.astype(np.float32))


def read(real_indices: int) -> NDArray[np.float32]:
    """At this many real indices, by the polynomial through all those in the file."""
    with np.load(_PATH) as file:
        matrix, totals = np.cumsum(file["steps"], axis=-1, dtype=np.float32), file["totals"]
    matrix *= _ROUNDING
    matrix[0] = np.exp(matrix[0]) * totals[..., :1]
    matrix[1:] *= matrix[0]
    kept = np.zeros((*matrix.shape[:-1], matrix.shape[-1] + 2), dtype=np.float32)
    kept[..., :-2], kept[0, ..., -2:] = matrix, totals
    nodes = len(totals)
    wanted, given = (np.vander(np.linspace(-1, 1, n), nodes) for n in (real_indices, nodes))
    weights = (wanted @ np.linalg.inv(given)).astype(np.float32)
    table = weights @ kept.reshape(4, nodes, -1)
    return np.asarray(table.reshape(4, real_indices, *kept.shape[2:]))
