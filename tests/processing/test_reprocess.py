import math
from contextlib import closing
from dataclasses import replace

import pytest

from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import V0, spectral_calibration
from aureole.processing import pieces
from aureole.processing.catch_up import catch_up
from aureole.processing.reprocess import Reprocessing
from aureole.processing.steps import BOOKMARKS
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Cloud, SimulatedSky
from aureole.store import sharing
from aureole.store.changes import set_bookmark
from aureole.store.database import daemon_lock
from aureole.store.excerpt import take_excerpt
from aureole_drivers.reading import Reading
from support.cluster import local_cluster
from support.photometer import CALIBRATION, SETUP, sun_reading
from support.station import MORNING_S
from support.store import store_calibration, store_readings
from support.stored_station import Counting, stored_station

WATCHED = replace(SETUP, providers={"irradiance": "pyranometer", "pressure": "wxt"})
PROCESSORS = [kind(WATCHED, PhotometerSettings()) for kind in (AodProcessor, ScreenedAodProcessor)]
AOD = ("reprocess", "--product", "aod")
NEW_V0 = ("calibration", "set", "v0", "500=3e-4", "--time", "2026-03-01", "-m", "transfer")


@pytest.fixture
def hour(database, monkeypatch):
    """With a cloud, a pyranometer and a barometer; reprocessed seven readings at a time."""
    monkeypatch.setattr(AodProcessor, "batch", 7)
    sky = SimulatedSky(*TSUKUBA, clouds=[Cloud(MORNING_S + 1250, MORNING_S + 1700, 0.6)])
    times_s = [MORNING_S + 60 * minute for minute in range(60)]
    store_calibration(database, "pom", CALIBRATION)
    store_readings(database, "pom", [sun_reading(t, sky) for t in times_s])
    light = [Reading("irradiance", t, {"ghi_w_m2": sky.global_irradiance_w_m2(t)}) for t in times_s]
    store_readings(database, "pyranometer", light)
    store_readings(database, "wxt", [Reading("weather", MORNING_S - 1, {"pressure_hpa": 1000})])


def totals(work, **how):
    steps = list(work.run(0.0, **how))
    return sum(step.readings for step in steps), sum(step.changed for step in steps)


@pytest.mark.usefixtures("hour")
def test_the_worker_cores_and_a_cluster_all_make_the_same_products(database, tmp_path, monkeypatch):
    for processor in PROCESSORS:
        assert catch_up(database, [processor], math.inf, pytest.fail) == 60
    assert totals(Reprocessing(database, PROCESSORS)) == (60, 0)
    assert totals(Reprocessing(database, PROCESSORS), jobs=2) == (60, 0)

    here, compute = [], pieces._LookUpWatcher.compute
    monkeypatch.setattr(
        pieces._LookUpWatcher,
        "compute",
        lambda *a, **limit: here.append(limit) or compute(*a, **limit),
    )
    with local_cluster(tmp_path) as (address, workers):
        steps = Reprocessing(database, PROCESSORS).run(0.0, scheduler=address)
        first = next(steps)
        workers[0].kill()
        steps = [first, *steps]
        assert [(step.readings, step.changed) for step in steps] == [(7, 0)] * 8 + [(4, 0)]
        assert here == [{"limit": 1}]

        monkeypatch.setattr(pieces, "_SPARE_S", -60.0)  # every excerpt now falls short
        assert totals(Reprocessing(database, PROCESSORS), scheduler=address) == (60, 0)
        assert len(here) > 2


@pytest.mark.usefixtures("hour")
def test_an_excerpt_knows_what_it_cannot_answer(database, archive):
    totals(Reprocessing(database, PROCESSORS))
    period = (MORNING_S, MORNING_S + 600)
    excerpt = take_excerpt(database, {("pom", "aod", 1.5): period})
    with excerpt.open() as copy:
        assert copy.products("pom", "aod", 1.5, *period) == archive.products("pom", "aod", 1.5)[:10]
        assert copy.calibrations() == archive.calibrations()
        assert excerpt.answered(copy)
        copy.latest_product("pom", "aod", 1.5)
        assert not excerpt.answered(copy)


