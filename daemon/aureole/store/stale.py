"""Notes that products were made before their period's readings changed, and must be made again.

A note is written in the transaction that changes the readings, so a crash cannot lose it.
"""

import math
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

from sqlalchemy import Connection

from aureole.store.changes import find_bookmarks, remove_bookmark, set_bookmark
from aureole.times import DAY_S

WORKER_BOOKMARKS = "worker/"
STALE_BOOKMARKS = "stale/"
_COUNT = "corrections"
_LAST_ENDS = "ends of corrections"
_ENDS_KEPT = 100


@dataclass(frozen=True, slots=True)
class StalePeriod:
    """`reached` has the worker's bookmarks, and `product_id` the last product, at that moment.

    If `corrected`, a reading was replaced or taken away, and not merely added.
    """

    start_s: float
    end_s: float
    corrected: bool
    reached: Mapping[str, int]
    product_id: int


def mark_stale(
    connection: Connection, instrument: str, times_s: Iterable[float], *, corrected: bool
) -> None:
    spans: list[list[float]] = []
    for time_s in sorted(times_s):
        if spans and time_s - spans[-1][1] <= DAY_S:
            spans[-1][1] = time_s
        else:
            spans.append([time_s, time_s])
    if not spans:
        return
    if corrected:
        set_bookmark(connection, _COUNT, count_corrections(connection) + 1)
        set_bookmark(
            connection, _LAST_ENDS, [*_last_ends_s(connection), spans[-1][1]][-_ENDS_KEPT:]
        )
    product_id = connection.exec_driver_sql("SELECT max(id) FROM products").scalar()
    reached = find_bookmarks(connection, WORKER_BOOKMARKS)
    for start_s, end_s in spans if product_id else ():
        period = StalePeriod(start_s, end_s, corrected, reached, product_id or 0)
        set_bookmark(
            connection, f"{STALE_BOOKMARKS}{instrument}/{secrets.token_hex(8)}", asdict(period)
        )


def count_corrections(connection: Connection) -> int:
    """If this has risen while something was computed, that may rest on a retired reading."""
    query = "SELECT data FROM bookmarks WHERE name = ?"  # asked after every commit
    return int(connection.exec_driver_sql(query, (_COUNT,)).scalar() or 0)


def corrected_until_s(connection: Connection, after: int) -> float | None:
    """The latest time touched since `count_corrections` gave `after`. None if nothing was."""
    if not (new := count_corrections(connection) - after):
        return None
    ends_s = _last_ends_s(connection)
    return max(ends_s[-new:]) if 0 < new <= len(ends_s) else math.inf


def _last_ends_s(connection: Connection) -> list[float]:
    return list(find_bookmarks(connection, _LAST_ENDS).get("", ()))


def find_stale(connection: Connection) -> dict[str, StalePeriod]:
    """By a name that is the instrument's, a slash and a token."""
    return {
        name: StalePeriod(**note)
        for name, note in find_bookmarks(connection, STALE_BOOKMARKS).items()
    }


def clear_stale(connection: Connection, names: Iterable[str]) -> None:
    for name in names:
        remove_bookmark(connection, STALE_BOOKMARKS + name)
