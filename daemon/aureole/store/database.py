"""Opening a store: connections, the format's version, and the daemon's lock."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import (
    Column,
    Connection,
    DefaultClause,
    Engine,
    QueuePool,
    StaticPool,
    create_engine,
    select,
)
from sqlalchemy.exc import DBAPIError

from aureole.errors import AureoleError, InputError
from aureole.store import schema

# Each commit rewrites several whole pages for a row or two, so small ones spare a memory card.
_PAGE_BYTES = 512
_CHECKPOINT_BYTES = 4_096_000
_BUSY_TIMEOUT_S = 30.0
_TRY_MS = 8  # SQLite sleeps for 1, 2 and 5 ms of these
_ROWS_CHECKED = 200
_SCRATCH_CACHE_KIB = 8192
_WAL_KEPT_BYTES = 16 * 2**20
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_MIGRATIONS = Path(__file__).with_name("migrations")


class StoreError(AureoleError):
    """SQLite could not read or write: a full disk, a damaged file, a lock held too long."""


class DamagedStoreError(StoreError):
    """The file is not what SQLite wrote."""


class StoreInUseError(AureoleError):
    """A daemon is running on this store."""


class Database:
    """An open store. Use `open_database` or `scratch_database` to get one."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self.name = name

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Keep it short: while a query is open, SQLite cannot trim its write-ahead log."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            kind = DamagedStoreError if _code(error) in _DAMAGE_CODES else StoreError
            raise kind(f"{self.name}: {error.orig}") from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, which other writers wait for."""
        with self.read() as connection:
            # A transaction that begins by reading fails at once if another commits before it
            # writes, whatever the busy timeout. Taking the lock first makes it wait instead.
            _begin(connection)
            yield connection
            connection.commit()

    def check(self) -> None:
        """Reads the end of each table, where writing goes on. Reading all would take minutes."""
        with self.read() as connection:
            for table in schema.metadata.sorted_tables:
                newest = select(table).order_by(*(key.desc() for key in table.primary_key))
                connection.execute(newest.limit(_ROWS_CHECKED)).all()

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _begin(connection: Connection) -> None:
    """Tries for the lock every few milliseconds, and so gets the first gap that a long job leaves.
    SQLite's own waiting slows down to ten tries a second."""
    run, give_up_at = connection.exec_driver_sql, time.monotonic() + _BUSY_TIMEOUT_S
    run(f"PRAGMA busy_timeout = {_TRY_MS}")
    try:
        while True:
            try:
                run("BEGIN IMMEDIATE")
            except DBAPIError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > give_up_at:
                    raise
            else:
                return
    finally:
        run(f"PRAGMA busy_timeout = {1000 * _BUSY_TIMEOUT_S:.0f}")


def _code(error: DBAPIError) -> int:
    return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF


def open_database(path: Path, *, create: bool = False) -> Database:
    """Opens a store, bringing an older format up to date. A newer one is refused untouched."""
    if not create and not path.exists():
        raise InputError(f"{path}: there is no store yet; `aureole run` or `import` makes it")

    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA synchronous = FULL")  # a commit survives a power cut
            connection.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # only a new store takes it
            (page_bytes,) = connection.execute("PRAGMA page_size").fetchone()
            connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_BYTES // page_bytes}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    database = Database(create_engine("sqlite://", creator=connect, poolclass=QueuePool), str(path))
    try:
        _bring_up_to_date(database)
    except BaseException:
        database.close()
        raise
    return database


def open_read_only(path: Path) -> Database:
    """Opens a store of any earlier format as it is, also on a disk that cannot be written."""
    if not path.exists():
        raise InputError(f"{path}: there is no store yet; `aureole run` or `import` makes it")

    def connect() -> sqlite3.Connection:
        connection = connect_read_only(path)
        try:
            _show_as_current(connection)
            connection.execute("PRAGMA query_only = ON")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    database = Database(create_engine("sqlite://", creator=connect, poolclass=QueuePool), str(path))
    try:
        with database.read() as connection:
            _known_revision(connection, database.name)
    except BaseException:
        database.close()
        raise
    return database


