import asyncio
import random
import shutil
import threading
from contextlib import asynccontextmanager
from functools import partial
from itertools import pairwise

from aureole.acquisition import follower
from aureole.configuration import build_configuration
from aureole.daemon import running_station
from aureole.mqtt.broker import free_port
from aureole.store.ledger import RowLedger
from aureole.times import iso
from aureole_drivers.clock import Clock
from support.prede_results import largest_difference, par_aod
from support.station import subscriber, until


@asynccontextmanager
async def following(tmp_path, **settings):
    pom = {"type": "prede-folder", "folder": "data", "poll_s": 0.05, "settle_s": 0.3, **settings}
    tables = {
        "station": {"name": "ship", "latitude": 0, "longitude": 0},
        "mqtt": {"port": free_port()},
        "web": {"enabled": False},
        "instruments": {"pom": pom},
    }
    configuration = build_configuration(tables, tmp_path)
    async with (
        running_station(configuration, Clock()) as station,
        subscriber(configuration.settings.mqtt) as heard,
    ):
        yield station, heard


def finished(station, name):
    return station.shared.archive.bookmarks("instrument/pom/file/").get(name)


async def test_a_real_file_written_piece_by_piece(tmp_path, shared):
    source = shared / "prede-real" / "shirase"
    data, target = (source / "021005.DAT").read_bytes(), tmp_path / "data/20021005/021005.DAT"
    target.parent.mkdir(parents=True)
    cuts = [0, *sorted(random.Random(1).sample(range(len(data)), 15)), len(data)]
    settings = {"ins_para": str(source / "ins.para")}

    async with following(tmp_path, **settings, settle_s=600) as (station, heard):
        for start, end in pairwise(cuts):
            with target.open("ab") as file:
                file.write(data[start:end])
            await asyncio.sleep(0.07)

        def published():
            return [m for topic, m in heard if topic == "aureole/ship/pom/aod" and m["level"] == 1]

        await until(lambda: len(published()) == 3)
        assert largest_difference(published(), par_aod(source / "021005.par")) < 0.01

    shutil.copy(target, tmp_path / "data/copy.dat")
    async with following(tmp_path, **settings) as (station, _):
        await until(
            lambda: finished(station, "copy.dat") and finished(station, "20021005/021005.DAT")
        )
        counts = [
            len(station.shared.archive.readings("pom", k)) for k in ("sun", "sky", "scan_end")
        ]
        assert counts == [3, data.count(b"\n1,") - 3, 3]
        assert station.shared.alerts.active() == []


async def test_a_missing_folder_a_bad_file_and_half_a_line(tmp_path):
    async with following(tmp_path) as (station, _):
        context = station.contexts["pom"]
        await until(lambda: "cannot list" in context.reason)
        (tmp_path / "data").mkdir()
        (tmp_path / "data/junk.dat").write_bytes(bytes(range(256)))
        (tmp_path / "data/26040100.sun").write_bytes(
            b"POM-01,0,0, 140.125, 036.056,26/04/01,00:00:00,26/04/01,09:00:00\r\n"
            b"2,0500,0870\r\n"
            b"26/04/01,00:00:00,26/04/01,09:00:00,S,Here,\r\n"
            b"00:00:00,09:00:00,-060.00,041.00,1.0000E-04,2.0000E-04\r\n"
            b"00:01:00,09:01:00,-060.00,041.00,1.0000E-04,2.0000E-0"
        )
        await until(lambda: finished(station, "26040100.sun") and finished(station, "junk.dat"))
        (reading,) = station.shared.archive.readings("pom", "sun")
        assert (reading.data["signal"], reading.clock) == ([1e-4, 2e-4], "file")
        assert [alert["code"] for alert in station.shared.alerts.active()] == ["bad_file"]


async def test_tables_are_followed_only_if_asked_for(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.csv").write_text("time,500,870\n2026-04-01 09:00,1e-4,2e-4\n")
    (tmp_path / "data/z.dat").write_text("Dear all,\n")
    async with following(tmp_path) as (station, _):
        await until(lambda: finished(station, "z.dat") and station.shared.alerts.active())
        assert station.shared.archive.readings("pom", "sun") == []
        (alert,) = station.shared.alerts.active()
        assert "z.dat: no reader knows this file. It is not a Prede file" in alert["message"]
    async with following(tmp_path, formats=["prede", "table"], timezone="+09:00") as (station, _):
        await until(lambda: finished(station, "a.csv"))
        (reading,) = station.shared.archive.readings("pom", "sun")
        assert iso(reading.time_s) == "2026-04-01T00:00:00Z"


def table_of(day, minutes=1):
    rows = (f"2026-04-{day:02}T00:{minute:02}Z,1e-4,2e-4\n" for minute in range(minutes))
    return "time,500,870\n" + "".join(rows)


async def test_a_growing_file_does_not_wait_for_a_pile_of_old_ones(tmp_path, monkeypatch):
    (folder := tmp_path / "data").mkdir()
    for day in range(1, 10):
        (folder / f"{day}.csv").write_text(table_of(day))
    reading, released, parse_file = threading.Event(), threading.Event(), follower.parse_file

    def slow_at_first(source, readers):
        if source.name == "1.csv":
            reading.set()
            released.wait(60)
        return parse_file(source, readers)

    monkeypatch.setattr(follower, "parse_file", slow_at_first)
    async with following(tmp_path, formats=["table"]) as (station, _):
        stored = partial(station.shared.archive.readings, "pom", "sun")
        await until(reading.is_set)
        (folder / "9.csv").write_text(table_of(9, minutes=2))
        await until(stored)
        assert {iso(each.time_s)[:10] for each in stored()} == {"2026-04-09"}
        released.set()
        await until(lambda: all(finished(station, f"{day}.csv") for day in range(1, 10)))
        assert len(stored()) == 10


async def test_a_long_file_is_stored_in_short_transactions(tmp_path, monkeypatch):
    monkeypatch.setattr("aureole.acquisition.context.ROWS_A_COMMIT", 4)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.csv").write_text(table_of(1, minutes=10))
    sizes, store = [], RowLedger.store

    def counting(ledger, now_s):
        sizes.append(len(ledger._readings))
        store(ledger, now_s)

    monkeypatch.setattr(RowLedger, "store", counting)
    async with following(tmp_path, formats=["table"]) as (station, _):
        await until(lambda: finished(station, "a.csv"))
    assert list(filter(None, sizes)) == [4, 4, 2]


def codes(station):
    return [alert["code"] for alert in station.shared.alerts.active()]


async def test_a_share_that_drops_to_an_empty_folder_and_a_file_that_cannot_be_read(tmp_path):
    data, elsewhere = tmp_path / "data", tmp_path / "elsewhere"
    (data / "2026").mkdir(parents=True)
    (data / "2026/a.dat").touch()
    async with following(tmp_path) as (station, _):
        await until(lambda: finished(station, "2026/a.dat"))
        data.rename(elsewhere)
        data.mkdir()
        assert await until(lambda: codes(station)) == ["empty"]
        (data / "b.dat").symlink_to(tmp_path / "b.dat")
        await until(lambda: codes(station) == ["unreadable"])
        assert "b.dat: No such file" in station.shared.alerts.active()[0]["message"]
        (tmp_path / "b.dat").touch()
        await until(lambda: codes(station) == [])
