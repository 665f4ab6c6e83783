"""The rows of a file while it is taken in. They wait in a database that spills to the disk."""

import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from aureole.jsontext import dumps
from aureole.store.database import StoreError

MeasurementKey = tuple[str, float, str]
"""A measurement's kind, time and key."""

_TABLES = """
PRAGMA journal_mode = OFF;
CREATE TABLE rows (place INTEGER PRIMARY KEY, kind, time_s, origin UNIQUE, text);
CREATE TABLE held (kind, time_s, key, PRIMARY KEY (time_s, kind, key)) WITHOUT ROWID;
"""


class FileRow(NamedTuple):
    """A reading, with its data as the store would hold it."""

    kind: str
    time_s: float
    origin: str | None
    text: str


class FileRows:
    """A file's rows by their places, and the stored measurements that they have proved to be."""

    def __init__(self) -> None:
        # With no name, SQLite makes a file only when its cache is full, and then removes it.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.executescript(_TABLES)

    def add(self, row: FileRow) -> bool:
        """False if an earlier row has its origin."""
        return bool(
            self._run("INSERT OR IGNORE INTO rows VALUES (NULL, ?, ?, ?, ?)", *row).rowcount
        )

    def at(self, places: Sequence[int] | None) -> list[FileRow]:
        """In the file's order. None stands for all."""
        some = "?1 IS NULL" if places is None else "place IN (SELECT value FROM json_each(?1))"
        query = f"SELECT kind, time_s, origin, text FROM rows WHERE {some} ORDER BY place"
        return [FileRow(*row) for row in self._run(query, places and dumps(places))]

    def places_by_time(self) -> Iterator[list[int]]:
        """For each time in order, the places of its rows."""
        rows = self._run("SELECT time_s, place FROM rows ORDER BY time_s")
        return ([place for _, place in group] for _, group in groupby(rows, lambda row: row[0]))

    def hold(self, measurement: MeasurementKey) -> None:
        self._run("INSERT OR IGNORE INTO held VALUES (?, ?, ?)", *measurement)

    def holds(self, measurement: MeasurementKey) -> bool:
        query = "SELECT 1 FROM held WHERE kind = ? AND time_s = ? AND key = ?"
        return self._run(query, *measurement).fetchone() is not None

    def held(self) -> tuple[int, float, float]:
        """How many measurements it holds, and the times of the first and the last."""
        count, first_s, last_s = self._run(
            "SELECT count(*), min(time_s), max(time_s) FROM held"
        ).fetchone()
        return count, first_s, last_s

    def _run(self, statement: str, *values: object) -> sqlite3.Cursor:
        try:
            return self._database.execute(statement, values)
        except sqlite3.Error as error:
            raise StoreError(f"a temporary file: {error}; TMPDIR names its folder") from error
