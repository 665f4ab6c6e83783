"""Finds the columns that hold a table's times, by their headings and their content."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from enum import Enum, auto
from functools import lru_cache
from operator import itemgetter

from aureole.formats.headings import Columns
from aureole.formats.numbers import shown, tidy
from aureole.formats.times import ZONE_NAMES

_Text = Callable[[Sequence[str]], str]

_ROWS_FOR_THE_CONTENT = 25
_ZONE = "|".join(ZONE_NAMES)
_NAMES = {
    "time": r"time_?stamp|tmstamp|date_?time|time|utc",
    "date": r"date|datum|日付|年月日",
    "year": r"year|yr|yyyy|年",
    "month": r"month|mon|mo|月",
    "day": r"day|dy|dd|日",
    "doy": r"doy|jday|yday|julian_?day|day_?of_?year",
    "hour": r"hours?|hr|hh|時",
    "minute": r"minutes?|min|mi|mn|分",
    "second": r"seconds?|sec|ss|秒",
    "hhmm": rf"hhmm|h(ou)?r_?min(ute)?|{_ZONE}|lst",
}
TIME_PARTS = tuple(_NAMES)
# Campbell's array loggers end the headings of their clock in RTM.
_PATTERNS = {
    part: rf"((utc|local)_)?({names})(_({_ZONE}|rtm|local|lst))?" for part, names in _NAMES.items()
}
_DATE = (
    r"\d{1,4}[-/.年] ?\d\d?[-/.月] ?\d{1,4}[.日]?|\d\d?[- ]?[a-z]{3,9}[-., ]*\d{2,4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_MIDNIGHT = re.compile(r"[T ]+(0?0:00(:00(\.0+)?)?Z?|12:00(:00)? AM)$")


class _Content(Enum):
    STAMP = auto()
    DATE = auto()
    CLOCK = auto()
    COUNT = auto()  # of days or seconds since an epoch, or the digits of a date and time
    NUMBER = auto()
    OTHER = auto()


_CONTENTS = {
    _Content.STAMP: rf"({_DATE}),?[t_ ]+\d\d?:\d\d.*|\d{{8}}[t ]\d\d:?\d\d.*",
    _Content.DATE: _DATE,
    _Content.CLOCK: r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?([a-z+-].*)?",
    _Content.COUNT: r"\d{5}[.,]\d+|\d{9,14}([.,]\d+)?",
    _Content.NUMBER: r"\d+([.,]\d*)?",
}


@dataclass(frozen=True, slots=True)
class TimeColumns:
    """`text` spells a row's time. The `headings`, the clock's first, may state a zone or order."""

    text: _Text
    headings: tuple[str, ...]


def names_a_time(columns: Columns) -> bool:
    named = {part for part in _PATTERNS if _named(columns, part)}
    return bool(named & {"time", "date"}) or ("year" in named and bool(named & {"doy", "day"}))


def hints_at_time(columns: Columns) -> bool:
    return any(re.search("time|date|zeit|日時|時刻", each.name) for each in columns.headings)


def find_time_columns(columns: Columns, stated: Mapping[str, str]) -> TimeColumns:
    """Raises ValueError with the question that the table leaves open."""
    return _TimeFinder(columns, stated.get("year")).find()


def _named(columns: Columns, part: str) -> list[int]:
    found = [at for at, h in enumerate(columns.headings) if re.fullmatch(_PATTERNS[part], h.name)]
    if not found and part in ("month", "minute"):
        # An mm is the month before the hour's column, and the minute just after it.
        hours = _named(columns, "hour")
        short = (at for at, each in enumerate(columns.headings) if each.name == "mm")
        found = [at for at in short if (at - 1 in hours) == (part == "minute")]
    return [at for at in found if columns.headings[at].key == part] or found


class _TimeFinder:
    def __init__(self, columns: Columns, year: str | None) -> None:
        self._columns = columns
        self._year = year
        self._used: list[int] = []

    def find(self) -> TimeColumns:
        text = self._text()
        return TimeColumns(text, tuple(self._heading(at) for at in reversed(self._used)))

    def _text(self) -> _Text:
        time = self._part("time")
        if time is not None and self._is_whole(time):
            return self._take(time)
        day = self._day(time)
        if day is None:
            if time is not None and self._content(time) is _Content.OTHER:
                return self._take(time)
            if (stamp := self._only(self._holding(_Content.STAMP), "time")) is not None:
                return self._take(stamp)
            cause = "no column named time, and none that holds dates"
            if time is not None:
                cause = f"column {shown(self._heading(time))} has no dates, nor has any other"
            listed = self._columns.listing()
            hint = "--column time=HEADING, or likewise date, year, month, day or doy"
            raise ValueError(f"{cause}; the header has {listed}; choose with {hint}")
        dated = self._used[-1]
        if self._is_whole(dated):
            return day
        if clock := self._clock(None if time == dated else time):
            return lambda row: _joined(day(row), clock(row))
        if (stamp := self._only(self._holding(_Content.STAMP), "time")) is not None:
            return self._take(stamp)
        if self._content(dated) in (_Content.OTHER, _Content.COUNT) or self._has_fractions(dated):
            return day
        raise ValueError(
            f"{shown(self._heading(dated))} gives dates with no time of day; the header has "
            f"{self._columns.listing()}; choose the clock with --column time=HEADING, "
            "or hhmm=HEADING, or hour=HEADING for decimal hours"
        )

    def _is_whole(self, at: int) -> bool:
        """Whether the column has both date and time. Exports give a mere date as its midnight."""
        content, cells = self._content(at), self._cells(at)
        if content is _Content.COUNT:
            seconds = self._columns.headings[at].unit in ("s", "sec", "seconds")
            return not (seconds and all(re.match(r"\d{5}\D", cell) for cell in cells))
        return content is _Content.STAMP and not all(map(_MIDNIGHT.search, cells))

    def _day(self, time: int | None) -> _Text | None:
        dated = self._part("date")
        if dated is None and time is not None and self._holds_dates(time):
            dated = time
        if dated is None:
            year, month, day, doy = map(self._part, ("year", "month", "day", "doy"))
            if year is not None and month is not None and day is not None:
                parts = [self._take(at) for at in (year, month, day)]
                return lambda row: _calendar_date(*(part(row) for part in parts))
            if doy is None and day is not None and self._counts_through_the_year(day):
                doy = day
            if doy is not None and (year is not None or self._year):
                of_year = (lambda _: str(self._year)) if year is None else self._take(year)
                of_day = self._take(doy)
                return lambda row: _ordinal_date(of_year(row), of_day(row))
            dated = self._only(self._holding(_Content.DATE), "date")
        return None if dated is None else self._take(dated)

    def _counts_through_the_year(self, at: int) -> bool:
        """Otherwise it may be the day of a month whose column we do not recognise."""
        late = (re.match(r"3[2-9]|[4-9]\d|\d{3}", cell) for cell in self._cells(at))
        return self._columns.headings[at].name.endswith("_rtm") or any(late)

    def _holds_dates(self, at: int) -> bool:
        if self._content(at) is _Content.NUMBER:
            return all(re.fullmatch(r"(19|20)\d{6}", cell) for cell in self._cells(at))
        return self._content(at) in (_Content.DATE, _Content.STAMP)

    def _clock(self, time: int | None) -> _Text | None:
        given = self._columns.given.keys() & {"hour", "hhmm"}
        if time is not None and not given and self._content(time) is not _Content.NUMBER:
            return None if self._content(time) is _Content.COUNT else self._take(time)
        if not given and "time" not in self._columns.given:
            clock = self._only(self._holding(_Content.CLOCK), "time")
            if clock is not None:
                return self._take(clock)
        hour, minute, second, hhmm = map(self._part, ("hour", "minute", "second", "hhmm"))
        seconds = (lambda _: "0") if second is None else itemgetter(second)
        if hour is not None and self._content(hour) is _Content.CLOCK:
            return self._take(hour)
        if hour is not None and minute is not None and "hhmm" not in given:
            hours = self._take(hour)
            return lambda row: _clock_of(hours(row), row[minute], seconds(row))
        for at in (each for each in (hhmm, time, hour) if each is not None):
            sure = at == hhmm or "hhmm" in self._columns.headings[at].key
            if "hour" not in given and (width := self._packed_width(at, sure=sure)):
                packed = self._take(at)
                return lambda row: _unpacked(packed(row), width, seconds(row))
            if at == hour or self._columns.headings[at].unit in ("h", "hr", "hour", "hours"):
                hours = self._take(at)
                return lambda row: _clock_of(hours(row), "0", "0")
        return None

    def _packed_width(self, at: int, *, sure: bool) -> int:
        """4 for a clock written as HHMM, 6 for HHMMSS, and 0 for anything else."""
        cells = [_whole(row[at]) for row in self._columns.rows if row[at]]
        digits = [cell for cell in cells if cell.isdecimal() and len(cell) <= 6]
        if not digits or len(digits) < 0.9 * len(cells):
            return 0
        six = "hhmmss" in self._columns.headings[at].key or {len(each) for each in digits} == {6}
        numbers = [int(cell) // (100 if six else 1) for cell in digits]
        if sum(each <= 2400 and each % 100 < 60 for each in numbers) < 0.99 * len(numbers):
            return 0
        # Small numbers may as well be hours, or minutes since some start.
        evident = sure or six or max(numbers) >= 100 or {len(each) for each in digits} == {4}
        return (6 if six else 4) * evident

    def _has_fractions(self, at: int) -> bool:
        return any(re.fullmatch(r"\d{1,3}[.,]0*[1-9]\d*", cell) for cell in self._cells(at))

    def _part(self, part: str) -> int | None:
        columns = self._columns
        if part not in columns.given:
            found = _named(columns, part)
            whole = [at for at in found if part == "time" and self._is_whole(at)]
            return self._only(whole or found, part)
        columns.asked.add(part)
        if not (found := columns.headed(columns.given[part])):
            heading = shown(columns.given[part], 80)
            raise ValueError(f"no column is headed {heading}; the header has {columns.listing()}")
        return self._only(found, part)

    def _only(self, places: list[int], part: str) -> int | None:
        if len(places) > 1:
            # Of whole times, one in UTC serves as well as any other.
            utc = [at for at in places if "utc" in self._columns.headings[at].key.split("_")]
            if len(utc) == 1 and self._content(utc[0]) is _Content.STAMP:
                return utc[0]
            listed = self._columns.listing(places)
            raise ValueError(f"{part} may be any of {listed}; choose with --column {part}=HEADING")
        return places[0] if places else None

    def _holding(self, content: _Content) -> list[int]:
        return [at for at in range(len(self._columns.headings)) if self._content(at) is content]

    def _content(self, at: int) -> _Content:
        votes = Counter(_content_of(cell) for cell in self._cells(at))
        # A spreadsheet leaves the clock off a time that is midnight.
        votes[_Content.STAMP] += votes.pop(_Content.DATE, 0) if votes[_Content.STAMP] else 0
        return max(_Content, key=votes.__getitem__) if votes.total() else _Content.OTHER

    def _cells(self, at: int) -> list[str]:
        rows = self._columns.rows
        spread = rows[:: max(len(rows) // _ROWS_FOR_THE_CONTENT, 1) | 1]
        return [row[at] for row in (*rows[1:3], *spread) if row[at]]

    def _heading(self, at: int) -> str:
        return self._columns.headings[at].text

    def _take(self, at: int) -> _Text:
        self._used.append(at)
        return itemgetter(at)


def _content_of(cell: str) -> _Content:
    text = tidy(cell[:60])
    return next(
        (kind for kind, form in _CONTENTS.items() if re.fullmatch(form, text)), _Content.OTHER
    )


def _joined(day: str, clock: str) -> str:
    """A clock that is empty must not pass for midnight, and one with a date needs no other."""
    if ":" not in clock[:3] and len(clock) > 8:
        return clock
    return f"{_without_midnight(day)} {clock or '--:--'}"


@lru_cache(maxsize=16)
def _without_midnight(day: str) -> str:
    return _MIDNIGHT.sub("", day)


def _whole(cell: str) -> str:
    """A number format may have given a whole number decimals."""
    return cell if cell.isdecimal() else re.sub(r"[.,]0*$", "", cell)


@lru_cache(maxsize=16)
def _calendar_date(year: str, month: str, day: str) -> str:
    with suppress(ValueError, OverflowError):
        return date(_full_year(year), int(_whole(month)), int(_whole(day))).isoformat()
    return f"{day} {month} {year}" if month.isalpha() else f"{year}/{month}/{day}?"


@lru_cache(maxsize=16)
def _ordinal_date(year: str, day: str) -> str:
    """With the time of day, if the day has a fraction."""
    with suppress(ValueError, OverflowError):
        whole, fraction = divmod(float(day.replace(",", ".")), 1)
        found = date(_full_year(year), 1, 1) + timedelta(whole - 1)
        if found.year == _full_year(year):
            return f"{found} {_clock_of(str(fraction * 24), '0', '0')}" if fraction else str(found)
    return f"day {day} of {year}?"


def _full_year(cell: str) -> int:
    year = int(_whole(cell))
    return year if year >= 100 else year + (1900 if year >= 70 else 2000)


@lru_cache(maxsize=2048)  # a day of minutes
def _clock_of(hour: str, minute: str, second: str) -> str:
    with suppress(ValueError, OverflowError):
        hours, minutes, seconds = (float(each.replace(",", ".")) for each in (hour, minute, second))
        if 0 <= hours <= 24 and 0 <= minutes < 60 and 0 <= seconds < 60:
            # Beside a column of minutes, the fraction of an hour says the same thing again.
            minutes_s = hours // 1 * 3600 + minutes * 60 if minutes else round(hours * 3600)
            whole_minutes, seconds = divmod(minutes_s + seconds, 60)
            return f"{whole_minutes // 60:02.0f}:{whole_minutes % 60:02.0f}:{seconds:06.3f}"
    return "--:--"


def _unpacked(cell: str, width: int, second: str) -> str:
    digits = _whole(cell).zfill(width)
    if not cell or len(digits) != width:
        return "--:--"
    return _clock_of(digits[:2], digits[2:4], digits[4:] or second)
