"""How long live products take while years of old data come in, on real time and Mosquitto.

PYTHONPATH=tests:benchmarks python benchmarks/unattended/live_first.py [JOB...] [--k7 FOLDER]

One POM measures the sun each second, another scans the sky, and a file in a followed folder gains
a row each second. Each job has a station of its own, which is watched for `--seconds`. The import
is the scanning POM's, and the reprocessing is the other's. The job `folder` copies the years into
the followed folder, `table` copies one long table there, and `cimel` copies the K7 files of `--k7`
into a Cimel's folder. The job `withdraw` withdraws an import of a year of the scanning POM's rows.
"""

import argparse
import asyncio
import json
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import asynccontextmanager, nullcontext
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from station_years import add_days

from aureole.processing.steps import BOOKMARKS
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import SimulatedSky
from aureole.store.archive import Archive
from aureole.store.changes import set_bookmark
from aureole.store.database import open_database
from aureole.store.imports import FileIntake
from aureole.times import iso, parse_time
from aureole_drivers.reading import Reading
from support.daemon import QUICK_POM, daemon_rig
from support.simulated_scans import FIRST_NOON_S, write_ins_para, write_scans
from support.station import until

YEARS = 3
FROM_FILE = "AOD of a file's row"
SCANNER = QUICK_POM | {"schedule": [{"sequence": "almucantar", "interval_s": 1}]}


def write_years(folder):
    """Prede files of the same day, with a sun row each minute and a scan each half hour."""
    sky, rng = SimulatedSky(*TSUKUBA), np.random.default_rng(1)
    starts_s = [round(FIRST_NOON_S) + s for s in range(-9000, 21_000, 60)]
    sun = write_scans(folder / "sun", sky, starts_s, rng, (), plane="S").read_text()
    scans = write_scans(folder / "sky", sky, [s + 30 for s in starts_s[::30]], rng).read_text()
    (years := folder / "years").mkdir()
    for day in (date(2020, 1, 1) + timedelta(n) for n in range(365 * YEARS)):
        for ending, text in (("sun", sun), ("dat", scans)):
            dated = text.replace("26/04/01", f"{day:%y/%m/%d}")
            (years / f"{day:%y%m%d}00.{ending}").write_text(dated)
    return years


def write_long_table(folder):
    """One file near the limit of a followed folder."""
    (long := folder / "long").mkdir()
    rows = (f"{iso(1.6e9 + 60 * minute)},1.0001e-4,2.0001e-4\n" for minute in range(750_000))
    (long / "long.csv").write_text("time,500,870\n" + "".join(rows))


@asynccontextmanager
async def process(*command, **options):
    running = await asyncio.create_subprocess_exec(*map(str, command), **options)
    try:
        yield running
    finally:
        if running.returncode is None:
            running.kill()
        await running.wait()


def aureole(rig, *arguments):
    command = sys.executable, "-m", "aureole", *arguments, "--config", rig.config
    return process(*command, stdout=asyncio.subprocess.DEVNULL, stderr=asyncio.subprocess.DEVNULL)


@asynccontextmanager
async def copying(source, target):
    await asyncio.to_thread(shutil.copytree, source, target, dirs_exist_ok=True)
    yield


def start_job(job, rig, years, k7):
    folder = rig.config.parent
    if job == "import":
        return aureole(rig, "import", "--instrument", "scanner", *sorted(years.iterdir()))
    if job == "reprocess":
        return aureole(rig, "reprocess", "--instrument", "pom", "--product", "aod", "--publish")
    if job == "withdraw":
        return aureole(rig, "imports", "withdraw", 1, "--reason", "timing")
    if job == "cimel":
        return copying(k7, folder / "cimel")
    if job == "table":
        return copying(years.with_name("long"), folder / "followed")
    return copying(years, folder / "followed") if job == "folder" else nullcontext()


def import_a_year(connection):
    data = {"wavelength_nm": [500, 870], "signal": [1e-4, 2e-4]}
    rows = (Reading("sun", 1.6e9 + 120 * at, data, str(at)) for at in range(263_000))
    intake = FileIntake("scanner", "year.csv", rows, time.time())
    for places in intake.batches(10_000):
        intake.add(connection, places)


def fill_store(store, job):
    with open_database(store, create=True) as database:
        if job == "reprocess":
            add_days(database, 365 * YEARS)
        else:
            with database.write() as connection:
                import_a_year(connection)
        last_id = Archive(database).last_reading_id()
        with database.write() as connection:
            for name in ("aod", "screened_aod", "langley", "disk_scan", "inversion"):
                for instrument in ("pom", "scanner"):
                    set_bookmark(connection, f"{BOOKMARKS}{instrument}/{name}", last_id)


