"""Files into a station's store, whether or not its daemon is running."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from aureole.configuration import Configuration
from aureole.console.output import printable, warn, warn_of_problems, with_progress
from aureole.console.store_access import warn_of_open_questions
from aureole.errors import InputError
from aureole.formats.daylight import misfit_with_the_sun
from aureole.formats.table import TableOptions
from aureole.formats.text import Note
from aureole.instrument import Instrument
from aureole.operator.declaring import declare
from aureole.processing.catch_up import catch_up
from aureole.processing.refresh import refresh
from aureole.settings.station import Site
from aureole.store.calibrations import add_calibration
from aureole.store.database import Database, StoreInUseError, daemon_lock, open_database
from aureole.store.imports import FileIntake, RowFate, file_name
from aureole.store.records import CalibrationStatus, Decision
from aureole.store.sharing import ROWS_A_COMMIT, PausingWriter

_CHANGES = {
    RowFate.CORRECTED: "corrected",
    RowFate.DROPPED: "retired as no longer in the file",
    RowFate.OVERRULED: "passed over for another file's correction",
}


def import_into_store(
    configuration: Configuration,
    name: str | None,
    paths: Sequence[Path],
    options: TableOptions,
    ins_para: Path | None,
) -> None:
    """A file that cannot be read does not keep the others out, but is an error at the end."""
    instrument = choose_instrument(configuration, name)
    with making_products(configuration, create=True) as database:
        if ins_para:
            instrument = _with_ins_para(instrument, ins_para, database)
        refusals = []
        for path in with_progress(paths, "Importing"):
            try:
                _import_file(path, instrument, options, database, configuration.settings.station)
            except InputError as error:
                refusals.append(str(error))
    if refusals:
        raise InputError("\n".join(refusals))


@contextmanager
def making_products(configuration: Configuration, *, create: bool) -> Iterator[Database]:
    """Opens the store for a change of its readings. The products follow, unless a daemon runs."""
    store = configuration.settings.store.path
    with ExitStack() as stack:
        alone = False
        with suppress(StoreInUseError):
            stack.enter_context(daemon_lock(store))
            alone = True
        database = stack.enter_context(open_database(store, create=create))
        if alone:
            with database.write() as connection:
                declare(connection, configuration, time.time())
        warn_of_open_questions(configuration, database)
        yield database
        if not alone:
            print("The running daemon will make and publish the products.")
            return
        processors = configuration.processors()
        made = catch_up(database, processors, time.time(), warn)
        again = refresh(database, processors, time.time())
        for warning in again.warnings:
            warn(warning)
        retired = f"; retired: {again.retired}" if again.retired else ""
        print(f"Products made: {made + again.changed}{retired}")


def choose_instrument(configuration: Configuration, name: str | None) -> Instrument[Any]:
    likely = configuration.primary_instruments() if name is None else None
    suited = likely or configuration.instruments
    if chosen := configuration.choose(name, "instrument", lambda each: each.name in suited):
        return chosen
    raise InputError("the configuration has no instrument that these files could be from")


def _with_ins_para(instrument: Instrument[Any], path: Path, database: Database) -> Instrument[Any]:
    instrument, calibrations = instrument.with_ins_para(path)
    accepted = Decision(CalibrationStatus.ACCEPTED, time.time(), "import", printable(path.name))
    with database.write() as connection:
        for calibration in calibrations:
            add_calibration(connection, instrument.name, calibration, accepted)
    return instrument


def _import_file(
    path: Path, instrument: Instrument[Any], options: TableOptions, database: Database, site: Site
) -> None:
    contents = instrument.read_file(path, options)
    warn_of_problems(contents.problems)
    if misfit := misfit_with_the_sun(contents.readings, site.latitude, site.longitude):
        warn(f"{path}: {misfit}")
    if not contents.readings:
        raise InputError(f"{path}: no readings could be read")
    intake = FileIntake(instrument.name, file_name(path), contents.readings, time.time())
    writer = PausingWriter(database)
    for batch in intake.batches(ROWS_A_COMMIT):
        with writer.write() as connection:
            intake.add(connection, batch)
    with database.read() as connection:
        missing = intake.find_missing(connection)
    for some in missing:
        with writer.write() as connection:
            intake.drop(connection, some)
    fates, bad = intake.fates, sum(not isinstance(each, Note) for each in contents.problems)
    summary = (
        f"{path}: {fates[RowFate.NEW]} new readings, {fates[RowFate.KNOWN]} already stored, "
        f"{bad} lines left out"
    )
    summary += "".join(
        f", {fates[fate]} {words}" for fate, words in _CHANGES.items() if fates[fate]
    )
    if fates[RowFate.CORRECTED] or fates[RowFate.DROPPED]:
        summary += f" (`aureole imports withdraw {intake.import_id}` undoes this)"
    print(printable(summary))
