"""A table's column of times, as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import TypeVar
from zoneinfo import ZoneInfo

from aureole.errors import InputError
from aureole.formats.numbers import shown, tidy
from aureole.formats.text import Problem

DATE_ORDERS = ("dmy", "mdy", "ymd")

# Hours ahead of UTC. Writers disagree on the others: CET may follow summer, and CST may be China's.
_SURE_ZONES = {"utc": 0, "gmt": 0, "ut": 0, "jst": 9, "kst": 9, "hst": -10, "mst": -7}
_SURE_ZONES |= {"cest": 2, "eest": 3, "edt": -4, "mdt": -6, "pdt": -7}
ZONE_NAMES = _SURE_ZONES | {"cet": 1, "eet": 2, "est": -5, "cst": -6, "pst": -8}

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OFFSET = re.compile(r"(?:z|utc|gmt|ut)|(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?")
_BEFORE_CLOCK = re.compile(r"[t_ ](?=\d\d?:)")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>[a-z+-].*)?"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([/.\u5e74-]) ?(\d\d?)[/.\u6708-] ?(\d{1,4})[.\u65e5]?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d|\d{8}[T ]\d{4}")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a serial date has no zone
_POSIX_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - it is taken from bare times
_YEARS = range(1900, 2200)
_ROWS_AT_ONCE = 2000

_Row = TypeVar("_Row")


def parse_zone(text: str) -> tzinfo | None:
    """UTC, an offset such as +09:00, or a name such as Asia/Tokyo."""
    if match := _OFFSET.fullmatch(tidy(text)):
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        if offset > timedelta(hours=14):
            return None
        return timezone(-offset if match[1] == "-" else offset)
    try:
        # Abbreviations such as CET are left out: writers disagree on whether they follow summer.
        return ZoneInfo(text.strip()) if "/" in text else None
    except (KeyError, ValueError, OSError):
        return None


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a heading such as `Time (UTC+9)` or `JST` states."""
    if found := re.search(r"(?i)(?<![a-z])(?:utc|gmt) ?[+-]\d[\d:]*", heading):
        return parse_zone(found[0])
    if (found := re.search(r"[(\[](.*)[)\]]", heading)) and (zone := parse_zone(found[1])):
        return zone
    words = re.findall("[a-z]+", tidy(heading))
    return next((named_zone(word) for word in words if word in _SURE_ZONES), None)


def named_zone(name: str) -> tzinfo | None:
    """As `parse_zone`, for a layout whose abbreviations are known to mean what they say."""
    hours = ZONE_NAMES.get(tidy(name))
    return parse_zone(name) if hours is None else timezone(timedelta(hours=hours))


def date_order_in(heading: str) -> str | None:
    """The order that a heading such as `DATE (MM/DD/YYYY)` states."""
    found = re.search(r"(dd|mm|yy)y*\W(dd|mm)\W(dd|yy)", tidy(heading))
    order = "".join(part[0] for part in found.groups()) if found else None
    return order if order in DATE_ORDERS else None


def parse_times(
    cells: Sequence[str], lines: Sequence[int], name: str, zone: tzinfo | None, order: str | None
) -> tuple[list[float], list[Problem]]:
    """A whole column, as `TimeReader` reads it."""
    return TimeReader(name, zone, order, lambda: cells).read(cells, lines)


def with_times(
    rows: Sequence[_Row],
    line_and_cell: Callable[[_Row], tuple[int, str]],
    name: str,
    order: str | None,
    report: Callable[[list[Problem]], object],
) -> Iterator[tuple[_Row, float]]:
    """Each row with its time, a block at a time. Times are UTC unless they say otherwise.

    A cell that is no time gives NaN, and goes to `report`.
    """
    times = TimeReader(name, UTC, order, lambda: (line_and_cell(row)[1] for row in rows))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = list(rows[start : start + _ROWS_AT_ONCE])
        lines, cells = zip(*map(line_and_cell, some), strict=True)
        times_s, problems = times.read(cells, lines)
        report(problems)
        yield from zip(some, times_s, strict=True)


class TimeReader:
    """Reads a column of times, block after block. `zone` is for times that state none.

    `all_cells` gives the whole column, in case one block does not settle the order of its dates.
    """

    def __init__(
        self,
        name: str,
        zone: tzinfo | None,
        order: str | None,
        all_cells: Callable[[], Iterable[str]],
        previous_s: float = -math.inf,
    ) -> None:
        self._name, self._zone, self._previous_s = name, zone, previous_s
        self._dates = _DateReader(name, order, all_cells)

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> tuple[list[float], list[Problem]]:
        """POSIX times, with NaN and a Problem for each cell that is none."""
        name, zone, dates, previous_s = self._name, self._zone, self._dates, self._previous_s
        dates.begin(cells, lines)
        times_s: list[float] = []
        problems: list[Problem] = []
        zoneless: list[Problem] = []
        for cell, line in zip(cells, lines, strict=True):
            time_s = math.nan
            try:
                moment = _moment(cell, dates)
            except InputError:
                raise
            except (ValueError, OverflowError):
                problems.append(Problem(name, line, f"{shown(cell)} is not a date and time"))
            else:
                if moment.tzinfo:
                    time_s = previous_s = moment.timestamp()
                elif not zone:
                    hint = "give --timezone, such as UTC or +09:00"
                    zoneless.append(Problem(name, line, f"{shown(cell)} has no time zone; {hint}"))
                elif (local_s := _local(moment, zone, previous_s)) is None:
                    problems.append(Problem(name, line, f"clocks in {zone} skipped {shown(cell)}"))
                # A spreadsheet leaves the clock off midnight, which then follows the row before.
                elif ":" not in cell and local_s < previous_s and moment.time() == time.min:
                    problems.append(Problem(name, line, f"{shown(cell)} has no time of day"))
                else:
                    time_s = previous_s = local_s
            times_s.append(time_s)
        if 2 * len(zoneless) > len(cells) - len(problems):
            raise InputError(str(zoneless[0]))
        self._previous_s = previous_s
        return times_s, problems + zoneless