async def grow(path, written_s):
    path.write_text("time,500,870\n")
    while True:
        with path.open("a") as file:
            written_s.append(round(time.time(), 3))
            file.write(f"{iso(written_s[-1])},1e-4,2e-4\n")
        await asyncio.sleep(1)


def first_heard(log, since_s):
    """The number of messages, and when each live product came, by its scan or its reading."""
    heard_s, count = {}, 0
    with log.open() as lines:
        for line in lines:
            at_s, text = line.split(" ", 1)
            message, count = json.loads(text), count + 1
            if message["level"] == 1 and parse_time(message["time"]) > since_s - 600:
                key = message["product"], message.get("scan", message.get("reading"))
                heard_s.setdefault(key, float(at_s))
    return count, heard_s


def delays_s(rig, heard_s, since_s, until_s):
    """From each live reading's arrival, or a row's writing, to its product at the subscriber."""
    query = (
        "SELECT kind, instrument, id, json_extract(data, '$.scan'), time_s, received_s"
        " FROM readings WHERE time_s BETWEEN ? AND ? AND kind IN ('sun', 'scan_end')"
    )
    delays = defaultdict(list)
    for kind, instrument, row_id, scan, time_s, received_s in rig.sql(query, since_s, until_s):
        if kind == "scan_end":
            delays["inversion"].append(heard_s.get(("inversion", scan), np.inf) - received_s)
        elif instrument == "archive":
            delays[FROM_FILE].append(heard_s.get(("aod", row_id), np.inf) - time_s)
        else:
            delays["AOD"].append(heard_s.get(("aod", row_id), np.inf) - received_s)
    return delays


async def measure(job, folder, years, given):
    for name in ("followed", "cimel"):
        (folder / name).mkdir()
    followed = {"type": "prede-folder", "folder": "followed", "poll_s": 0.1}
    followed |= {"formats": ["prede", "table"], "ins_para": str(write_ins_para(folder / "para"))}
    unsimulated = {"archive": followed, "cimel": {"type": "cimel-folder", "folder": "cimel"}}
    instruments = {"pom": QUICK_POM, "scanner": SCANNER}
    topic, log = "aureole/+/+/+", folder / "heard"
    async with daemon_rig(folder, instruments, unsimulated=unsimulated, topic="+/+/status") as rig:
        if job in ("reprocess", "withdraw"):
            await asyncio.to_thread(fill_store, rig.store, job)
        await rig.start()
        written_s = []
        growing = asyncio.create_task(grow(folder / "followed/today.csv", written_s))
        await until(lambda: rig.sql("SELECT 1 FROM products WHERE name = ?", "inversion"), 600)
        listener = "mosquitto_sub", "-p", rig.broker.port, "-t", topic, "-F", "%U %p"
        with log.open("w") as output:
            async with process(*listener, stdout=output):
                await asyncio.sleep(1)
                since_s, ((before,),) = time.time(), rig.sql("SELECT max(id) FROM readings")
                async with start_job(job, rig, years, given.k7):
                    await asyncio.sleep(given.seconds + 5)
        growing.cancel()
        await rig.stop()
        count, heard_s = first_heard(log, since_s)
        delays = delays_s(rig, heard_s, since_s, since_s + given.seconds)
        owed = sum(since_s <= each <= since_s + given.seconds for each in written_s)
        delays[FROM_FILE] += [np.inf] * (owed - len(delays[FROM_FILE]))
        ((after,),) = rig.sql("SELECT max(id) FROM readings")
    print(f"{job}: {after - before} readings stored and {count} products published meanwhile")
    for name, each in sorted(delays.items()):
        print(f"  {name}: median {np.median(each):.2f} s, worst {max(each):.2f} s, of {len(each)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "jobs", nargs="*", default=["nothing", "import", "reprocess", "withdraw", "folder", "table"]
    )
    parser.add_argument("--k7", type=Path)
    parser.add_argument("--seconds", type=float, default=120)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as files:
        years = write_years(Path(files))
        write_long_table(Path(files))
        for job in dict.fromkeys([*given.jobs, *["cimel"] * bool(given.k7)]):
            with tempfile.TemporaryDirectory() as scratch:
                asyncio.run(measure(job, Path(scratch), years, given))


main()
