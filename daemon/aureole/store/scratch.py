"""A store that lasts only as long as a file command."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from sqlalchemy import Connection

from aureole.spooled import in_batches
from aureole.store import schema
from aureole.store.archive import Archive
from aureole.store.calibrations import add_calibration
from aureole.store.changes import add_file_readings
from aureole.store.database import scratch_database
from aureole.store.log import LogEntry, add_entry
from aureole.store.records import Calibration, CalibrationStatus, Decision, StoredReading
from aureole_drivers.reading import Reading

_ROWS_AT_ONCE = 2000


@contextmanager
def scratch_archive(
    instrument: str,
    readings: Iterable[Reading],
    calibrations: Iterable[Calibration] = (),
    others: Mapping[str, Iterable[Reading]] | None = None,
    log: Iterable[LogEntry] = (),
) -> Iterator[Archive]:
    """A temporary store that holds these readings, and these calibrations as accepted."""
    accepted = Decision(CalibrationStatus.ACCEPTED, 0.0, "command")
    with scratch_database() as database:
        with database.write() as connection:
            _add(connection, instrument, readings)
            _number_by_time(connection)
            for name, theirs in (others or {}).items():
                _add(connection, name, theirs)
            for entry in log:
                add_entry(connection, entry)
            for calibration in calibrations:
                add_calibration(connection, instrument, calibration, accepted)
        yield Archive(database)


def every_reading(archive: Archive, instrument: str, kind: str) -> Iterator[StoredReading]:
    """In order of time, with few of them in memory at once."""
    after = None
    while page := archive.readings(instrument, kind, after=after, limit=_ROWS_AT_ONCE):
        yield from page
        after = page[-1].time_s, page[-1].id


def _add(connection: Connection, instrument: str, readings: Iterable[Reading]) -> None:
    for batch in in_batches(readings, _ROWS_AT_ONCE):
        add_file_readings(connection, instrument, batch, 0.0)


def _number_by_time(connection: Connection) -> None:
    """Processors take readings by id. SQLite sorts them, since it can do so on disk."""
    run = connection.exec_driver_sql
    late = "SELECT 1 FROM readings a JOIN readings b ON b.id = a.id + 1 WHERE b.time_s < a.time_s"
    if run(f"{late} LIMIT 1").first():
        columns = ", ".join(each.name for each in schema.readings.c if not each.primary_key)
        run(f"CREATE TABLE by_time AS SELECT {columns} FROM readings ORDER BY time_s, id")
        run("DELETE FROM readings")
        run(f"INSERT INTO readings ({columns}) SELECT * FROM by_time ORDER BY rowid")
