"""How a file command runs a processor: on a store that lasts only as long as the command."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from aureole.processing.processor import Processor
from aureole.processing.steps import take_step
from aureole.store.archive import Archive
from aureole.store.calibrations import add_calibration
from aureole.store.changes import add_file_readings
from aureole.store.database import scratch_database
from aureole.store.log import LogEntry, add_entry
from aureole.store.records import Calibration, CalibrationStatus, Decision, Product
from aureole_drivers.reading import Reading


def compute(
    processor: Processor,
    readings: Iterable[Reading],
    calibrations: Iterable[Calibration] = (),
    *,
    others: Mapping[str, Iterable[Reading]] | None = None,
) -> Iterator[Product]:
    """The products that the daemon would make of these readings, with no store on disk.

    `others` gives the readings of the instruments that the setup names as providers.
    """
    name, log = processor.setup.instrument, processor.setup.log
    with scratch_archive(name, readings, calibrations, others, log) as archive:
        position = 0
        while position < archive.last_reading_id():
            step = take_step(archive, processor, position, math.inf, processor.batch)
            position = step.position
            yield from step.outcome.products


@contextmanager
def scratch_archive(
    instrument: str,
    readings: Iterable[Reading],
    calibrations: Iterable[Calibration] = (),
    others: Mapping[str, Iterable[Reading]] | None = None,
    log: Iterable[LogEntry] = (),
) -> Iterator[Archive]:
    """A store in memory that holds these readings, and these calibrations as accepted."""
    accepted = Decision(CalibrationStatus.ACCEPTED, 0.0, "command")
    with scratch_database() as database:
        with database.write() as connection:
            add_file_readings(connection, instrument, sorted(readings, key=lambda r: r.time_s), 0.0)
            for name, theirs in (others or {}).items():
                add_file_readings(connection, name, theirs, 0.0)
            for entry in log:
                add_entry(connection, entry)
            for calibration in calibrations:
                add_calibration(connection, instrument, calibration, accepted)
        yield Archive(database)
