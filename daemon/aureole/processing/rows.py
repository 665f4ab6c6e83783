"""From arrays to the plain values that a product holds."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from aureole.science.arrays import Array, Mask
from aureole.store.field_column import FieldColumn


def rounded(values: Array, decimals: int) -> list[Any]:
    """Nested lists without digits that mean nothing. NaN is written as null."""
    plain: list[Any] = np.round(values, decimals).tolist()
    return plain


def flag_lists(size: int, conditions: Mapping[str, Mask | bool]) -> list[list[str]]:
    """For each of `size` rows, the names of the conditions that hold for it."""
    flags: list[list[str]] = [[] for _ in range(size)]
    for flag, holds in conditions.items():
        name = str(flag)
        for row in np.flatnonzero(np.broadcast_to(holds, size)).tolist():
            flags[row].append(name)
    return flags


def flag_column(size: int, conditions: Mapping[str, Mask | bool]) -> FieldColumn:
    """`flag_lists` as a column. Few combinations occur, and each is listed once."""
    held = np.empty((size, len(conditions)), dtype=bool)
    for at, holds in enumerate(conditions.values()):
        held[:, at] = holds
    patterns = held.view(f"S{len(conditions)}").ravel().tolist()
    numbered = {pattern: number for number, pattern in enumerate(set(patterns))}
    lists = FieldColumn.of([list(map(str, compress(conditions, each))) for each in numbered])
    return lists.rows(np.array([numbered[each] for each in patterns], dtype=np.intp))