def _local(moment: datetime, zone: tzinfo, previous_s: float) -> float | None:
    if isinstance(zone, timezone):
        return (moment - _POSIX_EPOCH - zone.utcoffset(None)).total_seconds()
    first_s = moment.replace(tzinfo=zone).timestamp()
    second_s = moment.replace(tzinfo=zone, fold=1).timestamp()
    if second_s < first_s:
        return None
    # The hour that ends summer time comes twice, and only the rows' order tells which is meant.
    return second_s if first_s <= previous_s < second_s else first_s


def _moment(cell: str, dates: "_DateReader") -> datetime:
    moment = None
    if _ISO.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            moment = None
    moment = moment or _spelled(tidy(cell), dates)
    if moment.year not in _YEARS:
        raise ValueError(cell)
    return moment


def _spelled(text: str, dates: "_DateReader") -> datetime:
    if gap := _BEFORE_CLOCK.search(text):
        since_midnight, zone = _clock(text[gap.end() :])
        moment = dates.midnight(text[: gap.start()].rstrip(", ")) + since_midnight
        return moment.replace(tzinfo=zone) if zone else moment
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        # A spreadsheet's day count is rounded when saved, so parts of a second mean nothing.
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", text):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
    if re.fullmatch(r"\d{9,10}([.,]\d+)?|1\d{12}", text):
        count = float(text.replace(",", "."))
        return datetime.fromtimestamp(count / 1000 if count > 1e11 else count, UTC)
    return dates.midnight(text)


@lru_cache(maxsize=2048)  # a day of minutes
def _clock(text: str) -> tuple[timedelta, tzinfo | None]:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    zone = parse_zone(match["zone"]) if match["zone"] else None
    if (hour, minute, second) > (24, 0, 0) or (match["zone"] and not zone):
        raise ValueError(text)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second), zone


class _DateReader:
    """Reads a column's dates, all with the same order of day and month."""

    def __init__(
        self, name: str, order: str | None, all_cells: Callable[[], Iterable[str]]
    ) -> None:
        self._name, self._order, self._all_cells = name, order, all_cells
        self._votes: Counter[str] | None = None
        self.begin((), ())

    def begin(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        self._cells, self._lines = cells, lines
        self._known: dict[str, datetime] = {}

    def midnight(self, text: str) -> datetime:
        if text not in self._known and re.fullmatch(r"[3-6]\d{4}", text):
            self._known[text] = _SPREADSHEET_EPOCH + timedelta(int(text))
        elif text not in self._known:
            year, month, day = self._parts(text)
            if year < 100:
                year += 1900 if year >= 70 else 2000
            self._known[text] = datetime(year, month, day)  # noqa: DTZ001 - the zone comes later
        return self._known[text]

    def _parts(self, text: str) -> tuple[int, int, int]:
        if re.fullmatch(r"\d{8}", text):
            return int(text[:4]), int(text[4:6]), int(text[6:])
        if match := _NUMERIC_DATE.fullmatch(text):
            order = "ymd" if len(match[1]) == 4 else self._order or self._evident_order(text)
            parts = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
            return parts["y"], parts["m"], parts["d"]
        (month,) = (word[:3] for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS)
        first, last = re.findall(r"\d+", text)
        year, day = (first, last) if len(first) == 4 else (last, first)
        return int(year), _MONTHS.index(month) + 1, int(day)

    def _evident_order(self, text: str) -> str:
        if self._votes is None:
            self._votes = _votes(self._cells)
            if not _winner(self._votes):
                self._votes = _votes(self._all_cells())
        if order := _winner(self._votes):
            self._order = order
            return order
        at = next(at for at, cell in enumerate(self._cells) if tidy(cell).startswith(text))
        problem = f"{self._name}:{self._lines[at]}: the date {shown(text)} is ambiguous"
        if self._votes["year last"] < self._votes["year first"]:
            raise ValueError(problem)
        raise InputError(f"{problem}; give --date-order dmy (day first), mdy or ymd")


def _votes(cells: Iterable[str]) -> Counter[str]:
    """Rows vote, so that one damaged date cannot decide for the file."""
    dates = Counter(found[0] for cell in cells if (found := _NUMERIC_DATE.match(tidy(cell))))
    votes: Counter[str] = Counter()
    for date, rows in dates.items():
        first, second, last = re.findall(r"\d+", date)
        votes["year first" if len(first) == 4 else "year last"] += rows
        if len(first) <= 2 and len(last) == 4:
            votes["dmy"] += rows * ("." in date or int(second) <= 12 < int(first) <= 31)
            votes["mdy"] += rows * (int(first) <= 12 < int(second) <= 31)
    return votes


def _winner(votes: Counter[str]) -> str | None:
    order, other = sorted(("dmy", "mdy"), key=lambda each: -votes[each])
    return order if votes[order] > 10 * votes[other] else None
