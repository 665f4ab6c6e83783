"""Mended files, withdrawn imports, and what reprocessing no longer makes."""

import math
import shutil
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np
import pytest

from aureole.configuration import load_configuration
from aureole.formats.options import DEFAULT_OPTIONS
from aureole.messages import product_message
from aureole.processing.catch_up import catch_up
from aureole.processing.fingerprint import fingerprint
from aureole.processing.processor import Outcome, Processor
from aureole.processing.refresh import refresh
from aureole.processing.reprocess import Reprocessing
from aureole.simulation.sky import SimulatedSky
from aureole.store import withdrawals
from aureole.store.archive import Archive
from aureole.store.database import open_database
from aureole.store.records import Product
from aureole.times import DAY_S
from aureole_drivers.reading import Reading
from support.cli import aureole
from support.photometer import SETUP, SITE, sun_reading
from support.station import MORNING_S
from support.store import store_readings
from support.stored_station import stored_station
from support.sun_tables import TableStation, sun_table

GOOD = {0: (1010, 1.9), 1: (1010, 1.9), 2: (1010, 1.9)}
WRONG = {**GOOD, 0: (810, 1.9), 1: (1010, 1.09)}


@pytest.fixture
def station(tmp_path, empty_store):
    return TableStation.make(tmp_path, empty_store)


def aod_500(station, level=1.0):
    return [each.product.data["aod"][0] for each in station.products("aod", level)]


@pytest.mark.parametrize("name", ["sun.csv", "mended.csv"])
def test_a_mended_row_replaces_the_first_which_stays_on_record(station, name):
    station.take("sun.csv", sun_table(WRONG))
    assert np.ptp(aod_500(station)) > 0.4
    assert "2 corrected" in station.take(name, sun_table(GOOD)).out

    assert np.ptp(aod_500(station)) < 0.002
    assert [each.version for each in station.products("aod", 1.0)] == [2, 2, 1]
    # The third row did not change, but its neighbour no longer makes it look like cloud.
    assert [each.product.data["accepted"] for each in station.products("aod", 1.5)] == [True] * 3
    with station.archive() as archive:
        on_record = archive.readings("pom", "sun", all_versions=True)
        assert [each.data["pressure_hpa"] for each in on_record] == [810, 1010, 1010, 1010, 1010]
        assert archive.outbox_size() == archive.last_product_id()

    assert "2 passed over" in station.take("old-copy.csv", sun_table(WRONG)).out
    assert np.ptp(aod_500(station)) < 0.002


def test_a_withdrawn_import_is_retired_at_every_level_and_can_come_back(station):
    station.take("sun.csv", sun_table(GOOD))
    station.run("review", "approve", "--start", "2024-04-01", "--end", "2024-04-02", "-m", "fine")
    station.run("imports", "withdraw", station.folder / "sun.csv", "-m", "another site's")

    with station.archive() as archive:
        sent = [product_message("test", row.content) for row in archive.outbox(100)]
        assert archive.readings("pom", "sun") == []
    retired = [each for each in sent if each.get("retired") and each["product"] == "aod"]
    assert sorted(each["level"] for each in retired) == [1] * 3 + [1.5] * 3 + [2] * 3
    assert {(*each["aod"], each["version"], *each["flags"]) for each in retired} == {
        (None, None, 2, "retired")
    }
    load_configuration(station.config).processors()[0].message.model_validate(retired[0])
    assert station.current() == {}
    (listed,) = station.run("imports", "list", "--json").rows
    assert (listed["rows"], listed["withdrawn"]["reason"]) == (3, "another site's")

    assert "3 new readings" in station.take("sun.csv", sun_table(GOOD)).out
    assert [each.version for each in station.products("aod", 2.0)] == [3, 3, 3]


@pytest.mark.parametrize("finisher", ["daemon", "command"])
def test_a_withdrawal_goes_in_steps_and_outlasts_an_interruption(station, monkeypatch, finisher):
    def killed_after_one_step(connection, import_id, before, now_s):
        if before.after_id:
            raise OSError("the power failed")
        return step(connection, import_id, before, now_s)

    step = withdrawals._step
    monkeypatch.setattr(withdrawals, "ROWS_A_COMMIT", 2)
    station.take("sun.csv", sun_table(GOOD))
    before = station.current()
    station.take("other.csv", sun_table({**WRONG, 9: (990, 1.5), 10: (990, 1.5)}))
    told = station.run("imports", "withdraw", 2, "-m", "wrong").out
    assert "2 readings no longer count, and 2 are as they were" in told
    assert station.current() == before

    with monkeypatch.context() as patch:
        patch.setattr(withdrawals, "_step", killed_after_one_step)
        assert aureole("imports", "withdraw", 1, "-m", "too", "-c", station.config).status == 1
    configuration = load_configuration(station.config)
    with open_database(configuration.settings.store.path) as database:
        assert len(Archive(database).readings("pom", "sun")) == 1
        if finisher == "daemon":
            refresh(database, configuration.processors(), MORNING_S)
        else:
            assert "3 readings no longer" in station.run("imports", "withdraw", 1, "-m", "too").out
    assert station.current() == {}


