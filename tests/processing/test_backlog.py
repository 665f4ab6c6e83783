"""Live readings go before a pile of old ones, and the pile is neither lost nor done twice."""

import asyncio
import math
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from aureole.alerts import Alerts
from aureole.processing.catch_up import catch_up
from aureole.processing.lane import Lane
from aureole.processing.turns import Turn, attempt_turn
from aureole.processing.worker import Workplace, make_workers
from aureole.store.backlog import IdRange, add_to_backlog, find_backlogs, without_backlog
from aureole.store.writer import Writer
from aureole.times import DAY_S
from aureole_drivers.clock import SimulatedClock
from aureole_drivers.reading import Reading
from support.photometer import SETUP
from support.processors import Echo
from support.station import MORNING_S, until
from support.store import store_readings

ECHO = Echo(SETUP)
NOW_S = MORNING_S


def arrive(database, *times_s, received_s=NOW_S, **data):
    readings = [Reading("number", float(time_s), data) for time_s in times_s]
    store_readings(database, "pom", readings, received_s)


def in_order_of_making(archive):
    return [each.product.time_s for each in archive.product_history(0, 1000)]


@pytest.fixture
def working(database, archive, monkeypatch):
    """Runs the live worker, and gives the backlog's for the test to start."""

    async def take(_, turn):
        return attempt_turn(archive, turn)

    monkeypatch.setattr(Lane, "take", take)

    @asynccontextmanager
    async def working():
        clock = SimulatedClock(NOW_S)
        writer = Writer(database, clock)
        place = Workplace(archive, writer, Alerts("test", writer, clock), clock)
        live, backlog = make_workers([ECHO], Path(database.name), place)
        tasks = [asyncio.create_task(job) for job in (writer.run(), live.run())]
        try:
            yield backlog, lambda: tasks.append(asyncio.create_task(backlog.run()))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await writer.close()

    return working


async def test_live_readings_pass_a_pile_which_outlasts_a_restart(database, archive, working):
    arrive(database, *range(10))
    arrive(database, NOW_S - 1)
    arrive(database, *range(10, 15))
    arrive(database, 15, then="raise")
    arrive(database, NOW_S)
    async with working() as (backlog, _):
        await until(lambda: NOW_S in in_order_of_making(archive))
        assert backlog.backlog(archive.last_reading_id()) == 16
    assert archive.look(find_backlogs) == {"pom/echo": [(0, 10), (11, 17)]}

    async with working() as (backlog, start_backlog):
        start_backlog()
        arrive(database, 16)
        await until(lambda: 16 in in_order_of_making(archive))
    assert in_order_of_making(archive) == [NOW_S - 1, NOW_S, *range(15), 16]
    assert [event.data["reading"] for event in archive.events("set_aside")] == [17]
    assert archive.look(find_backlogs) == {}


async def test_a_command_finishes_the_pile_that_a_daemon_left(database, archive, working):
    arrive(database, *range(10), NOW_S)
    async with working():
        await until(lambda: in_order_of_making(archive))
    assert catch_up(database, [ECHO], NOW_S, pytest.fail) == 10
    assert archive.look(find_backlogs) == {}


@pytest.mark.parametrize(("age_s", "passed_over"), [(DAY_S, None), (30 * DAY_S, (0, 1))])
def test_a_new_processor_leaves_the_stations_past_to_the_backlog(
    database, archive, age_s, passed_over
):
    arrive(database, NOW_S - age_s, received_s=NOW_S - age_s)
    turn = Turn(ECHO, IdRange(0, 1), 4, NOW_S, NOW_S, live_first=True)
    assert attempt_turn(archive, turn).passed_over == passed_over


@pytest.mark.parametrize("whole_until_s", [-math.inf, NOW_S - 3600])
def test_a_wait_holds_while_the_store_is_behind_the_clock(database, archive, whole_until_s):
    arrive(database, NOW_S, wait_s=300)
    result = attempt_turn(archive, Turn(ECHO, IdRange(0, 1), 4, whole_until_s, NOW_S))
    assert (result.taken, result.due_s) == (0, NOW_S + 300)


@pytest.mark.parametrize(("end_s", "reached"), [(100, 2), (NOW_S + 1, 9)])
def test_a_refresh_leaves_out_the_pile_unless_live_products_need_it(database, end_s, reached):
    arrive(database, 1, 2, 3, 4, 5, NOW_S, 6, 7, 8)
    with database.write() as connection:
        add_to_backlog(connection, "pom/echo", IdRange(2, 5))
        add_to_backlog(connection, "pom/echo", IdRange(6, 9))
        assert without_backlog(connection, {"pom/echo": 9}, 0, end_s) == {"pom/echo": reached}
