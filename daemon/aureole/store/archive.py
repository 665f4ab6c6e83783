"""Reading the store. Periods include their start and exclude their end."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import Connection, Executable, Row, Select, bindparam, func, select, tuple_

from aureole.jsontext import dumps, loads
from aureole.science.arrays import Array
from aureole.store import schema
from aureole.store.calibrations import find_calibrations
from aureole.store.changes import find_bookmarks
from aureole.store.database import Database
from aureole.store.epochs import StoreEpoch, find_epochs
from aureole.store.log import LogEntry, LogKind, standing_entries
from aureole.store.records import (
    Event,
    Product,
    StoredCalibration,
    StoredProduct,
    StoredReading,
    Unpublished,
)
from aureole.store.reviews import Review, find_reviews
from aureole.store.stale import count_corrections
from aureole.store.units import CalibrationBreak, ServiceHistory
from aureole.store.validity import steps_in
from aureole_drivers.reading import Fields_co, ReadingKind

_r, _p, _e, _o = schema.readings.c, schema.products.c, schema.events.c, schema.outbox.c
_retired_id = schema.retired_readings.c.reading_id
IS_CURRENT = _r.id.not_in(select(_retired_id))
"""Holds for a reading that has been neither replaced nor withdrawn."""
_ALL_READINGS = select(_r.id, _r.kind, _r.time_s, _r.received_s, _r.clock, _r.data, _r.label)
_READINGS = _ALL_READINGS.where(IS_CURRENT)

# Building a query costs more than running a short one, so those of every batch are built once.
_IN_PERIOD = (
    _r.instrument == bindparam("instrument"),
    _r.kind == bindparam("kind"),
    _r.time_s >= bindparam("start_s"),
    _r.time_s < bindparam("end_s"),
)
# Adding 0 keeps SQLite on the index by time.
_AMONG_IDS = (_r.id + 0).between(bindparam("first_id"), bindparam("last_id"))
_TIMES = select(_r.time_s).where(*_IN_PERIOD, _AMONG_IDS, IS_CURRENT)
_FIRST_TIMES = _TIMES.order_by(_r.time_s).limit(bindparam("limit"))
_COUNT = _TIMES.with_only_columns(func.count())
_FIELD = select(_r.time_s, func.json_extract(_r.data, bindparam("path")))
_SERIES = _FIELD.where(*_IN_PERIOD, IS_CURRENT).order_by(_r.time_s)

_PRODUCTS = select(
    *(_p.id, _p.instrument, _p.version, _p.superseded, _p.retired),
    *(_p.name, _p.level, _p.time_s, _p.data, schema.provenances.c.data, _p.key),
).join_from(schema.products, schema.provenances)
_EVENTS = select(_e.kind, _e.key, _e.time_s, _e.data)
_UNPUBLISHED = (
    select(_o.id, _o.event_id, *_PRODUCTS.selected_columns)
    .select_from(schema.outbox.outerjoin(schema.products).outerjoin(schema.provenances))
    .where(_o.id > bindparam("after_id"), _o.id <= bindparam("until_id"))
    .where(_p.time_s.is_(None) | (_p.time_s >= bindparam("since_s")))
    .order_by(_o.id)
    .limit(bindparam("limit"))
)

_ANY_ID = 2**63 - 1

_Found = TypeVar("_Found")
_shared_provenance = lru_cache(maxsize=256)(loads)


class Archive:
    """Read-only queries. Each is whole before it returns, so no reader holds the store open."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def last_reading_id(self) -> int:
        return self._rows(select(func.max(_r.id)))[0][0] or 0

    def last_received_s(self) -> float | None:
        rows = self._rows(select(_r.received_s).order_by(_r.id.desc()).limit(1))
        return rows[0][0] if rows else None

    def arrivals(
        self, instrument: str, kinds: Collection[str], after_id: int, until_id: int, limit: int
    ) -> list[StoredReading]:
        """Readings in their order of arrival."""
        # Appending '' keeps SQLite off the index by time, which would scan all of the years.
        query = _READINGS.where(
            _r.id > after_id,
            _r.id <= until_id,
            _r.instrument + "" == instrument,
            _r.kind.in_(kinds),
        )
        return _readings(self._rows(query.order_by(_r.id).limit(limit)))

    def readings(
        self,
        instrument: str,
        kind: ReadingKind[Fields_co] | str,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        *,
        after: tuple[float, int] | None = None,
        limit: int | None = None,
        besides: Sequence[int] = (),
        all_versions: bool = False,
    ) -> list[StoredReading[Fields_co]]:
        """In order of time, without the ids `besides`. To page, give the last time and id."""
        after_s, after_id = after or (-math.inf, 0)
        rows = self._rows(
            _readings_query(bool(after), bool(besides), all_versions),
            **_period(instrument, kind, max(start_s, after_s), end_s),
            after_s=after_s,
            after_id=after_id,
            besides=dumps(besides),
            limit=-1 if limit is None else limit,
        )
        return _readings(rows)

    def retired_among(self, reading_ids: Collection[int]) -> set[int]:
        query = select(_retired_id).where(_retired_id.in_(reading_ids))
        return {row[0] for row in self._rows(query)}

    def reading_times(
        self, instrument: str, kind: str, start_s: float, end_s: float, ids: range, limit: int
    ) -> list[float]:
        """The first times of a period, among the readings with these ids."""
        within = _within(instrument, kind, start_s, end_s, ids)
        return [row[0] for row in self._rows(_FIRST_TIMES, **within, limit=limit)]

    def count_readings(
        self, instrument: str, kind: str, start_s: float, end_s: float, ids: range
    ) -> int:
        return int(self._rows(_COUNT, **_within(instrument, kind, start_s, end_s, ids))[0][0])

    def series(
        self, instrument: str, kind: str, field: str, start_s: float, end_s: float
    ) -> tuple[Array, Array]:
        """Times and values of one numeric field of the raw data, where it has a value."""
        rows = self._rows(_SERIES, **_period(instrument, kind, start_s, end_s), path=f"$.{field}")
        time_s = np.array([row[0] for row in rows], dtype=float)
        values = np.array([row[1] for row in rows], dtype=float)
        known = np.isfinite(values)
        return time_s[known], values[known]

    def products(
        self,
        instrument: str,
        name: str,
        level: float,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        *,
        after: tuple[float, int] | None = None,
        limit: int | None = None,
        all_versions: bool = False,
    ) -> list[StoredProduct]:
        """In order of time. To page, give the last one's time and id as `after`."""
        query = _series_of(instrument, name, level).where(_p.time_s < end_s)
        query = query.where(_p.time_s >= (max(start_s, after[0]) if after else start_s))
        if after:
            query = query.where(tuple_(_p.time_s, _p.id) > after)
        if not all_versions:
            query = query.where(~_p.superseded)
        return [_product(row) for row in self._rows(query.order_by(_p.time_s, _p.id).limit(limit))]

    def latest_product(self, instrument: str, name: str, level: float) -> StoredProduct | None:
        query = _series_of(instrument, name, level).where(~_p.superseded)
        rows = self._rows(query.order_by(_p.time_s.desc()).limit(1))
        return _product(rows[0]) if rows else None

    def last_product_id(self) -> int:
        return self._rows(select(func.max(_p.id)))[0][0] or 0

    def product_history(self, after_id: int, limit: int) -> list[StoredProduct]:
        """Every version of every product, in the order of writing."""
        query = _PRODUCTS.where(_p.id > after_id).order_by(_p.id).limit(limit)
        return [_product(row) for row in self._rows(query)]

    def epochs(self) -> list[StoreEpoch]:
        """The oldest first. The last one gives the store its identity."""
        with self._read() as connection:
            return find_epochs(connection)

    def calibrations(
        self, instrument: str | None = None, quantity: str | None = None
    ) -> list[StoredCalibration]:
        """Of every status, in order of time and then of version."""
        with self._read() as connection:
            return find_calibrations(connection, instrument, quantity)

    def log(self, *kinds: LogKind) -> list[LogEntry]:
        """The station log's entries of these kinds, or of all, that stand. In order of time."""
        with self._read() as connection:
            return standing_entries(connection, *kinds)

    def breaks(self, instrument: str, quantity: str | None = None) -> list[CalibrationBreak]:
        """Its swaps, cleanings and accepted steps, in order. No calibration spans one."""
        service = ServiceHistory.from_log(self.log(LogKind.SWAP, LogKind.CLEANING), instrument)
        return sorted({*service.breaks(), *steps_in(self.calibrations(instrument, quantity))})

    def events(self, kind: str, key: str | None = None, limit: int = 100) -> list[Event]:
        """The newest first."""
        query = _EVENTS.where(_e.kind == kind).order_by(_e.id.desc()).limit(limit)
        return [
            _event(row) for row in self._rows(query if key is None else query.where(_e.key == key))
        ]

    def bookmarks(self, prefix: str) -> dict[str, Any]:
        """Those whose name starts with `prefix`, keyed by the rest of the name."""
        with self._read() as connection:
            return find_bookmarks(connection, prefix)

    def count_corrections(self) -> int:
        with self._read() as connection:
            return count_corrections(connection)

    def reviews(
        self, instrument: str | None = None, start_s: float = -math.inf, end_s: float = math.inf
    ) -> dict[int, Review]:
        """Operators' verdicts on a period, withdrawn ones too: by id, the oldest first."""
        with self._read() as connection:
            return find_reviews(connection, instrument, start_s, end_s)

    def outbox_size(self) -> int:
        return int(self._rows(select(func.count()).select_from(schema.outbox))[0][0])

    def last_outbox_id(self) -> int:
        return self._rows(select(func.max(_o.id)))[0][0] or 0

    def outbox(
        self, limit: int, after_id: int = 0, until_id: int = _ANY_ID, since_s: float = -math.inf
    ) -> list[Unpublished]:
        """The oldest first. `since_s` leaves out the products of earlier times, but no alert."""
        within = {"after_id": after_id, "until_id": until_id, "since_s": since_s, "limit": limit}
        return [
            Unpublished(
                outbox_id,
                _product(product)
                if event_id is None
                else _event(self._rows(_EVENTS.where(_e.id == event_id))[0]),
            )
            for outbox_id, event_id, *product in self._rows(_UNPUBLISHED, **within)
        ]

    def look(self, query: Callable[[Connection], _Found]) -> _Found:
        """Runs a query that is written elsewhere."""
        with self._read() as connection:
            return query(connection)

    def _read(self) -> AbstractContextManager[Connection]:
        return self._database.read()

    def _rows(self, query: Executable, **parameters: object) -> Sequence[Row[*tuple[Any, ...]]]:
        with self._read() as connection:
            return connection.execute(query, parameters).all()


