"""Every way in which the store changes. Each function works inside its caller's transaction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.sqlite import insert

from aureole.jsontext import dumps, loads
from aureole.store import schema
from aureole.store.bulk import insert_rows
from aureole.store.records import Event
from aureole_drivers.reading import Reading

FILE_CLOCK = "file"
"""The clock quality of a reading that was timed by someone else's software."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """A reading on its way to the disk."""

    instrument: str
    reading: Reading
    received_s: float
    clock: str


def add_readings(connection: Connection, arrivals: Iterable[Arrival]) -> int:
    """Returns how many were new: one whose origin is already stored is passed over."""
    rows = [
        (
            each.instrument,
            str(each.reading.kind),
            each.reading.time_s,
            each.received_s,
            each.clock,
            each.reading.origin,
            dumps(each.reading.data),
        )
        for each in arrivals
    ]
    columns = "instrument, kind, time_s, received_s, clock, origin, data"
    statement = f"INSERT INTO readings ({columns}) VALUES {{}} ON CONFLICT DO NOTHING"
    return insert_rows(connection, statement, "(?, ?, ?, ?, ?, ?, ?)", rows)


def add_file_readings(
    connection: Connection, instrument: str, readings: Iterable[Reading], now_s: float
) -> int:
    return add_readings(connection, (Arrival(instrument, r, now_s, FILE_CLOCK) for r in readings))


def add_event(connection: Connection, event: Event, *, publish: bool = False) -> int:
    row = {"kind": event.kind, "key": event.key, "time_s": event.time_s, "data": dumps(event.data)}
    event_id = connection.execute(insert(schema.events), row).lastrowid
    if publish:
        connection.execute(insert(schema.outbox).values(event_id=event_id))
    return event_id


def mark_published(connection: Connection, outbox_ids: Sequence[int]) -> None:
    # One text for any number of ids, since each connection keeps its last statements.
    statement = "DELETE FROM outbox WHERE id IN (SELECT value FROM json_each(?))"
    connection.exec_driver_sql(statement, (dumps(outbox_ids),))


def set_bookmark(connection: Connection, name: str, value: object) -> None:
    """Remembers how far something has come: the worker, a followed file, the schedule."""
    statement = insert(schema.bookmarks).values(name=name, data=dumps(value))
    connection.execute(
        statement.on_conflict_do_update(["name"], set_={"data": statement.excluded.data})
    )


def remove_bookmark(connection: Connection, name: str) -> None:
    connection.execute(delete(schema.bookmarks).where(schema.bookmarks.c.name == name))


def find_bookmarks(connection: Connection, prefix: str) -> dict[str, Any]:
    """Those whose name starts with `prefix`, keyed by the rest of the name."""
    name, data = schema.bookmarks.c
    query = select(name, data).where(name >= prefix, name < prefix + "\U0010ffff")
    return {row[0].removeprefix(prefix): loads(row[1]) for row in connection.execute(query)}
