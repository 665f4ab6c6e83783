"""The plain table of a station that reads its dial by hand: set, time, pair, and n or r."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from aureole.errors import InputError
from aureole.formats.numbers import shown, tidy
from aureole.formats.table import Table, TableReader
from aureole.instruments.dobson.files._sets import (
    LONGEST_SET_S,
    Dial,
    DobsonReader,
    checked_dial,
    mode_of,
)
from aureole.science.ozone.total import PAIRS, DobsonMode
from aureole.spooled import SpooledList, in_order

_CLOUD_CLASSES = (1, 2, 3, 4, 5)


class _DialRow(NamedTuple):
    line: int
    label: int | str
    mode: DobsonMode
    dial: Dial
    cloud_class: int | None


def parse_dial_table(reader: DobsonReader) -> None:
    rows, last_line = SpooledList[_DialRow](), 0
    required = ["set", "time", "pair"]
    for table in TableReader(reader.source.lines, reader.name, required, reader.options).blocks():
        if not (table.has("n") or table.has("r")):
            raise InputError(f"{reader.name}: there is no column named n or r")
        rows += _rows(reader, table)
        reader.problems += table.findings()
        last_line = max(table.lines, default=last_line)
    for members in in_order(_sets(rows), lambda each: min(row.line for row in each)):
        if reader.finished or all(row.line != last_line for row in members):
            cloud_class = next((row.cloud_class for row in members if row.cloud_class), None)
            first, dials = members[0], [row.dial for row in members]
            reader.add_set(first.label, first.mode, dials, cloud_class=cloud_class)


def _rows(reader: DobsonReader, table: Table) -> list[_DialRow]:
    columns = zip(
        table.lines,
        table.text("set"),
        table.text("pair"),
        table.text("mode") if table.has("mode") else [""] * len(table),
        table.time_s.tolist(),
        *(_numbers(table, name) for name in ("r", "n", "cloud_class")),
        strict=True,
    )
    rows = []
    for line, label, pair, mode, time_s, r, n, cloud_class in columns:
        with reader.reading(line):
            if tidy(pair).upper() not in PAIRS:
                raise ValueError(f"column pair: {shown(pair)} is not A, C or D")
            if cloud_class not in (None, *_CLOUD_CLASSES):
                raise ValueError(f"column cloud_class: {cloud_class:g} is not from 1 to 5")
            dial = Dial(tidy(pair).upper(), time_s, *checked_dial(r, n))
            cloud = cloud_class and int(cloud_class)
            rows.append(_DialRow(line, _label(label), mode_of(mode), dial, cloud))
    return rows


def _numbers(table: Table, name: str) -> list[float | None]:
    if not table.has(name):
        return [None] * len(table)
    return [None if math.isnan(value) else value for value in table.numbers(name).tolist()]


def _label(cell: str) -> int | str:
    if not cell:
        raise ValueError("column set: is empty")
    whole = re.fullmatch(r"\+?([0-9]{1,15})([.,]0{1,2})?", tidy(cell))
    return int(whole[1]) if whole else cell


def _sets(rows: Iterable[_DialRow]) -> Iterator[list[_DialRow]]:
    """A log may number each day's sets from 1 again. A row that is there twice counts once."""

    def name(row: _DialRow) -> tuple[str, DobsonMode]:
        return repr(row.label), row.mode

    for _, same in groupby(in_order(rows, lambda row: (name(row), row.dial.time_s)), name):
        members: dict[Dial, _DialRow] = {}
        for row in same:
            if members and row.dial.time_s - next(iter(members)).time_s >= LONGEST_SET_S:
                yield list(members.values())
                members = {}
            members[row.dial] = row
        yield list(members.values())
