"""One field of many products: its values, and their JSON as a block of bytes.

A block has a row for each product. Its rows are padded anywhere with zero bytes, which JSON never
holds, so that blocks can be laid side by side and the padding dropped at the end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Final, Self

import numpy as np
from numpy.typing import NDArray

from aureole.jsontext import dumps
from aureole.science.arrays import Array, Mask

Block = NDArray[np.uint8]

ABSENT: Final = ...
"""In place of a value, for a product that lacks the field."""

_MOST_DECIMALS = 5  # JSON writes smaller numbers with an exponent
_WHOLE_DIGITS = 4


@dataclass(frozen=True, slots=True)
class FieldColumn:
    """Each row of `text` is what `dumps` would write for that value, or nothing if it is absent."""

    values: NDArray[Any]
    text: Block

    @classmethod
    def of(cls, values: Sequence[Any]) -> Self:
        """For values of any kind, each of which is written on its own."""
        texts = [b"" if value is ABSENT else dumps(value).encode() for value in values]
        return cls(np.fromiter(values, object, len(values)), _block(np.array(texts, dtype=bytes)))

    @classmethod
    def of_numbers(cls, values: NDArray[Any]) -> Self:
        """For a number or a truth value in each product, or a list of them."""
        return cls(values, _by_product(_written(values)))

    @classmethod
    def rounded(cls, values: Array, decimals: int) -> Self:
        """`of_numbers` without the digits that mean nothing, and several times as quick."""
        values = np.round(values, decimals)
        return cls(values, _by_product(_looked_up(values, decimals)))

    @property
    def present(self) -> Mask:
        if self.values.dtype != object:
            return np.ones(len(self.values), dtype=bool)
        return self.text[:, 0].astype(bool)

    def rows(self, wanted: slice | NDArray[np.intp]) -> Self:
        return type(self)(self.values[wanted], self.text[wanted])

    def blanked(self, rows: Mask) -> Self:
        """With NaN for each number of these products."""
        rows = rows & self.present
        null = dumps(np.full(self.values.shape[1:], None).tolist()).encode()
        width = self.text.shape[1]
        values, text = self.values.copy(), np.zeros((rows.size, max(width, len(null))), np.uint8)
        text[:, :width] = self.text
        values[rows], text[rows] = np.nan, constant_block(null.ljust(text.shape[1], b"\0"), ())
        return type(self)(values, text)


def constant_block(text: bytes, shape: tuple[int, ...]) -> Block:
    return np.broadcast_to(np.frombuffer(text, np.uint8), (*shape, len(text)))


def _block(texts: NDArray[np.bytes_]) -> Block:
    return texts[..., None].view(np.uint8)


def _by_product(cells: Block) -> Block:
    """Where a product has several numbers, makes a list of them."""
    if cells.ndim == 2:
        return cells
    size, count, width = cells.shape
    listed = np.empty((size, count * (width + 1) + 2), np.uint8)
    members = listed[:, 1:-1].reshape(size, count, width + 1)
    members[..., :-1], members[:, :-1, -1], members[:, -1:, -1] = cells, ord(","), 0
    listed[:, 0], listed[:, -1] = b"[]"
    return listed


def _written(values: NDArray[Any]) -> Block:
    texts = dumps(values.ravel().tolist())[1:-1].encode().split(b",")
    return _block(np.array(texts[: values.size], dtype=bytes).reshape(values.shape))


def _looked_up(rounded: Array, decimals: int) -> Block:
    """A rounded number's shortest text is just its digits, so two tables hold nearly every one."""
    known = np.isfinite(rounded)
    size = np.where(known, np.abs(rounded), 0.0)
    largest = size.max(initial=0.0)
    if largest >= 10**_WHOLE_DIGITS or not 0 < decimals <= _MOST_DECIMALS:
        return _written(rounded)
    whole = size.astype(np.intp)
    fraction = np.rint((size - whole) * 10**decimals).astype(np.intp)
    heads = _heads(len(str(math.floor(largest)))).take(2 * whole + np.signbit(rounded))
    cells = np.concatenate([_block(heads), _block(_fractions(decimals).take(fraction))], axis=-1)
    cells[~known] = constant_block(b"null".ljust(cells.shape[-1], b"\0"), ())
    return cells


@cache
def _heads(digits: int) -> NDArray[np.bytes_]:
    """0., -0., 1., -1. and so on."""
    return np.array([f"{sign}{n}." for n in range(10**digits) for sign in ("", "-")], dtype=bytes)


@cache
def _fractions(decimals: int) -> NDArray[np.bytes_]:
    """What follows the point. With two decimals that is 0, 01, ... 09, 1, 11 and so on."""
    digits = np.indices((10,) * decimals, np.uint8).reshape(decimals, -1).T + ord("0")
    texts = np.strings.rstrip(digits.copy().view(f"S{decimals}").ravel(), b"0")
    texts[0] = b"0"
    return texts