def test_withdrawing_a_correction_brings_back_what_it_replaced(station):
    station.take("sun.csv", sun_table(GOOD))
    before = station.current()
    assert "withdraw 2" in station.take("other.csv", sun_table({**WRONG, 9: (990, 1.5)})).out
    said = station.run("imports", "withdraw", 2, "-m", "wrong").out
    assert "1 readings no longer count, and 2 are as they were" in said
    assert station.current() == before
    assert station.run("imports", "withdraw", 2, "-m", "again", status=2)


@pytest.mark.parametrize(
    ("minutes", "left"),
    [((0, 1, 4), 3), ((1, 2, 3, 4, 5), 6), ((1440, 1441), 7), ((-1, 9), 7)],
    ids=["rows deleted", "rolling file", "next day's file", "name used again"],
)
def test_only_a_new_edition_of_a_file_retires_the_rows_that_it_lacks(station, minutes, left):
    station.take("sun.csv", sun_table(dict.fromkeys(range(5), (1010, 1.9))))
    station.take("sun.csv", sun_table(dict.fromkeys(minutes, (1010, 1.9))))
    assert len(aod_500(station)) == left


def test_rows_of_one_time_are_not_each_other_s_corrections(station):
    header, *rows = (sun_table({0: (1010, 1.9 + n / 100)}).splitlines()[n > 0] for n in range(4))
    station.take("first.csv", "\n".join([header, rows[0], rows[1], ""]))
    station.take("second.csv", "\n".join([header, rows[2], ""]))
    station.take("other-channels.csv", sun_table({0: (1010, 1.9)}).replace("500,870", "675,1020"))
    assert len(aod_500(station)) == 4


def test_an_import_made_by_an_earlier_release_is_withdrawn_by_its_file(station):
    path = station.folder / "old.csv"
    path.write_text(sun_table(GOOD))
    pom = load_configuration(station.config).instrument("pom")
    with station.database() as database:
        store_readings(database, "pom", pom.read_file(path, DEFAULT_OPTIONS).readings)
    station.take("mended.csv", sun_table({0: (990, 1.9)}))
    assert [each.product.key for each in station.products("aod", 1.0)] == ["1", "2", "3"]
    station.run("imports", "withdraw", path, "-m", "wrong")
    assert [each.product.data["pressure_hpa"] for each in station.products("aod", 1.0)] == [990]


def test_the_order_of_imports_does_not_change_the_products(tmp_path, empty_store):
    files = [
        ("a.csv", sun_table({0: (1010, 1.9), 1: (1010, 1.9)}), "pom"),
        ("b.csv", sun_table({1: ("", 1.9), 2: (1010, 1.6)}), "pom"),
        (
            "ghi.csv",
            "time,ghi\n" + "".join(f"2024-04-01T02:0{m}:00Z,200\n" for m in range(5)),
            "ghi",
        ),
    ]
    results = []
    for number, order in enumerate([files, files[::-1]]):
        station = TableStation.make(tmp_path / str(number), empty_store, pyranometer=True)
        for name, text, instrument in order:
            station.take(name, text, instrument)
        results.append(station.current())
    assert results[0] == results[1]
    assert "thick_aerosol" in station.products("aod", 1.5)[0].product.data["flags"]


def test_a_microtops_table_and_its_log_give_the_same_in_either_order(
    shared, fault_files, tmp_path, empty_store
):
    results = []
    for order in permutations(["csv", "log"]):
        station = TableStation.make(tmp_path / order[0], empty_store)
        shutil.copy(fault_files / "microtops.toml", station.config)
        for ending in order:
            station.run("import", shared / "microtops" / f"DPSS20160610.{ending}")
        results.append(station.current())
    assert results[0] == results[1]
    flags = [
        data["flags"]
        for (_, name, level, *_), data in results[0].items()
        if (name, level) == ("aod", 1)
    ]
    assert len(flags) == 474
    assert not any("no_constants" in each for each in flags)


