import asyncio
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from aureole.alerts import Alerts
from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.catch_up import catch_up
from aureole.processing.lane import Lane
from aureole.processing.steps import take_step
from aureole.processing.turns import Failure, Turn, attempt_turn
from aureole.processing.worker import Worker, Workplace
from aureole.store.backlog import IdRange
from aureole.store.imports import FileIntake, find_imports
from aureole.store.reviews import Signature
from aureole.store.stale import mark_stale
from aureole.store.withdrawals import withdraw_import
from aureole.store.writer import Writer
from aureole.times import DAY_S
from aureole_drivers.clock import Clock
from aureole_drivers.reading import Reading
from support.photometer import SETUP, sun_reading
from support.processors import Echo, UrgentEcho
from support.station import MORNING_S, until
from support.store import store_readings

ECHO = Echo(SETUP)
CURVE = "wavelength_nm,transmittance\n495,0\n500,1\n505,0\n"


@pytest.fixture(autouse=True)
def _lanes_find_the_test_processors(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))


def numbers(*times, **data):
    return [Reading("number", float(time_s), data) for time_s in times]


def echoed(archive):
    return [s.product.time_s for s in archive.products("pom", "echo", 1.0, all_versions=True)]


@asynccontextmanager
async def working(database, archive, processors=(ECHO,)):
    writer = Writer(database, Clock())
    alerts = Alerts("test", writer, Clock())
    worker = Worker(
        processors, Lane(Path(database.name), 60, 0), Workplace(archive, writer, alerts, Clock())
    )
    tasks = [asyncio.create_task(job) for job in (writer.run(), worker.run())]
    try:
        yield alerts
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await writer.close()


async def test_it_takes_up_where_it_stopped_and_sets_bad_readings_aside(database, archive):
    store_readings(database, "pom", numbers(1, 2))
    assert catch_up(database, [ECHO], 10.0, pytest.fail) == 2

    store_readings(database, "other", numbers(99))
    bad = numbers(4, then="raise") + numbers(5) + numbers(6, then="die")
    store_readings(database, "pom", numbers(3) + bad + numbers(7))
    async with working(database, archive) as alerts:
        await until(lambda: 7 in echoed(archive))
    assert echoed(archive) == [1, 2, 3, 5, 7]
    causes = [event.data["message"].split(": ", 1)[1] for event in archive.events("set_aside")]
    assert causes == ["the worker's process died", "ValueError: a bad reading"]
    assert [alert["code"] for alert in alerts.active()] == ["set_aside"]


async def test_an_urgent_processor_has_a_turn_after_each_of_the_others(database, archive):
    others = [Echo(replace(SETUP, instrument=name)) for name in "abc"]
    for name in ("a", "b", "c", "pom"):
        store_readings(database, name, numbers(*range(12)))
    async with working(database, archive, [*others, UrgentEcho(SETUP)]):
        await until(lambda: len(archive.products("c", "echo", 1.0)) == 12)
    turns = sorted(
        (stored.id, name)
        for name in ("a", "b", "c", "pom")
        for stored in archive.products(name, "echo", 1.0)[:: Echo.batch]
    )
    assert [name for _, name in turns[:6]] == ["pom", "a", "pom", "b", "pom", "c"]


async def test_a_hung_process_is_killed(database):
    store_readings(database, "pom", numbers(1) + numbers(2, then="hang"))
    lane = Lane(Path(database.name), 60, 0)
    assert (await lane.take(Turn(ECHO, IdRange(0, 2), 1, 10.0, 10.0))).taken == 1
    lane.timeout_s = 0.2
    assert await lane.take(Turn(ECHO, IdRange(1, 2), 1, 10.0, 10.0)) == Failure(
        "no result within 0.2 s"
    )
    assert lane.pid is None


def test_a_reading_waits_for_its_window_and_holds_back_later_ones(database, archive):
    store_readings(database, "pom", numbers(1000, 1060, 1120, wait_s=300))
    step = take_step(archive, ECHO, 0, 1310.0, 10)
    assert (step.position, step.taken, step.due_s) == (1, 1, 1360)


@pytest.mark.parametrize(
    ("time_s", "received_s", "now_s"),
    [(9e9, 1000.0, 1300.0), (9e9, 9e9, 1000.0)],
    ids=["the instrument's clock is ahead", "our clock stepped back"],
)
def test_a_wrong_clock_does_not_block_the_queue(database, archive, time_s, received_s, now_s):
    store_readings(database, "pom", numbers(time_s, wait_s=300), received_s)
    assert take_step(archive, ECHO, 0, now_s, 10).taken == 1


async def test_a_filter_curve_that_is_missing_stalls_its_processor_alone(
    database, archive, tmp_path, monkeypatch
):
    monkeypatch.setattr("aureole.processing.worker._RETRY_S", 0.05)
    curve = tmp_path / "500.csv"
    settings = PhotometerSettings(channels=[{"wavelength_nm": 500, "curve": curve}])
    store_readings(database, "pom", [sun_reading(MORNING_S), *numbers(1)])
    async with working(database, archive, [AodProcessor(SETUP, settings), ECHO]) as alerts:
        await until(lambda: echoed(archive))
        for text, cause in (("wavelength_nm,transmittance\n", "no such file"), (CURVE, "500.csv")):
            await until(lambda cause=cause: any(cause in a["message"] for a in alerts.active()))
            assert [alert["code"] for alert in alerts.active()] == ["stalled"]
            curve.write_text(text)
        await until(lambda: archive.products("pom", "aod", 1.0))
    assert alerts.active() == archive.events("set_aside") == []


@pytest.mark.parametrize("age_s", [0, 400 * DAY_S])
async def test_a_step_that_a_correction_overtakes_is_not_stored(
    database, archive, monkeypatch, age_s
):
    async def take(_, turn):
        taken = attempt_turn(archive, replace(turn, live_first=True))
        if taken.position == 1:
            (wrong,) = archive.look(find_imports)
            withdraw_import(database, wrong, Signature(0.0, "test", "wrong"))
            store_readings(database, "pom", numbers(2))
        return taken

    monkeypatch.setattr(Lane, "take", take)
    monkeypatch.setattr(Echo, "batch", 100)
    row = Reading("number", time.time() - age_s, {}, "row")
    with database.write() as connection:
        FileIntake("pom", "file", [row], time.time()).add(connection)
    async with working(database, archive):
        await until(lambda: 2 in echoed(archive))
    assert echoed(archive) == [2]


async def test_corrections_of_old_readings_never_hold_up_a_live_step(
    database, archive, monkeypatch
):
    async def take(_, turn):
        taken = attempt_turn(archive, replace(turn, live_first=True))
        with database.write() as connection:
            mark_stale(connection, "pom", [now_s - 6 * DAY_S], corrected=True)
        return taken

    monkeypatch.setattr(Lane, "take", take)
    now_s = float(round(time.time()))
    store_readings(database, "pom", numbers(now_s))
    async with working(database, archive):
        assert await until(lambda: echoed(archive)) == [now_s]
