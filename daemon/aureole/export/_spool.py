"""A series copied to a scratch file, so that its columns are known before the first is written.

Reading the store twice would not do: the daemon may add a channel between the two passes.
"""

import math
import pickle
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from aureole.errors import InputError
from aureole.export._fields import Shape, fields_of
from aureole.export.files import REJECTED, writing
from aureole.export.plan import Export
from aureole.export.source import RAW, ExportSource, is_rejected
from aureole.products import Along
from aureole.spooled import in_batches

_PAGE = 500
_MOST_COLUMNS = 16_383  # with the time, a spreadsheet's width

Row = tuple[float, list[tuple[int, list[Any]]]]
"""A time, and each field's values with the number of its shape."""


@dataclass
class Variable:
    """The shapes, by number, that share a name and the names of their axes."""

    name: str
    axes: tuple[str, ...]
    shapes: dict[int, Shape] = field(default_factory=dict)
    types: set[type] = field(default_factory=set)


class Spool:
    def __init__(self, file: IO[bytes], axes: Mapping[str, Along]) -> None:
        self._file, self._axes = file, axes
        self._known: dict[Shape, tuple[int, Variable]] = {}
        self._variables: dict[tuple[str, tuple[str, ...]], Variable] = {}
        self._labels: dict[str, set[float]] = defaultdict(set)
        self.rows = 0
        self.first_s, self.last_s = math.inf, -math.inf
        self.times_repeat = False
        self.ascii = True

    def fill(self, records: Iterable[tuple[float, Mapping[str, Any]]]) -> None:
        rows = (self._row(*record) for record in records)
        for page in in_batches(rows, _PAGE):
            pickle.dump(page, self._file)

    def pages(self) -> Iterator[list[Row]]:
        self._file.seek(0)
        for _ in range(0, self.rows, _PAGE):
            yield pickle.load(self._file)

    def labels(self, axis: str) -> list[float]:
        return sorted(self._labels[axis])

    def variables(self) -> list[Variable]:
        """A null in place of a list makes no variable of its own."""
        uses = Counter(name for name, _ in self._variables)
        return [
            each
            for each in self._variables.values()
            if each.axes or uses[each.name] == 1 or each.types != {type(None)}
        ]

    def _row(self, time_s: float, data: Mapping[str, Any]) -> Row:
        self.rows += 1
        self.times_repeat |= time_s == self.last_s
        self.first_s, self.last_s = min(self.first_s, time_s), time_s
        cells = []
        for shape, values in fields_of(data, self._axes):
            number, variable = self._known.get(shape) or self._learn(shape)
            variable.types.update(map(type, values))
            self.ascii &= not isinstance(values[0], str) or values[0].isascii()
            cells.append((number, values))
        return time_s, cells

    def _learn(self, shape: Shape) -> tuple[int, Variable]:
        key = shape.name, tuple(axis.name for axis in shape.axes)
        variable = self._variables.setdefault(key, Variable(*key))
        number = len(self._known)
        variable.shapes[number] = shape
        self._known[shape] = number, variable
        self.ascii &= shape.name.isascii()
        for axis in shape.axes:
            self._labels[axis.name].update(axis.labels)
        sizes = (math.prod(len(self._labels[axis]) for axis in axes) for _, axes in self._variables)
        if sum(sizes) > _MOST_COLUMNS:
            raise InputError(
                f"the rows need over {_MOST_COLUMNS:,} columns, as their channels or fields "
                "keep changing; export a shorter period"
            )
        return number, variable


@contextmanager
def spooled(
    export: Export, source: ExportSource, folder: Path, notes: Counter[str]
) -> Iterator[Spool]:
    """It lies in the target's folder, since the system's temporary one may be in memory."""
    records = _readings(source) if source.series.level == RAW else _products(source)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            spool = Spool(file, export.layout.axes)
            spool.fill(_kept(records, export.rejected, notes))
            yield spool


_Record = tuple[float, dict[str, Any], bool]


def _kept(
    records: Iterable[_Record], rejected: bool, notes: Counter[str]
) -> Iterator[tuple[float, dict[str, Any]]]:
    for time_s, data, bad in records:
        if bad and not rejected:
            notes[REJECTED] += 1
        else:
            yield time_s, data


def _products(source: ExportSource) -> Iterator[_Record]:
    for stored in source.products():
        data, made_with = stored.product.data, stored.product.provenance
        ours = {
            "level": source.series.level,
            "version": stored.version,
            "calibrations": " ".join(map(str, made_with.get("calibrations", ()))),
            "software": made_with.get("software"),
        }
        first = {key: data[key] for key in ("accepted", "flags") if key in data}
        yield stored.product.time_s, first | _beside(data, ours), is_rejected(stored)


def _readings(source: ExportSource) -> Iterator[_Record]:
    for reading in source.readings():
        ours = {"reading": reading.id, "clock": reading.clock}
        yield reading.time_s, _beside(reading.data, ours), False


def _beside(data: Mapping[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    """A plug-in's field may be named like one of ours, and must not be lost."""
    taken = {"time", *ours}
    return {f"data_{key}" if key in taken else key: value for key, value in data.items()} | ours
