"""The work behind `aureole imports`."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aureole.cli.importing import choose_instrument, making_products
from aureole.configuration import Configuration, load_configuration
from aureole.console.output import print_rows, printable
from aureole.console.store_access import store_to_read
from aureole.errors import InputError
from aureole.formats.table import TableOptions
from aureole.store.database import Database
from aureole.store.imports import FileIntake, StoredImport, file_name, find_imports
from aureole.store.reviews import Signature
from aureole.store.sharing import ROWS_A_COMMIT, PausingWriter
from aureole.store.withdrawals import unfinished_withdrawals, withdraw_import
from aureole.times import iso


def print_imports(config: Path, instrument: str | None, *, json: bool) -> None:
    with store_to_read(config) as (_, database):
        rows = [_fields(each) for each in _imports(database, instrument)]
    print_rows(rows, _cells, json=json)


def _fields(stored: StoredImport) -> dict[str, Any]:
    signed = stored.withdrawn
    return {
        "id": stored.id,
        "time": iso(round(stored.time_s)),
        "instrument": stored.instrument,
        "rows": stored.rows,
        "file": stored.file,
        "withdrawn": signed
        and {"time": iso(round(signed.time_s)), "author": signed.author, "reason": signed.reason},
    }


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    withdrawn = "by {author}: {reason}".format(**row["withdrawn"]) if row["withdrawn"] else ""
    return {name: printable(str(cell)) for name, cell in {**row, "withdrawn": withdrawn}.items()}


def withdraw(
    config: Path,
    which: Sequence[str],
    instrument: str | None,
    options: TableOptions,
    author: str,
    reason: str,
) -> None:
    """Nothing is withdrawn unless each of `which` is found."""
    configuration = load_configuration(config)
    with making_products(configuration, create=False) as database:
        wrong: dict[int, StoredImport] = {}
        for name in which:
            found = _named(database, name, instrument)
            if not found and Path(name).is_file():
                _adopt(configuration, database, Path(name), instrument, options)
                found = _named(database, name, instrument)
            if not found:
                raise InputError(
                    f"{printable(name)}: no such import stands; see `aureole imports list`"
                )
            wrong |= {each.id: each for each in found}
        for _, each in sorted(wrong.items()):
            done = withdraw_import(database, each, Signature(time.time(), author, reason))
            print(
                f"Withdrew import {each.id} of {printable(each.file)}: "
                f"{done.gone} readings no longer count, and {done.restored} are as they were before"
            )


def _imports(database: Database, instrument: str | None) -> list[StoredImport]:
    with database.read() as connection:
        return [each for each in find_imports(connection) if instrument in (None, each.instrument)]


def _named(database: Database, name: str, instrument: str | None) -> list[StoredImport]:
    with database.read() as connection:
        unfinished = unfinished_withdrawals(connection)
    imports = _imports(database, instrument)
    standing = [each for each in imports if not each.withdrawn or each.id in unfinished]
    file = file_name(Path(name))
    found = [each for each in standing if name == str(each.id) or each.file == file]
    if len(owners := sorted({each.instrument for each in found})) > 1:
        raise InputError(f"{printable(name)} went to {' and '.join(owners)}: give --instrument")
    return found


def _adopt(
    configuration: Configuration,
    database: Database,
    path: Path,
    name: str | None,
    options: TableOptions,
) -> None:
    """Release 0.1.0 kept no list of imports, so the file itself must say which rows are its own."""
    instrument = choose_instrument(configuration, name)
    readings = instrument.read_file(path, options).readings
    intake = FileIntake(instrument.name, file_name(path), readings, time.time())
    writer = PausingWriter(database)
    for batch in intake.batches(ROWS_A_COMMIT):
        with writer.write() as connection:
            intake.adopt(connection, batch)