@cache
def _readings_query(after: bool, besides: bool, all_versions: bool) -> Executable:
    query = (_ALL_READINGS if all_versions else _READINGS).where(*_IN_PERIOD)
    if after:
        last = tuple_(bindparam("after_s"), bindparam("after_id"))
        query = query.where(tuple_(_r.time_s, _r.id) > last)
    if besides:
        ids = func.json_each(bindparam("besides")).table_valued("value")
        query = query.where(_r.id.not_in(select(ids.c.value)))
    return query.order_by(_r.time_s, _r.id).limit(bindparam("limit"))


def _period(instrument: str, kind: str, start_s: float, end_s: float) -> dict[str, object]:
    return {"instrument": instrument, "kind": kind, "start_s": start_s, "end_s": end_s}


def _within(
    instrument: str, kind: str, start_s: float, end_s: float, ids: range
) -> dict[str, object]:
    among = {"first_id": ids.start, "last_id": ids.stop - 1}
    return _period(instrument, kind, start_s, end_s) | among


def _series_of(instrument: str, name: str, level: float) -> Select[*tuple[Any, ...]]:
    return _PRODUCTS.where(_p.instrument == instrument, _p.name == name, _p.level == level)


def _readings(rows: Iterable[Sequence[Any]]) -> list[StoredReading]:
    return list(map(StoredReading.from_row, rows))


def _product(row: Sequence[Any]) -> StoredProduct:
    row_id, instrument, version, superseded, retired, name, level, time_s, data, provenance, key = (
        row
    )
    product = Product(name, level, time_s, loads(data), _shared_provenance(provenance), key)
    return StoredProduct(row_id, instrument, version, superseded, product, retired)


def _event(row: Sequence[Any]) -> Event:
    kind, key, time_s, data = row
    return Event(kind, key, time_s, loads(data))
