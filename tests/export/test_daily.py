import asyncio
from contextlib import suppress
from pathlib import Path

import pytest

from aureole.alerts import Alerts
from aureole.configuration import load_configuration
from aureole.export import daily
from aureole.export._daily_child import run_round
from aureole.export.daily import DailyExportRequest, export_daily, plan_jobs
from aureole.export.source import local_day
from aureole.store.writer import Writer
from aureole.times import DAY_S, parse_time
from aureole_drivers.clock import SimulatedClock
from support.exports import MORNING_S, aod, configured, empty_station, read_csv, store_products
from support.station import until
from support.sun_tables import START_S, TableStation, sun_table

MIDNIGHT_S = parse_time("2026-04-03T15:00")  # the end of 3 April at the site


@pytest.fixture
def station(database):
    store_products(database, [aod(MORNING_S + n * DAY_S, {500: 0.2}) for n in range(4)])
    return empty_station(database)


def exporting(station, *folders):
    jobs = [{"format": "csv", "product": "aod", "folder": str(each)} for each in folders]
    return configured(station, jobs=jobs)


def one_round(station, *folders, until_s=MIDNIGHT_S, days=31):
    configuration = exporting(station, *folders)
    jobs = plan_jobs(configuration)
    return run_round(
        DailyExportRequest(configuration.settings.store.path, jobs, until_s, days, until_s)
    )


def dates(names):
    return sorted(Path(name).stem[-5:] for name in names)


def test_each_finished_day_is_exported_once_even_if_its_file_is_taken_away(station, tmp_path):
    assert dates(one_round(station, tmp_path).files) == ["04-01", "04-02", "04-03"]
    next(tmp_path.glob("*.csv")).unlink()
    assert dates(one_round(station, tmp_path, until_s=MIDNIGHT_S + DAY_S).files) == ["04-04"]


def test_a_day_that_changes_is_exported_again_or_taken_back(station, database, tmp_path):
    one_round(station, tmp_path)
    store_products(database, [aod(MORNING_S, {500: 0.3}), aod(MORNING_S + DAY_S, {500: None})])
    (name,) = one_round(station, tmp_path).files
    assert read_csv(tmp_path / name)[0]["aod_500"] == "0.3"
    assert dates(tmp_path.glob("*.csv")) == ["04-01", "04-03"]


def test_raw_readings_are_exported_again_after_a_withdrawal(tmp_path, empty_store):
    station, folder = TableStation.make(tmp_path, empty_store), tmp_path / "out"
    job = f'[[export.jobs]]\nformat = "csv"\nlevel = 0\nproduct = "sun"\nfolder = "{folder}"\n'
    station.config.write_text(station.config.read_text() + job)
    station.take("a.csv", sun_table({0: (1000, 2.2)}))
    station.take("b.csv", sun_table({1: (1000, 2.2)}))
    configuration = load_configuration(station.config)
    jobs, until_s = plan_jobs(configuration), local_day(START_S, 140.125).end_s
    work = DailyExportRequest(configuration.settings.store.path, jobs, until_s, 1, until_s)

    def rows():
        assert not run_round(work).failures
        return [len(read_csv(path)) for path in folder.glob("*.csv")]

    assert rows() == [2]
    for number, left in ((1, [1]), (2, [])):
        station.run("imports", "withdraw", number, "-m", "wrong")
        assert rows() == left


def test_catching_up_is_bounded_and_says_what_it_missed(station, tmp_path):
    one_round(station, tmp_path, until_s=MIDNIGHT_S - 2 * DAY_S, days=1)
    report = one_round(station, tmp_path, days=1)
    assert dates(report.files) == ["04-03"]
    assert "2026-04-02 to 2026-04-02 is beyond catch_up_days" in report.missed[0]
    assert not one_round(station, tmp_path, days=1).missed


def test_a_failing_job_holds_up_no_other_and_is_made_up_for(station, tmp_path):
    (blocked := tmp_path / "blocked").touch()
    report = one_round(station, blocked, tmp_path / "fine")
    assert len(report.files) == 3
    assert "2026-04-01 and 2 more days" in report.failures[0]
    blocked.unlink()
    assert len(one_round(station, blocked, tmp_path / "fine").files) == 3


def test_a_job_that_cannot_work_is_named(station):
    configured(station, jobs=[{"format": "ebas", "folder": "."}])
    for command in ("check", "run"):
        assert "export.jobs[1]: export.ebas: is required" in station.run(command).err


async def serve_until(condition, configuration, clock, alerts):
    task = asyncio.create_task(export_daily(configuration, clock, alerts))
    try:
        await until(lambda: task.done() or condition())
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def test_the_service_exports_in_a_child_and_alerts(station, database, tmp_path):
    (blocked := tmp_path / "blocked").touch()
    clock = SimulatedClock(MIDNIGHT_S)  # the last day's delay has not passed
    alerts = Alerts("test", Writer(database, clock), clock)
    await serve_until(alerts.active, exporting(station, tmp_path, blocked), clock, alerts)
    assert "blocked: cannot be written" in alerts.active()[0]["message"]
    assert dates(tmp_path.glob("*.csv"))[:2] == ["04-01", "04-02"]


async def test_it_retries_hourly_and_then_rests_for_a_day(station, database, tmp_path, monkeypatch):
    clock, rounds = SimulatedClock(MIDNIGHT_S + 7200), []
    alerts = Alerts("test", Writer(database, clock), clock)

    async def here(work):
        rounds.append(((work.now_s - MIDNIGHT_S) // 3600, len(alerts.active())))
        report = run_round(work)
        if blocked.is_file():
            blocked.unlink()
        return report

    (blocked := tmp_path / "blocked").touch()
    monkeypatch.setattr(daily, "_in_child", here)
    await serve_until(lambda: len(rounds) > 2, exporting(station, blocked), clock, alerts)
    assert rounds[:3] == [(2, 0), (3, 1), (25, 0)]