@pytest.mark.usefixtures("hour")
def test_an_interrupted_run_goes_on_unless_the_calibration_has_changed(database, archive):
    def interrupt():
        with closing(Reprocessing(database, PROCESSORS).run(0.0)) as steps:
            next(steps), next(steps)

    interrupt()
    assert Reprocessing(database, PROCESSORS, restart=True).to_do == 60
    resumed = Reprocessing(database, PROCESSORS)
    assert (resumed.done_before, totals(resumed)) == (14, (46, 92))
    assert archive.bookmarks("reprocess/") == {}

    interrupt()
    store_calibration(database, "pom", spectral_calibration(V0, MORNING_S, {500: 3e-4}, "new"))
    assert totals(Reprocessing(database, PROCESSORS)) == (60, 120)


def test_what_builds_on_itself_runs_in_order_and_only_proposes(database, archive):
    stored_station(database, 8)
    totals(Reprocessing(database, [Counting(SETUP)]), jobs=2)
    found = [(each.calibration.data["earlier"], each.status) for each in archive.calibrations()]
    assert found == [(count, "proposed") for count in range(8)]


def test_a_new_calibration_gives_new_versions_in_the_period_alone(database, archive):
    station = stored_station(database)
    assert station.rows(*AOD)[0]["changed"] == 20
    (outcome,) = station.rows(*NEW_V0)
    period = ("--start", "2026-04-01T00:02", "--end", "2026-04-01T00:05")
    assert station.rows(*AOD, *period)[0]["changed"] == 6
    assert [stored.version for stored in station.aod(1.5)] == [1, 1, 2, 2, 2, 1, 1, 1, 1, 1]

    old, new = station.aod(1.0, all_versions=True)[2:4]
    assert (old.superseded, old.product.provenance["calibrations"]) == (True, [1])
    assert outcome["calibration"]["id"] in new.product.provenance["calibrations"]
    shift = math.log(3 / 2.9) / new.product.data["air_mass"]
    assert new.product.data["aod"][2] - old.product.data["aod"][2] == pytest.approx(shift, abs=1e-4)

    assert archive.outbox_size() == 0
    assert station.rows(*AOD, "--publish")[0]["changed"] == archive.outbox_size() == 14
    assert station.rows(*AOD, "--publish")[0]["changed"] == 0


def test_a_reading_that_raises_is_named_and_spares_its_neighbours(database):
    station = stored_station(database)
    store_readings(database, "pom", [sun_reading(MORNING_S + 90, signal="broken")])
    result = station.run(*AOD)
    assert result.status == 1
    assert "reading 11 of 2026-04-01T00:01:30Z: ValueError" in result.err
    assert [stored.product.data["accepted"] for stored in station.aod(1.5)] == [True] * 10


def test_what_a_running_daemon_has_not_reached_is_left_for_it_to_publish(database, tmp_path):
    station = stored_station(database)
    with database.write() as connection:
        set_bookmark(connection, BOOKMARKS + "pom/aod", 9)
        set_bookmark(connection, BOOKMARKS + "pom/screened_aod", 6)
    with daemon_lock(tmp_path / "aureole.db"):
        station.rows(*AOD)
    assert (len(station.aod(1.0)), len(station.aod(1.5))) == (9, 6)


@pytest.mark.parametrize(("between_s", "pauses"), [(0.0, 9), (0.5, 0)])
def test_a_writer_that_hogs_the_lock_leaves_gaps(database, monkeypatch, between_s, pauses):
    class Time:
        now_s = 0.0
        slept = ()

        def monotonic(self):
            return self.now_s

        def sleep(self, seconds):
            self.slept += (seconds,)

    monkeypatch.setattr(sharing, "time", time := Time())
    writer = sharing.PausingWriter(database)
    for _ in range(10):
        with writer.write():
            time.now_s += 0.25
        time.now_s += between_s
    assert len(time.slept) == pauses
    assert all(seconds > 0.01 for seconds in time.slept)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (("--product", "aodd"), "did you mean 'aod'"),
        (("--instrument", "pon"), "did you mean 'pom'"),
        (("--start", "2026-04-02", "--end", "2026-04-01"), "before --end"),
        (("--start", "yesterday"), "not a time"),
        (("--jobs", "9999"), "--jobs must be"),
    ],
)
def test_bad_options(database, options, error):
    result = stored_station(database, 1).run("reprocess", *options)
    assert (result.status, error in result.err) == (2, True)
