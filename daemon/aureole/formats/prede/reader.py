"""The files that Prede's sky radiometers write. docs/files.md describes the readings."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from aureole.errors import InputError
from aureole.formats.ins_para import InstrumentParameters
from aureole.formats.prede._ground import (
    GroundLayout,
    is_block_header,
    is_channel_list,
    is_file_header,
)
from aureole.formats.prede._layout import PredeLayout
from aureole.formats.prede._lines import DATE, TIME, Line, split_lines
from aureole.formats.prede._ship import OldDiskLayout, ShipLayout, disk_stamp, is_ship_header
from aureole.formats.raw import RawFile
from aureole.formats.text import Problem, numbered_lines
from aureole.spooled import SpooledList

__all__ = ["RawFile", "is_prede_name", "is_prede_text", "parse_prede"]

_SUFFIX = re.compile(r"\.(dat|sun|rdm|v\d\d)$", re.IGNORECASE)
# More than a ship's longest scan, so that the second header is found if the first is damaged.
_LINES_TO_A_HEADER = 500


def is_prede_name(name: str) -> bool:
    """Whether a file is named like one that `parse_prede` reads."""
    return bool(_SUFFIX.search(name))


def is_prede_text(text: str) -> bool:
    """Whether a text has one of Prede's headers near its start."""
    lines = islice(split_lines(numbered_lines(text[:100_000])), _LINES_TO_A_HEADER)
    return any(_layout_of(line) or _is_pom_01l(line.fields) for line in lines)


def parse_prede(
    text: str | Iterable[tuple[int, str]],
    name: str,
    parameters: InstrumentParameters | None = None,
    *,
    finished: bool = True,
) -> RawFile:
    """Read a Prede file of any supported layout, keeping the good rows of a damaged one.

    It takes the text, or its numbered lines.
    Ship files need `parameters` for their wavelengths. For a file that may still grow, give
    `finished=False`: the readings are then a prefix of those of any longer version of the file.
    """
    numbered = numbered_lines(text) if isinstance(text, str) else text
    lines = (line for line in split_lines(numbered) if finished or line.ended)
    skipped: list[Problem] = []
    for line in lines:
        if layout := _layout_of(line):
            reader = layout(name, parameters)
            for each in chain([line], lines):
                reader.take(each)
            raw = reader.result(finished)
            return replace(raw, problems=SpooledList(chain(skipped, raw.problems)))
        if _is_pom_01l(line.fields):
            raise InputError(
                f"{name}:{line.number}: the POM-01L's formats (types 10 and 11) are not supported"
            )
        if line.fields:
            skipped.append(Problem(name, line.number, "no readable header comes before this line"))
        if len(skipped) > _LINES_TO_A_HEADER:
            break
    if len(skipped) > (0 if finished else _LINES_TO_A_HEADER):
        raise InputError(f"{name}:{skipped[0].line}: not a Prede file: it has none of its headers")
    return RawFile([], skipped)


def _layout_of(line: Line) -> type[PredeLayout] | None:
    fields = line.fields
    if is_ship_header(fields) and TIME.fullmatch(fields[0]) and fields[1].upper() in ("H", "V"):
        return ShipLayout
    if is_file_header(fields) and fields[0].upper().startswith("POM"):
        return GroundLayout
    if is_channel_list(fields) and fields[0] == str(len(fields) - 1):
        return GroundLayout
    for at, is_header in ((5, is_file_header), (0, is_block_header)):
        if is_header(fields) and _are_two_clocks(fields[at : at + 4]):
            return GroundLayout
    return OldDiskLayout if disk_stamp(line) else None


def _are_two_clocks(fields: list[str]) -> bool:
    return all(map(DATE.fullmatch, fields[::2])) and all(map(TIME.fullmatch, fields[1::2]))


def _is_pom_01l(fields: list[str]) -> bool:
    shape = "".join(
        "d" if DATE.fullmatch(field) else "t" if TIME.fullmatch(field) else field[:2].upper()
        for field in fields[:3]
    )
    return shape in ("dtH", "dtV", "tHd", "tVd")
