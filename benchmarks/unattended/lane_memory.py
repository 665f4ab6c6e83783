"""The quick lane's resident memory through a photometer's year, which is too long for the soak.

PYTHONPATH=benchmarks python benchmarks/unattended/lane_memory.py [DAYS [POOL_DAYS]]

A real lane takes the readings of station_years.py, three hours at a time. There is no daemon.
"""

import asyncio
import math
import sys
import tempfile
from pathlib import Path

import psutil
from station_years import START, build_station

from aureole.configuration import load_configuration
from aureole.operator.declaring import declare
from aureole.processing.lane import Lane
from aureole.processing.progress import Progress
from aureole.processing.turns import Turn
from aureole.store.archive import Archive
from aureole.store.database import open_database
from aureole.times import DAY_S, parse_time

STEPS_A_DAY = 8
DAYS_A_LINE = 10


async def work_until(now_s, lane, database, processors):
    archive = Archive(database)
    coming = archive.readings("pom", "sun", now_s, math.inf, limit=1)
    last_id = coming[0].id - 1 if coming else archive.last_reading_id()
    for progress in processors:
        while progress.has_work(last_id, now_s):
            turn = Turn(progress.processor, progress.ahead(last_id), progress.limit, now_s, now_s)
            result = await lane.take(turn)
            with database.write() as connection:
                progress.store(connection, result, now_s)
            progress.advance(result, now_s)


async def measure(folder, days=365, pool_days=30):
    config = build_station(folder, days)
    with config.open("a") as file:
        file.write(f"\n[instruments.pom.self_calibration]\npool_days = {pool_days}\n")
    configuration = load_configuration(config)
    store, start_s = configuration.settings.store.path, parse_time(START)
    processors = [Progress(each, 0) for each in configuration.processors() if not each.heavy]
    lane = Lane(store, timeout_s=120, niceness=0)
    with open_database(store) as database:
        with database.write() as connection:
            declare(connection, configuration, start_s)
        for step in range(1, days * STEPS_A_DAY + 1):
            await work_until(start_s + step * DAY_S / STEPS_A_DAY, lane, database, processors)
            if step % (DAYS_A_LINE * STEPS_A_DAY) == 0:
                resident = psutil.Process(lane.pid).memory_info().rss
                print(f"day {step // STEPS_A_DAY}: {resident / 1e6:.1f} MB", flush=True)
    await lane.close()


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(measure(Path(scratch), *map(int, sys.argv[1:])))
