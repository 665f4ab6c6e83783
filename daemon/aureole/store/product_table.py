"""Many products of one shape, held field by field.

Building a dictionary for each product and writing it as JSON costs more than the science does. A
column is written all at once, and a level that repeats another's values shares their text.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any, Self, overload

import numpy as np

from aureole.jsontext import dumps
from aureole.science.arrays import Mask
from aureole.store.field_column import ABSENT, Block, FieldColumn, constant_block
from aureole.store.records import Product

_ROWS_AT_ONCE = 128  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class ProductTable:
    """Iterating gives each `Product`. No product may lack the first field."""

    name: str
    level: float
    times_s: Sequence[float]
    keys: Sequence[str]
    provenances: Sequence[Mapping[str, Any]]
    fields: Mapping[str, FieldColumn]

    def __len__(self) -> int:
        return len(self.times_s)

    def __iter__(self) -> Iterator[Product]:
        rows = zip(*(column.values.tolist() for column in self.fields.values()), strict=True)
        for at, row in enumerate(rows):
            pairs = zip(self.fields, row, strict=True)
            data = {name: value for name, value in pairs if value is not ABSENT}
            yield Product(
                self.name, self.level, self.times_s[at], data, self.provenances[at], self.keys[at]
            )

    def texts(self) -> list[str]:
        """Each product's data, exactly as `dumps` would write it."""
        blocks: list[Block] = []
        shape = (len(self),)
        for name, column in self.fields.items():
            label = constant_block(f"{',' if blocks else '{'}{dumps(name)}:".encode(), shape)
            present = column.present
            blocks += [label if present.all() else label * present[:, None], column.text]
        blocks.append(constant_block(b"}\n", shape))
        texts: list[str] = []
        for start in range(0, len(self), _ROWS_AT_ONCE):
            lines = np.hstack([block[start : start + _ROWS_AT_ONCE] for block in blocks])
            texts += lines.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
        return texts

    def rows(self, wanted: Mask) -> Self:
        chosen, found = wanted.tolist(), np.flatnonzero(wanted)
        adjoining = found.size and found[-1] - found[0] < found.size
        at = slice(found[0], found[-1] + 1) if adjoining else found  # a slice copies nothing
        return replace(
            self,
            times_s=list(compress(self.times_s, chosen)),
            keys=list(compress(self.keys, chosen)),
            provenances=list(compress(self.provenances, chosen)),
            fields={name: column.rows(at) for name, column in self.fields.items()},
        )


class ProductChain(Sequence[Product]):
    """Tables and lists of products, end to end. A table's are built only if someone looks."""

    def __init__(self, parts: Iterable[ProductTable | Sequence[Product]]) -> None:
        self.parts: list[ProductTable | Sequence[Product]] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, ProductChain) else [part]

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __iter__(self) -> Iterator[Product]:
        return chain.from_iterable(self.parts)

    @overload
    def __getitem__(self, index: int) -> Product: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Product]: ...
    def __getitem__(self, index: int | slice) -> Product | Sequence[Product]:
        return self._listed[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._listed == list(other)

    def __repr__(self) -> str:
        return repr(self._listed)

    @cached_property
    def _listed(self) -> list[Product]:
        return list(self)
