import shutil
import sqlite3
from contextlib import closing

import pytest

from aureole.store.archive import Archive
from aureole.store.database import open_database
from aureole.store.epochs import find_epochs
from aureole.store.records import Product
from aureole.store.recovery import (
    back_up,
    dated_backup,
    prune_backups,
    rescue_calibrations,
    restore,
    set_aside,
)
from aureole.times import DAY_S
from aureole_drivers.reading import Reading
from support.store import add_products, store_readings
from support.stored_station import stored_station


def test_pruning_keeps_the_newest_backups_and_every_other_file(tmp_path):
    store = tmp_path / "aureole.db"
    backups = [dated_backup(store, tmp_path, day * DAY_S) for day in range(5)]
    others = [store, tmp_path / "notes.db", dated_backup(tmp_path / "ship.db", tmp_path, 0)]
    for path in (*reversed(backups), *others):
        path.touch()
    assert prune_backups(store, tmp_path, keep=2) == backups[:3]
    assert set(tmp_path.iterdir()) == {*backups[3:], *others}


def test_a_store_is_set_aside_with_the_readings_that_are_only_in_its_log(database, tmp_path):
    store_readings(database, "pom", [Reading("sun", 1.0, {})])
    crashed = tmp_path / "crashed"
    crashed.mkdir()
    for name in ("aureole.db", "aureole.db-wal"):  # copied while open, as a power cut leaves them
        shutil.copy(tmp_path / name, crashed)

    kept = set_aside(crashed / "aureole.db", "damaged", 0.0)
    assert not (crashed / "aureole.db-wal").exists()
    with open_database(kept) as old:
        assert Archive(old).last_reading_id() == 1


@pytest.mark.parametrize("days", [(900, 901, 0, 0), (9000, 3, 2, 1)])
def test_pruning_keeps_the_last_made_whatever_the_clock_said(database, tmp_path, days):
    store, made = tmp_path / "aureole.db", []
    store_readings(database, "pom", [Reading("sun", 1.0, {})])
    for day in days:
        made.append(dated_backup(store, tmp_path, day * DAY_S))
        back_up(store, made[-1])
        prune_backups(store, tmp_path, keep=2)
        assert set(tmp_path.glob("aureole-*")) == set(made[-2:])


def test_pruning_keeps_the_last_sound_copy_of_a_store_that_was_lost(tmp_path, empty_store):
    store, made = tmp_path / "aureole.db", []
    for first_s in (1.0, 2.0):  # the second store follows damage to the first
        shutil.copy(empty_store, store)
        with open_database(store) as database:
            store_readings(database, "pom", [Reading("sun", first_s, {})])
        for _ in range(3):
            made.append(dated_backup(store, tmp_path, 0))
            back_up(store, made[-1])
    made[2].write_bytes(made[2].read_bytes()[:-4096] + b"rot!" * 1024)
    prune_backups(store, tmp_path, keep=1)
    assert set(tmp_path.glob("aureole-*")) == {made[1], made[5]}


def test_a_final_slash_makes_the_folder(database, tmp_path):
    result = stored_station(database, 1).run("backup", f"{tmp_path}/new/weekly/", "--keep", 2)
    assert result.status == 0, result.err
    assert [path.suffix for path in (tmp_path / "new" / "weekly").iterdir()] == [".db"]


def test_a_log_that_was_left_behind_is_not_played_into_the_restored_store(database, tmp_path):
    store_readings(database, "pom", [Reading("sun", 1.0, {})])
    back_up(tmp_path / "aureole.db", tmp_path / "saved.db")
    store_readings(database, "pom", [Reading("sun", 2.0, {"x": "x" * 99_999})])
    (crashed := tmp_path / "crashed").mkdir()
    for name in ("aureole.db-wal", "aureole.db-shm"):
        shutil.copy(tmp_path / name, crashed)

    assert restore(tmp_path / "saved.db", crashed / "aureole.db", 0.0) is None
    with closing(sqlite3.connect(crashed / "aureole.db")) as restored:
        assert restored.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert restored.execute("SELECT time_s FROM readings").fetchall() == [(1.0,)]
    assert list(crashed.glob("*.replaced-*-wal"))


@pytest.mark.parametrize("way", ["restore", "unset clock", "lost store", "by hand", "damage"])
def test_no_version_is_issued_twice_after_going_back(tmp_path, empty_store, way):
    store, saved = tmp_path / "aureole.db", tmp_path / "saved.db"

    def issue(value):
        with open_database(store) as database:
            with database.write() as connection:
                add_products(connection, "pom", [Product("aod", 1.0, 5.0, {"aod": value}, {})])
                epochs = find_epochs(connection)
            return Archive(database).latest_product("pom", "aod", 1.0).version, epochs

    shutil.copy(empty_store, store)
    issue(0.1)
    back_up(store, saved)
    lost, (before,) = issue(0.2)
    if way == "by hand":
        shutil.copy(saved, store)
    elif way == "damage":
        store.write_bytes(b"noise")
        damaged = set_aside(store, "damaged", 0.0)
        with open_database(shutil.copy(empty_store, store)) as database:
            rescue_calibrations(damaged, database)
    else:
        if way == "lost store":
            store.unlink()
        restore(saved, store, 0.0 if way == "unset clock" else 1.8e9)
    version, epochs = issue(0.3)
    assert (lost, issue(0.4)[0]) == (2, version + 1)
    assert lost < version < 2**31
    assert epochs[-1].identity != before.identity
    assert epochs[-1].after_id == (0 if way == "damage" else 1)
