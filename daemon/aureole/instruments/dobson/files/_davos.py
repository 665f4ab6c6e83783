"""The files of the automated Dobsons at Davos. They hold R alone, so they need an R-N table."""

import re
from datetime import date

from aureole.errors import InputError
from aureole.instruments.dobson.files._sets import (
    Dial,
    DobsonReader,
    calendar_day,
    number,
    read_dial,
    required,
    seconds_of_day,
)
from aureole.science.ozone.total import PAIRS, DobsonMode
from aureole.times import DAY_S

AE_MARK = re.compile(r"\A\s{0,99}\d{1,3}[ \t]+\w[ \t]+\d{8}[ \t]+\d+[ \t]+-?\d+[ \t]")
LOG_MARK = re.compile(r"^(?:ds|um)[ \t]+[\d.]+[ \t]+[ACD][ \t]|^#?\W{0,9}Mode\s+Time\s+wl", re.M)

_AE_COLUMNS = {"C": 5, "D": 8, "A": 11}
_AE_FLAGS = 14
_AE_CELLS_NEEDED = 20
_LOG_CELLS_NEEDED = 22
_LONGEST_PAUSE_S = 600.0


def parse_ae(reader: DobsonReader) -> None:
    """AEyyyymmdd.iii: a header, then a line for each set."""
    rows = reader.lines()
    line, header = next(rows)
    if header.split()[4].strip("-0") and not reader.options.timezone:
        raise InputError(f"{reader.name}:{line}: its times are not in UTC; give --timezone")
    for count, (line, text) in enumerate(rows, 1):
        with reader.reading(line):
            row = text.split()
            if len(row) < _AE_CELLS_NEEDED:
                raise ValueError(f"the row has {len(row)} values, not 25 or 26")
            day = calendar_day(row[2][:4], row[2][4:6], row[2][6:])
            dials = [
                read_dial(
                    pair,
                    reader.time_s(day, seconds_of_day(row[at])),
                    row[at + 1],
                    r_sd=number(row[at + 2]),
                    doubted=bool(number(row[_AE_FLAGS + step])),
                )
                for step, (pair, at) in enumerate(_AE_COLUMNS.items())
                if row[at].strip("/0")
            ]
            reader.add_set(count, DobsonMode.DIRECT_SUN, dials, temperature_c=number(row[4]))


def parse_log(reader: DobsonReader) -> None:
    """Dyyyymmdd.iii: a line for each reading. A set ends with A, or where a pair comes again."""
    day = _day_of_log(reader)
    sets: list[list[Dial]] = []
    for line, text in reader.lines():
        if (row := text.split())[:1] != ["ds"]:
            continue
        with reader.reading(line):
            dial = _logged(reader, day, row)
            if sets and _continues(sets[-1], dial):
                sets[-1].append(dial)
            else:
                sets.append([dial])
    if sets and sets[-1][-1].pair != "A" and not reader.finished:
        sets.pop()
    for count, dials in enumerate(sets, 1):
        reader.add_set(count, DobsonMode.DIRECT_SUN, dials)


def _logged(reader: DobsonReader, day: date, row: list[str]) -> Dial:
    if len(row) < _LOG_CELLS_NEEDED:
        raise ValueError(f"the row has {len(row)} values, not {_LOG_CELLS_NEEDED} or more")
    seconds = required(row[1])
    if row[2] not in PAIRS or not 0 <= seconds <= DAY_S:
        raise ValueError("the row does not start with the second of the day and a pair")
    return read_dial(row[2], reader.time_s(day, seconds), row[6], r_sd=number(row[7]))


def _continues(dials: list[Dial], dial: Dial) -> bool:
    pairs = [each.pair for each in dials]
    soon = 0 <= dial.time_s - dials[-1].time_s <= _LONGEST_PAUSE_S
    return soon and "A" not in pairs and dial.pair not in pairs


def _day_of_log(reader: DobsonReader) -> date:
    _, header = next(reader.lines())
    try:
        day, month, year = header.split()[1:4]
        return calendar_day(year, month, day)
    except ValueError:
        raise InputError(f"{reader.name}:1: the header lacks the day, month and year") from None