@dataclass(frozen=True)
class Daily(Processor):
    """One product a day, at a time that a setting moves."""

    hour: float = field(default=12, repr=False)

    name = product = "daily"
    kinds = ("number",)
    batch = 2

    def process(self, readings, archive):
        if any(each.data for each in readings):
            raise ValueError("a bad reading")
        days_s = {each.time_s // DAY_S * DAY_S for each in readings}
        return Outcome([Product("daily", 1.0, s + 3600 * self.hour, {}, {}) for s in days_s])


def daily_hours(archive):
    return [each.product.time_s / 3600 for each in archive.products("pom", "daily", 1.0)]


def rerun(database, hour, *period_h):
    work = Reprocessing(database, [Daily(SETUP, hour)], *(3600 * each for each in period_h))
    return sum(batch.retired for batch in work.run(0.0))


@pytest.fixture
def three_days(database):
    times_h = [24 * day + hour for day in range(3) for hour in (13, 14, 15)]
    store_readings(database, "pom", [Reading("number", 3600.0 * h, {}) for h in times_h])
    rerun(database, 12)


@pytest.mark.usefixtures("three_days")
def test_reprocessing_retires_what_it_no_longer_makes_and_nothing_else(database, archive):
    assert rerun(database, 12, 0, 12.5) == rerun(database, 12, 20, 36.5) == 0
    assert archive.last_product_id() == 3
    assert rerun(database, 11, 24, 48) == 1
    assert daily_hours(archive) == [12, 35, 60]
    assert rerun(database, 20) == 3
    assert daily_hours(archive) == [20, 44, 68]


@pytest.mark.usefixtures("three_days")
def test_nothing_is_retired_near_a_reading_that_raises(database, archive):
    store_readings(database, "pom", [Reading("number", 3600.0 * 8, {"bad": True})])
    rerun(database, 11)
    assert daily_hours(archive) == [11, 12, 35, 59]


@pytest.mark.usefixtures("three_days")
def test_an_interrupted_run_starts_over_if_a_setting_hidden_from_repr_has_changed(database):
    steps = Reprocessing(database, [Daily(SETUP, 12)]).run(0.0)
    next(steps)
    steps.close()
    assert [Reprocessing(database, [Daily(SETUP, h)]).done_before for h in (12, 11)] == [2, 0]


def test_a_fingerprint_sees_long_arrays_and_the_content_of_files(tmp_path):
    table, curve = np.zeros(5000), tmp_path / "curve.csv"
    curve.write_text("1")
    prints = [
        fingerprint([table, curve, SETUP]),
        fingerprint([table.copy(), curve, replace(SETUP)]),
    ]
    table[2500] = 1
    prints.append(fingerprint([table, curve, SETUP]))
    curve.write_text("2")
    prints.append(fingerprint([table, curve, SETUP]))
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_a_mended_longitude_retires_the_old_langleys_and_their_proposals(database, archive):
    configuration = load_configuration(stored_station(database, 0).config)
    (langley,) = (each for each in configuration.processors() if each.name == "langley")
    right, wrong = (
        replace(langley, setup=replace(SETUP, site=SITE.model_copy(update={"longitude": east})))
        for east in (142.45, 142.55)
    )
    sky, dawn_s = (
        SimulatedSky(SITE.latitude, 142.45, SITE.altitude_m, water_cm=0.0),
        MORNING_S - 12_000,
    )
    store_readings(database, "pom", [sun_reading(dawn_s + 120 * n, sky) for n in range(90)])

    def outcome(processor):
        list(Reprocessing(database, [processor]).run(0.0))
        waiting = [each.calibration for each in archive.calibrations() if each.status == "proposed"]
        return [each.product for each in archive.products("pom", "langley", 1.0)], waiting

    fresh, mistaken = outcome(right), outcome(wrong)
    assert len(fresh[1]) == len(mistaken[1]) == 1
    assert mistaken[1][0].time_s == fresh[1][0].time_s - 3600
    assert len(mistaken[0]) == len(fresh[0])
    assert outcome(right) == fresh


def test_what_a_reprocessing_made_before_the_worker_came_to_it_is_still_published(
    database, archive
):
    station = stored_station(database)
    level1, level15 = load_configuration(station.config).processors()[:2]
    catch_up(database, [level1], math.inf, pytest.fail)
    station.rows("reprocess", "--product", "aod")
    catch_up(database, [level1, level15], math.inf, pytest.fail)
    assert [row.content.product.level for row in archive.outbox(100)] == [1] * 10 + [1.5] * 10
