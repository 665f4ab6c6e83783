"""Text exports: a line for each record, and a file for each type of record."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice, pairwise
from math import isnan
from pathlib import PurePath
from typing import NamedTuple

from aureole.errors import InputError
from aureole.formats.numbers import plain_number, shown
from aureole.formats.raw import RawFile
from aureole.formats.readers import DataFile
from aureole.formats.text import Line, Problem, numbered_lines, sorted_by_line
from aureole.formats.times import with_times
from aureole.spooled import SpooledList, in_order
from aureole_drivers.cimel.readings import ROUND_S, readings_of
from aureole_drivers.cimel.records import TYPES, CimelHead, CimelRecord, temperature_word

# By the number of cells after the time. The two halves of an almucantar differ only in the name.
_TYPE_BY_WIDTH = {9: "SUN", 11: "SUN", 25: "NSU", 31: "NSU", 42: "PP1", 46: "SSK", 107: "PPP"}
_ALMUCANTAR_WIDTH = 32
_HAVE_A_FILTER = ("ALR", "ALL", "PP1", "PPP")
_SUFFIXES = (*TYPES.values(), "LSU")
_ROW = re.compile(
    r"\s*(?P<date>\d{1,4}[/:.-]\d\d?[/:.-]\d{1,4})\s*[,;\sT]\s*"
    r"(?P<clock>\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm]|Z)?) *(?P<separator>[,;\t]| (?=\S))(?P<rest>.*)"
)
_OWN_HEADING = re.compile(r"SUNI? +\d+ *nm", re.IGNORECASE)
_ANY_HEADING = re.compile(r"\b(date|time|datetime|timestamp)\b.*[,;\t]", re.IGNORECASE)
_OPENING_CHARACTERS = 8192
_TEMPERATURES_C = (-60.0, 90.0)
_ABSENT_C = 6500.0  # the box's marks for no value, converted as if they were temperatures
_ROUND_SLACK_S = 5.0
_VOLT_WORD = 25 * 256  # the battery is a word's high byte, in 1/25 V


class _ExportLine(NamedTuple):
    number: int
    moment: str
    cells: list[str]


def is_export_name(name: str) -> bool:
    return _suffix(name) in _SUFFIXES


def is_export(file: DataFile) -> bool:
    """Rows of whole counts, under no heading but the maker's."""
    opening = file.text[:_OPENING_CHARACTERS]
    rows, others = _split(numbered_lines(opening))
    if not rows:
        return False
    if _OWN_HEADING.search(opening):
        return True
    if not is_export_name(file.name) and any(_ANY_HEADING.search(line) for _, line in others):
        return False
    return any(
        _type(file.name, row.cells) and all(cell.lstrip("-").isdigit() for cell in row.cells[1:-2])
        for row in rows
    )


def parse_export(file: DataFile, head: CimelHead | None = None) -> RawFile:
    """Times are UTC, and dates have the day first unless the options say otherwise."""
    rows, others = _split(file.lines())
    widths = Counter(len(row.cells) for row in rows if _type(file.name, row.cells))
    if not widths:
        raise InputError(f"{file.name}: no row has as many counts as a Cimel's record")
    width = max(widths, key=lambda each: (widths[each], each))
    kind = _type(file.name, next(row.cells for row in rows if len(row.cells) == width))
    if kind not in TYPES.values():
        raise InputError(f"{file.name}: an almucantar's name must end in .ALR or .ALL, its side")
    first_line = rows[0].number
    problems = SpooledList(
        Problem(file.name, number, f"{shown(line)} does not start with a date and a time")
        for number, line in others
        if number > first_line and not _ANY_HEADING.search(line) and not line.startswith("#")
    )
    cut_line = rows[-1].number if _is_cut(file, rows) else None
    records = SpooledList[CimelRecord]()
    order = file.options.date_order or "dmy"
    timed = with_times(
        rows, lambda row: (row.number, row.moment), file.name, order, problems.extend
    )
    for row, time_s in timed:
        try:
            if len(row.cells) != width:
                raise ValueError(f"expected {width} values after the time, found {len(row.cells)}")
            if row.number == cut_line:
                raise ValueError("the last line is cut off")
            if not isnan(time_s):
                records.append(_record(kind, time_s, row.cells))
        except ValueError as error:
            problems.append(Problem(file.name, row.number, str(error)))
    ordered = in_order(records, lambda record: record.time_s)
    if kind == "SUN":
        ordered = _as_triplets(ordered, file.finished or _suffix(file.name) != "LSU")
    return RawFile(
        SpooledList(readings_of(SpooledList(ordered), head, None)), sorted_by_line(problems)
    )


