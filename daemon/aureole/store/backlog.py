"""Readings that a processor's bookmark has passed over, so that newer ones need not wait.

Each processor's backlog is a list of id ranges, in order. It is written in the transaction that
moves the bookmark, so a crash neither skips a reading nor repeats one.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from aureole.jsontext import dumps
from aureole.store.changes import find_bookmarks, remove_bookmark, set_bookmark
from aureole.times import DAY_S

LIVE_S = 2 * 3600.0
"""Data of up to this age is live, so a folder that is copied every hour counts as live too."""

_LONGEST_WAIT_S = 2 * DAY_S  # a processor may rightly wait for the end of a reading's day
_BOOKMARKS = "backlog/"


class IdRange(NamedTuple):
    """The ids above `after`, up to and including `until`."""

    after: int
    until: int


class LateReadings(NamedTuple):
    """How many of some readings are late, and the first id of those that are and that are not."""

    number: int
    first_id: int | None
    first_live_id: int | None


def find_late(
    connection: Connection, instrument: str, kinds: Collection[str], ids: IdRange, now_s: float
) -> LateReadings:
    """A reading is late if it was old when it arrived, or has lain in the store for days."""
    query = (
        "SELECT count(*) FILTER (WHERE late), min(id) FILTER (WHERE late),"
        " min(id) FILTER (WHERE NOT late)"
        " FROM (SELECT id, time_s < received_s - ? OR received_s < ? AS late"
        " FROM readings NOT INDEXED WHERE id > ? AND id <= ? AND instrument = ?"
        f" AND kind IN ({','.join('?' * len(kinds))}))"
    )
    values = LIVE_S, now_s - _LONGEST_WAIT_S, *ids, instrument, *kinds
    return LateReadings(*connection.exec_driver_sql(query, values).one())


def find_backlogs(connection: Connection) -> dict[str, list[IdRange]]:
    """By the name of each processor's bookmark."""
    found = find_bookmarks(connection, _BOOKMARKS)
    return {name: [IdRange(*each) for each in ranges] for name, ranges in found.items()}


def backlog_of(connection: Connection, name: str) -> list[IdRange]:
    return [IdRange(*each) for each in find_bookmarks(connection, _BOOKMARKS + name).get("", ())]


def with_range(ranges: Sequence[IdRange], ids: IdRange) -> list[IdRange]:
    joined: list[IdRange] = []
    for each in sorted([*ranges, ids]):
        if joined and each.after <= joined[-1].until:
            joined[-1] = IdRange(joined[-1].after, max(joined[-1].until, each.until))
        else:
            joined.append(each)
    return joined


def ranges_after(ranges: Sequence[IdRange], position: int) -> list[IdRange]:
    return [IdRange(max(after, position), until) for after, until in ranges if until > position]


def add_to_backlog(connection: Connection, name: str, ids: IdRange) -> None:
    _store(connection, name, with_range(backlog_of(connection, name), ids))


def shorten_backlog(connection: Connection, name: str, position: int) -> None:
    _store(connection, name, ranges_after(backlog_of(connection, name), position))


def _store(connection: Connection, name: str, ranges: Sequence[IdRange]) -> None:
    if ranges:
        set_bookmark(connection, _BOOKMARKS + name, [list(each) for each in ranges])
    else:
        remove_bookmark(connection, _BOOKMARKS + name)


def without_backlog(
    connection: Connection, reached: Mapping[str, int], start_s: float, end_s: float
) -> dict[str, int]:
    """Lowers each bookmark to its backlog's start, unless it has taken a later reading of the
    period. Reprocessing can then leave to the worker what the worker has yet to do."""
    lowered = dict(reached)
    for name, ranges in find_backlogs(connection).items():
        if (last_id := reached.get(name, 0)) <= ranges[0].after:
            continue
        taken = [[a.until, b.after] for a, b in pairwise([*ranges, IdRange(last_id, last_id)])]
        query = (
            "SELECT 1 FROM json_each(?) AS gap CROSS JOIN readings AS r NOT INDEXED"
            " ON r.id > json_extract(gap.value, '$[0]') AND r.id <= json_extract(gap.value, '$[1]')"
            " WHERE instrument = ? AND time_s >= ? AND time_s < ? LIMIT 1"
        )
        values = dumps(taken), name.partition("/")[0], start_s, end_s
        if connection.exec_driver_sql(query, values).first() is None:
            lowered[name] = ranges[0].after
    return lowered
