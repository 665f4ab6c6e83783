"""What the readers of all layouts share: lines, numbers, times, and the sets that they make."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from aureole.errors import InputError
from aureole.formats.numbers import plain_number, shown, tidy
from aureole.formats.readers import DataFile
from aureole.formats.text import Problem, sorted_by_line
from aureole.formats.times import parse_zone
from aureole.science.ozone.total import DobsonMode
from aureole.spooled import SpooledList
from aureole.times import DAY_S
from aureole_drivers.dobson.kinds import DIAL_SET, DialSetFields
from aureole_drivers.reading import Fields, Reading, ReadingKind

CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"
LONGEST_SET_S = 3600.0

_MODES = {
    **{mode.value: mode for mode in DobsonMode},
    **dict.fromkeys(("", "ds", "sun", "direct"), DobsonMode.DIRECT_SUN),
    **dict.fromkeys(("zb", "zenith"), DobsonMode.ZENITH_BLUE),
    **dict.fromkeys(("zc", "zs"), DobsonMode.ZENITH_CLOUD),
}
_MISSING = ("", "/", "-", "nan", "na", "n/a")
_RANGES = {"R": (0.0, 300.0), "N": (-100.0, 500.0)}
_FULL_TURN = 360.0
_YEARS = range(1920, 2200)


@dataclass(frozen=True, slots=True)
class DobsonFile:
    """`site` has what the file says of the station, by the names of the station's settings."""

    readings: Sequence[Reading]
    problems: Sequence[Problem]
    site: Mapping[str, float]
    layer_height_km: float | None


@dataclass(frozen=True, slots=True)
class Dial:
    """One pair's reading. `doubted` if the station's own software flagged it."""

    pair: str
    time_s: float
    r: float | None
    n: float | None = None
    r_sd: float | None = None
    doubted: bool = False


class DobsonReader:
    """A file that is being read, and what has been found in it."""

    def __init__(self, source: DataFile) -> None:
        self.source, self.name = source, source.name
        self.options, self.finished = source.options, source.finished
        self.problems = SpooledList[Problem]()
        self.site: dict[str, float] = {}
        self.layer_height_km: float | None = None
        self._readings = SpooledList[Reading]()
        self._zone = parse_zone(self.options.timezone or "UTC") or UTC

    def file(self) -> DobsonFile:
        return DobsonFile(
            self._readings, sorted_by_line(self.problems), self.site, self.layer_height_km
        )

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that hold something, with their numbers."""
        for number, text in self.source.lines():
            line = text.replace("\xa0", " ")
            if line.strip(' \t,;"\0\x1a'):
                yield number, line.strip(" \0\x1a")

    @contextmanager
    def reading(self, line: int) -> Iterator[None]:
        """A ValueError in the block costs only this line."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            self.problems.append(Problem(self.name, line, str(error)))

    def time_s(self, day: date, seconds: float) -> float:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)
        return (midnight + timedelta(seconds=seconds)).timestamp()

    def add(self, kind: ReadingKind[Fields], time_s: float, data: Fields, identity: object) -> None:
        digest = hashlib.blake2b(json.dumps([kind, identity]).encode(), digest_size=12)
        self._readings.append(kind.reading(time_s, data, digest.hexdigest()))

    def add_set(
        self,
        label: int | str,
        mode: DobsonMode,
        dials: Sequence[Dial],
        *,
        temperature_c: float | None = None,
        cloud_class: int | None = None,
    ) -> None:
        times_s = [round(dial.time_s, 3) for dial in dials]
        if not dials or max(times_s) - min(times_s) > LONGEST_SET_S:
            raise ValueError("a set needs readings, all within an hour")
        pairs = [dial.pair for dial in dials]
        data: DialSetFields = {"set": label, "mode": mode, "pair": pairs, "time_s": times_s}
        for field in ("r", "n", "r_sd"):
            if any(getattr(dial, field) is not None for dial in dials):
                data[field] = [getattr(dial, field) for dial in dials]
        if any(dial.doubted for dial in dials):
            data["doubted"] = [dial.doubted for dial in dials]
        if temperature_c is not None:
            data["temperature_c"] = temperature_c
        if cloud_class is not None:
            data["cloud_class"] = cloud_class
        # Stores keep origins for ever: changing this list would make every old file look new.
        measured = ("mode", "pair", "time_s", "r", "n", "doubted", "cloud_class")
        self.add(DIAL_SET, max(times_s), data, [data.get(key) for key in measured])