def connect_read_only(path: Path) -> sqlite3.Connection:
    """A connection for reading. It sees what the write-ahead log holds, and leaves no new file."""
    path = path.resolve()

    def attempt(options: str, *pragmas: str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{path.as_uri()}?{options}",
            uri=True,
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            for pragma in (*pragmas, "schema_version"):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    if not path.with_name(path.name + "-wal").exists():
        # With mode=ro SQLite would make a log and its index, and be unable to remove them.
        writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
        return attempt("mode=rw" if writable else "immutable=1")
    try:
        return attempt("mode=ro")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
            raise
    # The log has no index, so nobody is writing. Without locks SQLite builds one in memory.
    return attempt("mode=ro&vfs=unix-none", "locking_mode = EXCLUSIVE")


def _show_as_current(connection: sqlite3.Connection) -> None:
    """Lays views in memory over the tables that an older format lacks, or has fewer columns of."""
    connection.execute("PRAGMA temp_store = MEMORY")
    for table in schema.metadata.sorted_tables:
        present = {row[1] for row in connection.execute(f"PRAGMA main.table_info({table.name})")}
        if present >= set(table.columns.keys()):
            continue
        columns = ", ".join(
            f'"{each.name}"' if each.name in present else f'{_default(each)} AS "{each.name}"'
            for each in table.columns
        )
        rows = f"FROM main.{table.name}" if present else "WHERE 0"
        connection.execute(f"CREATE TEMP VIEW {table.name} AS SELECT {columns} {rows}")


def _default(column: Column[Any]) -> str:
    if not isinstance(default := column.server_default, DefaultClause):
        return "NULL"
    return f"'{default.arg}'" if isinstance(default.arg, str) else str(default.arg)


def scratch_database() -> Database:
    """A passing store, so that one-shot commands run the very code that the daemon runs."""

    def connect() -> sqlite3.Connection:
        # With no name, SQLite makes a file only when its cache is full, and then removes it.
        connection = sqlite3.connect("", isolation_level=None)
        connection.execute(f"PRAGMA cache_size = -{_SCRATCH_CACHE_KIB}")
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=StaticPool)
    schema.metadata.create_all(engine, checkfirst=False)
    return Database(engine, "the temporary store (TMPDIR names its folder)")


def _bring_up_to_date(database: Database) -> None:
    with database.read() as connection:
        revision = _known_revision(connection, database.name)
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    if revision == schema.REVISION:
        return

    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")


def _known_revision(connection: Connection, name: str) -> str | None:
    """None for an empty file. A newer format, or another program's database, is refused."""
    tables = set(
        connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'table'").scalars()
    )
    if not tables:
        return None
    if not {"alembic_version", "readings"} <= tables:
        raise InputError(f"{name}: this database is not an Aureole store")
    revision = str(
        connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one()
    )
    if revision > schema.REVISION:
        raise AureoleError(
            f"{name}: the store has format {revision}, from a newer Aureole; "
            f"this one reads up to {schema.REVISION}. It was left untouched"
        )
    return revision


@contextmanager
def daemon_lock(path: Path) -> Iterator[None]:
    """Held by whoever runs the worker on a store. The system frees it when the process dies."""
    real = path.resolve()
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        file = real.with_name(real.name + ".lock").open("a+")
    except OSError as error:
        raise AureoleError(f"{path}: cannot keep a store here: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            holder = file.read(20).strip() or "unknown"
            raise StoreInUseError(
                f"{path}: another Aureole (process {holder}) is running on this store"
            ) from None
        try:
            file.truncate(0)
            os.write(file.fileno(), str(os.getpid()).encode())
        except OSError:
            pass  # the id only improves a message; a full disk must not stop the daemon
        yield
