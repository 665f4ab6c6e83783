"""The lines and fields that all of Prede's formats share. A bad field raises ValueError."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, pairwise

from aureole.formats.numbers import plain_number, shown
from aureole.times import DAY_S
from aureole_drivers.kinds import DiskFields, PlaceFields

PLANES = {"H": "almucantar", "V": "principal_plane", "R": "user"}
DATE = re.compile(r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})")
TIME = re.compile(r"(\d\d?):(\d\d):(\d\d)(?: ?([AP])M)?", re.IGNORECASE)
WHOLE_CURRENT = re.compile(r"[+-]?\d\.\d+E[+-]\d\d", re.IGNORECASE)
CUT_SHORT = "the last line has no line end, and may have been cut short"

_GRID_DEG = [step / 10 for step in range(-10, 11)]
_FIRST_YEAR = 1998  # where SKYRAD.PACK's ship reader turns the century


@dataclass(frozen=True, slots=True)
class Line:
    """A line's fields, without padding, quotes or empty ones at the end."""

    number: int
    fields: list[str]
    ended: bool


def split_lines(lines: Iterable[tuple[int, str]]) -> Iterator[Line]:
    """Split on commas, or on the semicolons or tabs that a spreadsheet put in their place."""
    separator = ","
    for (number, line), (following, _) in pairwise(chain(lines, [(0, "")])):
        line, ended = line.strip("\x00\x1a"), bool(following)
        if line.lstrip('" ').lower().startswith(("#", "sep=", "```")):
            continue
        separator = _separator(line) or separator
        if separator != ",":
            line = line.replace(",", ".")
        fields = [field.strip().strip('"').strip() for field in line.split(separator)]
        while fields and not fields[-1]:
            fields.pop()
        if fields or ended:
            yield Line(number, fields, ended)


def _separator(line: str) -> str | None:
    commas = line.count(",")
    for separator in ";\t":
        # Each field may hold one decimal comma.
        if line.count(separator) >= max(2, commas - 1) and "," + separator not in line:
            return separator
    return "," if commas > 1 else None


def second_of_day(field: str) -> int:
    if match := TIME.fullmatch(field):
        hour, minute, second = map(int, match.groups()[:3])
        if hour < 24 and minute < 60 and second < 60:
            if match[4]:
                hour = hour % 12 + 12 * (match[4].upper() == "P")
            return 3600 * hour + 60 * minute + second
    raise ValueError(f"{shown(field)} is not a time")


def time_after(previous_s: float, field: str) -> float:
    """A row has no date: it is the next such time, unless the clock was set back a little."""
    return previous_s + (second_of_day(field) - previous_s + 3600) % DAY_S - 3600


class Calendar:
    """Reads year-first dates, and those that a spreadsheet has rewritten with the year last.

    Such a date can stand for three days. The file's name, which is its date, tells which.
    """

    def __init__(self, file_name: str) -> None:
        named = re.match(r"(?:19|20)(\d{6})\.|(\d{6})", file_name)
        digits = named and (named[1] or named[2])
        self._named_s = _midnight(*map(int, re.findall("..", digits))) if digits else None

    def time_s(self, date: str, time: str) -> float:
        match = DATE.fullmatch(date)
        day_s = None
        if match and len(match[3]) == 4:
            day_s = self._rewritten(date, *map(int, match.groups()))
        elif match:
            day_s = _midnight(*map(int, match.groups()))
        if day_s is None:
            raise ValueError(f"{shown(date)} is not a date")
        return day_s + second_of_day(time)

    def _rewritten(self, date: str, a: int, b: int, year: int) -> float:
        days = {_midnight(a, b, year % 100), _midnight(year, b, a), _midnight(year, a, b)}
        if self._named_s is not None:
            near = [s for s in days if s is not None and abs(s - self._named_s) <= DAY_S]
            if len(near) == 1:
                return near[0]
        raise ValueError(
            f"the date {shown(date)} was rewritten and is ambiguous; "
            "write it as yy/mm/dd, or give the file its own name back (yymmddnn)"
        )


def _midnight(year: int, month: int, day: int) -> float | None:
    if year < 100:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp() if 1900 < year < 2200 else None
    except ValueError:
        return None


def implied_zone_s(utc_s: float, local_s: float) -> float:
    """The zone that two clocks imply. They are read one after the other, so can differ by 1 s."""
    if abs(local_s - utc_s) > 15 * 3600:
        raise ValueError("the UTC and local times are more than 15 hours apart")
    return 60.0 * round((local_s - utc_s) / 60)


def current(field: str) -> float:
    value = plain_number(field)
    # The largest range is 2.5 mA; a current that lost the end of its exponent reads 0.1 or more.
    if abs(value) >= 0.1 and not WHOLE_CURRENT.fullmatch(field):
        raise ValueError(f"{shown(field)} is not a current in amperes")
    return value


def angle(field: str, what: str, limit_deg: float) -> float:
    value = plain_number(field)
    if abs(value) > limit_deg:
        raise ValueError(f"the {what} {shown(field)} is beyond {limit_deg:g} degrees")
    return value


def position(longitude: str, latitude: str) -> PlaceFields:
    east_deg = angle(longitude, "longitude", 360)
    return {
        "latitude": angle(latitude, "latitude (which follows the longitude)", 90),
        "longitude": round(east_deg - 360, 6) if east_deg > 180 else east_deg,
    }


def grid_fields(line: Line) -> list[str]:
    """The numbers of a disk scan's line, which may be parted by blanks."""
    return line.fields[0].split() if len(line.fields) == 1 else line.fields


def disk_row(line: Line, wavelength_nm: float, index: int | None = None) -> DiskFields:
    """One line of a disk scan. Old files have no offset column, so give the line's `index`."""
    fields = grid_fields(line)
    width = len(_GRID_DEG) + (index is None)
    if len(fields) != width:
        raise ValueError(f"a disk scan's line has {width} numbers, and this has {len(fields)}")
    if not line.ended and not WHOLE_CURRENT.fullmatch(fields[-1]):
        raise ValueError(CUT_SHORT)
    if index is not None and index >= len(_GRID_DEG):
        raise ValueError(f"a disk scan has only {len(_GRID_DEG)} lines")
    return {
        "wavelength_nm": wavelength_nm,
        "x_deg": plain_number(fields[0]) if index is None else _GRID_DEG[index],
        "y_deg": list(_GRID_DEG),
        "signal": [current(field) for field in fields[-len(_GRID_DEG) :]],
    }


def named_channel_nm(file_name: str, wavelength_nm: tuple[float, ...]) -> float:
    """The wavelength of a disk scan whose header has none."""
    match = re.search(r"\.v(\d\d)$|^disk(\d\d?)\.", file_name, re.IGNORECASE)
    channel = int(match[1] or match[2]) if match else 0
    if not 1 <= channel <= len(wavelength_nm):
        raise ValueError("only the file's name can tell this disk scan's channel: end it .V01, ...")
    return wavelength_nm[channel - 1]