def cells(line: str) -> list[str]:
    """A line's cells, whether the software wrote it or a spreadsheet saved it again."""
    for separator in ";\t|":
        if separator in line:
            return [cell.strip(' "') for cell in line.split(separator)]
    if line.count(",") > len(line.split()) / 2 and not re.search(r"\d,\d+ +-?\d+,\d", line):
        return [cell.strip(' "') for cell in line.split(",")]
    return [cell.strip('"') for cell in line.split()]


def number(cell: str) -> float | None:
    """No Dobson number reaches the thousands, so a comma is a decimal mark."""
    return None if tidy(cell) in _MISSING else plain_number(cell.replace(",", "."))


def required(cell: str) -> float:
    if (value := number(cell)) is None:
        raise ValueError("a number is missing")
    return value


def in_range(quantity: str, value: float | None) -> float | None:
    low, high = _RANGES[quantity]
    if value is not None and not low <= value <= high:
        raise ValueError(f"{quantity} is {value:g}, not from {low:g} to {high:g}")
    return value


def checked_dial(r: float | None, n: float | None) -> tuple[float | None, float | None]:
    """Some dials turn past the 300 degrees at which R-N tables end. Then N alone serves."""
    if r is not None and n is not None and _RANGES["R"][1] < r <= _FULL_TURN:
        r = None
    return in_range("R", r), in_range("N", n)


def read_dial(
    pair: str,
    time_s: float,
    r_cell: str,
    n_cell: str = "",
    *,
    r_sd: float | None = None,
    doubted: bool = False,
) -> Dial:
    """Reads R and N. Software writes R = 0, or a row of nines, for a reading that was not made."""
    r, n = (
        None if re.fullmatch(r"-0?[.,]999+|-99+([.,][09]+)?", cell) else number(cell)
        for cell in (r_cell, n_cell)
    )
    r, n = (None, None) if r == 0 else checked_dial(r, n)
    return Dial(pair=pair, time_s=time_s, r=r, n=n, r_sd=r_sd, doubted=doubted)


def seconds_of_day(cell: str) -> float:
    """Reads h:mm, h:mm:ss or hhmmss, with or without AM or PM."""
    text = tidy(cell)
    match = re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]0+)? ?([ap]m)?", text) or re.fullmatch(
        r"(\d\d?)(\d\d)(\d\d)()", text
    )
    if match:
        hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
        if match[4]:
            hour = hour % 12 + 12 * (match[4] == "pm")
        if hour < 24 and minute < 60 and second < 60:
            return hour * 3600.0 + minute * 60 + second
    raise ValueError(f"{shown(cell)} is not a time of day")


def not_before(time_s: float, earlier_s: float | None) -> float:
    """A day's file may run past midnight, as it does in UTC in Japan."""
    return time_s + DAY_S if earlier_s is not None and time_s < earlier_s - DAY_S / 2 else time_s


def calendar_day(year: str, month: str, day: str) -> date:
    try:
        found = date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        found = date.min
    if found.year not in _YEARS:
        raise ValueError(f"there is no day {shown(day)} of month {shown(month)} in {shown(year)}")
    return found


def mode_of(cell: str) -> DobsonMode:
    if (mode := _MODES.get(re.sub("[ -]", "_", tidy(cell)))) is None:
        raise ValueError(f"{shown(cell)} is no kind of observation: write DS, ZB or ZC")
    return mode