def _is_cut(file: DataFile, rows: Sequence[_ExportLine]) -> bool:
    """A file that was cut inside its last temperature still has all of its cells."""
    if len(rows) < 2 or re.search(r"\.\d", rows[-1].cells[-1]):
        return False
    _, after_last_ending = max(file.lines())
    return bool(after_last_ending) and all("." in row.cells[-1] for row in rows[:-1])


def _suffix(name: str) -> str:
    return PurePath(name).suffix[1:].upper()


def _split(lines: Iterable[Line]) -> tuple[Sequence[_ExportLine], Sequence[Line]]:
    """The rows, and the other lines that are not blank."""
    rows, others = SpooledList[_ExportLine](), SpooledList[Line]()
    for number, text in lines:
        line = text.replace('"', "").replace("\0", "")
        if found := _ROW.fullmatch(line):
            cells = found["rest"].rstrip(",;\t ").split(found["separator"].strip(" ") or None)
            moment = f"{found['date'].replace(':', '/')} {found['clock']}"
            rows.append(_ExportLine(number, moment, [c.strip().replace(",", ".") for c in cells]))
        elif line.strip(",;\t "):
            others.append((number, line.strip()))
    return rows, others


def _type(name: str, cells: Sequence[str]) -> str:
    """Empty if no record is so wide, and `AL?` for an almucantar whose side is not known."""
    suffix = _suffix(name)
    if len(cells) == 3 and len(cells[0]) == 1 and (cells[0].isalpha() or suffix == "STA"):
        return "STA"
    if suffix == "BLK" and len(cells) > 1:
        return suffix
    if len(cells) == _ALMUCANTAR_WIDTH:
        return suffix if suffix in ("ALR", "ALL") else "AL?"
    return _TYPE_BY_WIDTH.get(len(cells), "")


def _record(kind: str, time_s: float, cells: Sequence[str]) -> CimelRecord:
    if kind == "STA":
        if len(cells[0]) != 1 or not 0 <= (volts := plain_number(cells[2])) < 100:
            raise ValueError("expected a status letter, a temperature and the battery's volts")
        words = _temperature(cells[1]), round(volts * _VOLT_WORD)
        return CimelRecord(kind, time_s, ord(cells[0]), words)
    counts = [_count(cell) for cell in cells[:-1]]
    byte3 = counts.pop(0) if kind in _HAVE_A_FILTER else None
    return CimelRecord(kind, time_s, byte3, (*counts, _temperature(cells[-1])))


def _count(cell: str) -> int:
    if not (found := re.fullmatch(r"([+-]?\d{1,8})(\.0{1,2})?", cell)):
        raise ValueError(f"{shown(cell)} is not a count")
    return int(found[1])


def _temperature(cell: str) -> int:
    low, high = _TEMPERATURES_C
    celsius = plain_number(cell)
    if not (low <= celsius <= high or _ABSENT_C <= celsius <= _ABSENT_C + 20):
        raise ValueError(f"{shown(cell)} is not a temperature in C")
    return temperature_word(celsius)


def _as_triplets(rounds: Iterable[CimelRecord], finished: bool) -> Iterator[CimelRecord]:
    """Some owners keep triplets a round to a line as well, and both must give the same readings.

    Unless the file is `finished`, the rounds of a triplet that is still being written must wait.
    """
    by_time = groupby(rounds, lambda each: each.time_s)
    distinct = (each for _, same in by_time for each in dict.fromkeys(same))
    three: list[CimelRecord] = []
    while three := [*three, *islice(distinct, 3 - len(three))]:
        belong = all(
            abs(later.time_s - earlier.time_s - ROUND_S) <= _ROUND_SLACK_S
            and later.words[-1] == earlier.words[-1]
            for earlier, later in pairwise(three)
        )
        if belong and len(three) == 3:
            counts = [count for each in three for count in each.words[:-1]]
            yield replace(three[0], type="NSU", words=(*counts, three[0].words[-1]))
            three.clear()
        elif belong and not finished:
            return
        else:
            yield three.pop(0)
