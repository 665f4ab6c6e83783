"""Withdrawing a wrong import, in short transactions, so that live readings need not wait for it.

The decision is stored first, with a bookmark. So whoever next works on the store can finish it.
"""

from dataclasses import asdict, dataclass

from sqlalchemy import Connection, select, update

from aureole.store import schema
from aureole.store.changes import add_event, find_bookmarks, set_bookmark
from aureole.store.database import Database
from aureole.store.imports import StoredImport
from aureole.store.ledger import RowLedger
from aureole.store.records import Event
from aureole.store.reviews import Signature
from aureole.store.sharing import ROWS_A_COMMIT, PausingWriter

_BOOKMARKS = "withdrawal "  # with a slash, the number might be taken for an instrument's name


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """How many measurements are gone so far, and how many have an earlier reading again.

    `after_id` is the last of the import's rows that has been dealt with.
    """

    after_id: int = 0
    gone: int = 0
    restored: int = 0
    finished: bool = False


def withdraw_import(database: Database, wrong: StoredImport, signature: Signature) -> Withdrawal:
    """One that was begun before is only finished."""
    if wrong.withdrawn:
        return _finish(database, wrong.id, signature.time_s)
    data = {"author": signature.author, "reason": signature.reason}
    event = Event("import_withdrawn", str(wrong.id), signature.time_s, data)
    with database.write() as connection:
        withdrawn = update(schema.imports).filter_by(id=wrong.id)
        connection.execute(withdrawn.values(withdrawal_id=add_event(connection, event)))
        set_bookmark(connection, f"{_BOOKMARKS}{wrong.id}", asdict(Withdrawal()))
    return _finish(database, wrong.id, signature.time_s)


def unfinished_withdrawals(connection: Connection) -> list[int]:
    """The ids of their imports."""
    return [number for number, each in _withdrawals(connection).items() if not each.finished]


def finish_withdrawals(database: Database, now_s: float) -> None:
    with database.read() as connection:
        unfinished = unfinished_withdrawals(connection)
    for import_id in unfinished:
        _finish(database, import_id, now_s)


def _withdrawals(connection: Connection) -> dict[int, Withdrawal]:
    marks = find_bookmarks(connection, _BOOKMARKS)
    return {int(number): Withdrawal(**mark) for number, mark in marks.items()}


def _finish(database: Database, import_id: int, now_s: float) -> Withdrawal:
    """A daemon may take some of the steps, so the counts are kept in the store."""
    writer = PausingWriter(database)
    while True:
        with writer.write() as connection:
            if (before := _withdrawals(connection)[import_id]).finished:
                return before
            after = _step(connection, import_id, before, now_s)
            set_bookmark(connection, f"{_BOOKMARKS}{import_id}", asdict(after))


def _step(connection: Connection, import_id: int, before: Withdrawal, now_s: float) -> Withdrawal:
    query = (
        "SELECT c.id, kind, time_s FROM import_rows AS c JOIN readings AS r ON r.id = reading_id"
        " WHERE import_id = ? AND c.id > ? ORDER BY c.id LIMIT ?"
    )
    rows = connection.exec_driver_sql(query, (import_id, before.after_id, ROWS_A_COMMIT)).all()
    owner = select(schema.imports.c.instrument).filter_by(id=import_id)
    ledger = RowLedger(connection, connection.execute(owner).scalar_one())
    histories = ledger.load({(kind, time_s) for _, kind, time_s in rows}).values()
    changed = [history for some in histories for history in some if ledger.settle(history)]
    ledger.store(now_s)
    gone = sum(history.current is None for history in changed)
    return Withdrawal(
        after_id=rows[-1][0] if rows else before.after_id,
        gone=before.gone + gone,
        restored=before.restored + len(changed) - gone,
        finished=len(rows) < ROWS_A_COMMIT,
    )
