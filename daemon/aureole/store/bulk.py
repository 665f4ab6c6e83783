"""Many rows to a statement. That saves SQLite a third of the work, and spares the writer's thread
from waiting for Python's lock again after each row."""

from collections.abc import Iterable, Sequence
from itertools import chain

from sqlalchemy import Connection

_ROWS_A_STATEMENT = (64, 8, 1)  # few sizes, since each connection keeps its last statements


def insert_rows(
    connection: Connection,
    statement: str,
    places: str,
    rows: Iterable[Sequence[object]],
    shared: Sequence[object] = (),
) -> int:
    """`statement` has {} for its values, and `places` are those of one row. In them, ?1, ?2 and
    so on stand for the `shared` values, and come first. Returns how many rows went in."""
    values, width = list(chain.from_iterable(rows)), places.count("?,") + places.count("?)")
    done = added = 0
    for count in _ROWS_A_STATEMENT:
        step = count * width
        if starts := range(done, len(values) - step + 1, step):
            added += connection.exec_driver_sql(
                statement.format(",".join([places] * count)),
                [(*shared, *values[start : start + step]) for start in starts],
            ).rowcount
            done = starts[-1] + step
    return added
