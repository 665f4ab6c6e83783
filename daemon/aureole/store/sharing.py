"""Long work on a store that a daemon may be writing too."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from aureole.store.database import Database

ROWS_A_COMMIT = 2000
"""Of a file's rows, since live readings and products wait for each transaction."""

_CACHE_KIB = 12_000  # holds a whole transaction, so that no page is written twice
_GAP_S = 0.015  # a writer that waits tries the lock at least every 5 ms


class PausingWriter:
    """SQLite has no queue for its lock, so transactions back to back would shut others out."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._free_at = -math.inf

    @contextmanager
    def write(self) -> Iterator[Connection]:
        if (rest_s := self._free_at + _GAP_S - time.monotonic()) > 0:
            time.sleep(rest_s)
        with self._database.write() as connection:
            connection.exec_driver_sql(f"PRAGMA cache_size = -{_CACHE_KIB}")
            yield connection
        self._free_at = time.monotonic()
