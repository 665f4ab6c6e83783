import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from aureole.errors import AureoleError, InputError
from aureole.store import schema
from aureole.store.calibrations import decide
from aureole.store.database import StoreError, StoreInUseError, daemon_lock, open_database
from aureole.store.records import CalibrationStatus, Decision
from support.photometer import sun_reading
from support.store import store_readings


def test_migrations_build_the_schema(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


@pytest.mark.parametrize("page_bytes", [None, 4096])
def test_a_store_keeps_its_page_size_and_its_log_is_as_long_with_any(tmp_path, page_bytes):
    path = tmp_path / "pages.db"
    with open_database(path, create=True) as database:
        store_readings(database, "pom", [sun_reading()])
    if page_bytes:
        with closing(sqlite3.connect(path)) as plain:
            plain.executescript(
                f"PRAGMA journal_mode=DELETE; PRAGMA page_size={page_bytes}; VACUUM"
            )
    with open_database(path) as database, database.read() as connection:
        mode, size, pages, readings = (
            connection.exec_driver_sql(query).scalar()
            for query in (
                *("PRAGMA journal_mode", "PRAGMA page_size", "PRAGMA wal_autocheckpoint"),
                "SELECT count(*) FROM readings",
            )
        )
    assert (mode, size, size * pages, readings) == ("wal", page_bytes or 512, 4_096_000, 1)


@pytest.mark.parametrize("statement", ["UPDATE readings SET data = '{}'", "DELETE FROM readings"])
def test_raw_readings_are_immutable(database, statement):
    store_readings(database, "pom", [sun_reading()])
    with pytest.raises(StoreError, match="immutable"), database.write() as connection:
        connection.exec_driver_sql(statement)


def test_a_newer_store_is_refused_untouched(tmp_path):
    path = tmp_path / "newer.db"
    with open_database(path, create=True) as database, database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    with pytest.raises(AureoleError, match="newer Aureole"):
        open_database(path)
    assert path.read_bytes() == before


def test_another_programs_database_is_refused_untouched(tmp_path):
    path = tmp_path / "other.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE recipes (name)")
    before = path.read_bytes()
    with pytest.raises(InputError, match="not an Aureole store"):
        open_database(path, create=True)
    assert path.read_bytes() == before


def test_the_lock_holds_under_another_name_and_is_freed(tmp_path):
    path, alias = tmp_path / "a.db", tmp_path / "alias.db"
    alias.symlink_to(path)
    with (
        daemon_lock(path),
        pytest.raises(StoreInUseError, match=r"process \d+"),
        daemon_lock(alias),
    ):
        pass
    with daemon_lock(alias):
        pass


def test_every_connection_syncs_each_commit_to_the_disk(database):
    """No test can cut the power, so this asks SQLite what it will do. FULL is 2."""
    with database.read() as first, database.write() as second:
        for connection in (first, second):
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() >= 2


def test_a_transaction_holds_the_lock_before_it_writes(database):
    """Otherwise another process could commit between what it reads and what it writes."""
    with (
        closing(sqlite3.connect(database.name, timeout=0)) as other,
        database.write(),
        pytest.raises(sqlite3.OperationalError, match="locked"),
    ):
        other.execute("BEGIN IMMEDIATE")


def test_a_decision_needs_its_calibration(database):
    with pytest.raises(StoreError, match="FOREIGN KEY"), database.write() as connection:
        decide(connection, 1, Decision(CalibrationStatus.ACCEPTED, 0.0, "operator"))
