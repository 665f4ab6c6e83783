"""One series of the store over a period, read a page at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from sqlalchemy import ColumnElement, Table, func, select

from aureole.store import schema
from aureole.store.archive import IS_CURRENT, Archive
from aureole.store.database import Database
from aureole.store.records import StoredProduct, StoredReading
from aureole.store.versions import Series
from aureole.times import DAY_S, day_start_s, iso

RAW = 0.0
"""The level of readings. Such a series is named for their kind."""

_PAGE = 500
_Row = TypeVar("_Row", StoredProduct, StoredReading)


@dataclass(frozen=True, slots=True)
class Period:
    start_s: float = -math.inf
    end_s: float = math.inf


def local_day(time_s: float, longitude_deg: float) -> Period:
    start_s = day_start_s(time_s, longitude_deg)
    return Period(start_s, start_s + DAY_S)


def stored_series(database: Database) -> list[Series]:
    """Of all the products in the store, whatever made them."""
    columns = schema.products.c
    query = select(columns.instrument, columns.name, columns.level).distinct()
    with database.read() as connection:
        return [Series(*row) for row in connection.execute(query)]


def is_rejected(stored: StoredProduct) -> bool:
    return stored.product.data.get("accepted") is False


@dataclass(frozen=True)
class ExportSource:
    database: Database
    series: Series
    period: Period
    bounds: Period = field(default_factory=Period)
    """A format that widens the period stays within these."""

    @property
    def archive(self) -> Archive:
        return Archive(self.database)

    def during(self, period: Period) -> Self:
        start_s, end_s = self.bounds.start_s, self.bounds.end_s
        return replace(self, period=Period(max(period.start_s, start_s), min(period.end_s, end_s)))

    def named(self, name: str) -> Self:
        return replace(self, series=self.series._replace(name=name))

    def products(self) -> Iterator[StoredProduct]:
        """Their newest versions, in order of time."""
        period = self.period.start_s, self.period.end_s
        return _paged(
            lambda after: self.archive.products(*self.series, *period, after=after, limit=_PAGE),
            lambda row: row.product.time_s,
        )

    def readings(self) -> Iterator[StoredReading]:
        where = self.series.instrument, self.series.name, self.period.start_s, self.period.end_s
        return _paged(
            lambda after: self.archive.readings(*where, after=after, limit=_PAGE),
            lambda row: row.time_s,
        )

    def first_s(self) -> float | None:
        return self._extreme(func.min(self._table.c.time_s), self._is_current)

    def last_s(self) -> float | None:
        return self._extreme(func.max(self._table.c.time_s), self._is_current)

    def revision(self) -> int:
        """Rises whenever the period gains a row or a version; 0 while it is empty."""
        return int(self._extreme(func.max(self._table.c.id)) or 0)

    def retirements(self) -> int:
        """Changes when a reading of the period stops counting, or counts again; 0 if all count.

        Neither adds a row, as a product's retirement does.
        """
        if self.series.level != RAW:
            return 0
        return int(self._extreme(func.sum(schema.readings.c.id), ~IS_CURRENT) or 0)

    def exceeds(self, products: int) -> bool:
        query = select(schema.products.c.id).where(*self._where(), ~schema.products.c.superseded)
        with self.database.read() as connection:
            return connection.execute(query.offset(products).limit(1)).first() is not None

    def kinds(self) -> list[str]:
        """Of the instrument's readings at any time. Each is one step along the index."""
        columns, found = schema.readings.c, [""]
        query = select(func.min(columns.kind)).where(columns.instrument == self.series.instrument)
        with self.database.read() as connection:
            while kind := connection.scalar(query.where(columns.kind > found[-1])):
                found.append(kind)
        return found[1:]

    def describe_absence(self) -> str:
        instrument, name, level = self.series
        what = f"{name} readings" if level == RAW else f"level {level:g} {name}"
        whole = self.during(Period())
        if (first_s := whole.first_s()) is not None:
            span = f"{iso(first_s)} to {iso(whole.last_s() or first_s)}"
            return f"{instrument} has no {what} in this period; the store has {span}"
        hint = "; `aureole review approve` makes level 2" if level == 2 else ""
        if level == RAW and (kinds := self.kinds()):
            hint = f"; its kinds are {', '.join(kinds)}"
        return f"the store has no {what} of {instrument}{hint}"

    @property
    def _table(self) -> Table:
        return schema.readings if self.series.level == RAW else schema.products

    @property
    def _is_current(self) -> ColumnElement[bool]:
        return IS_CURRENT if self.series.level == RAW else ~schema.products.c.superseded

    def _where(self) -> list[ColumnElement[bool]]:
        (instrument, name, level), c = self.series, self._table.c
        which = [c.kind == name] if level == RAW else [c.name == name, c.level == level]
        period = c.time_s >= self.period.start_s, c.time_s < self.period.end_s
        return [c.instrument == instrument, *which, *period]

    def _extreme(self, value: ColumnElement[float], *more: ColumnElement[bool]) -> float | None:
        with self.database.read() as connection:
            return connection.scalar(select(value).where(*self._where(), *more))


def days_with_data(sources: Sequence[ExportSource], longitude_deg: float) -> Iterator[Period]:
    """The whole local days in which any of the sources has a row within its period."""
    start_s = -math.inf
    while True:
        rests = [Period(max(start_s, s.period.start_s), s.period.end_s) for s in sources]
        firsts_s = [s.during(rest).first_s() for s, rest in zip(sources, rests, strict=True)]
        if not (known_s := [time_s for time_s in firsts_s if time_s is not None]):
            return
        yield (day := local_day(min(known_s), longitude_deg))
        start_s = day.end_s


def _paged(
    read: Callable[[tuple[float, int] | None], list[_Row]], time_s: Callable[[_Row], float]
) -> Iterator[_Row]:
    after = None
    while page := read(after):
        yield from page
        after = time_s(page[-1]), page[-1].id
