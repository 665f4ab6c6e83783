"""A thousand readings a second while inversions run, on real time, ptys and Mosquitto.

PYTHONPATH=tests python benchmarks/unattended/load.py [SECONDS]
"""

import asyncio
import gc
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from aureole.cli.lifetime import StopSignals, log_to_stderr
from aureole.configuration import load_configuration
from aureole.daemon import serve
from aureole.mqtt.operator_client import connect
from aureole_drivers.clock import Clock

SENSORS, INTERVAL_S = 26, 0.025
TICK_S = 0.005


async def daemon_with_lag_meter(config):
    """The daemon, with one more task, which notes how late each of its own sleeps ends."""
    log_to_stderr()
    lags = []

    async def meter():
        while True:
            due = time.monotonic() + TICK_S
            await asyncio.sleep(TICK_S)
            lags.append((due, time.monotonic() - due))

    task = asyncio.create_task(meter())
    await serve(load_configuration(config), Clock(), StopSignals().asked)
    task.cancel()
    np.save(config.with_name("lags.npy"), lags)


def archive_of_scans(folder):
    """A followed folder's settings, and a day of scans for each of many years to put in it."""
    from aureole.simulation.demo import TSUKUBA
    from aureole.simulation.sky import SimulatedSky
    from support.simulated_scans import FIRST_NOON_S, write_ins_para, write_scans

    starts_s = [round(FIRST_NOON_S) + s for s in range(-3 * 3600, 3 * 3600, 300)]
    day = write_scans(folder / "day", SimulatedSky(*TSUKUBA), starts_s, np.random.default_rng(1))
    (folder / "scans").mkdir()
    files = {
        folder / f"scans/{year:02}040100.dat": day.read_text().replace("26/04/", f"{year:02}/04/")
        for year in range(26)
    }
    ins_para = str(write_ins_para(folder / "ins.para"))
    return {"type": "prede-folder", "folder": "scans", "ins_para": ins_para}, files


async def time_the_floor(folder, broker, floor_s):
    """Each second, one durable commit and one message that comes back through the broker."""
    store = sqlite3.connect(folder / "floor.db", isolation_level=None, check_same_thread=False)
    with closing(store):
        store.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE rows (data)"
        )
        async with connect(broker) as client:
            await client.subscribe("floor", qos=1)
            while True:
                await asyncio.sleep(1)
                began = time.monotonic()
                await asyncio.to_thread(store.execute, "INSERT INTO rows VALUES (?)", ["x" * 600])
                await client.publish("floor", "x" * 600, qos=1)
                await anext(client.messages)
                floor_s.append(time.monotonic() - began)


async def measure(folder, duration_s):
    from support.daemon import QUICK_POM, daemon_rig
    from support.station import until

    scans = [{"sequence": name, "interval_s": 1} for name in ("sun", "almucantar")]
    sensor = {"type": "pyranometer", "interval_s": INTERVAL_S}
    sensors = {f"sensor{number}": sensor for number in range(SENSORS)}
    scanner = QUICK_POM | {"model": "POM-02", "schedule": scans}
    instruments = {"pom": QUICK_POM, "scanner": scanner, **sensors}
    follower, files = archive_of_scans(folder)
    years = len(files)
    async with daemon_rig(folder, instruments, unsimulated={"archive": follower}) as rig:

        def sent():
            return sum(rig.bench.ports[name].device.readings_sent for name in sensors)

        await rig.start(program=(__file__, "--daemon"))
        await until(lambda: rig.products("inversion"), 600)
        gc.disable()  # here only: searching all that it has heard would stall the simulators
        first, started, seen = sent(), time.monotonic(), len(rig.heard)
        heard_s, floor_s = {}, []
        floor = asyncio.create_task(time_the_floor(folder, rig.broker, floor_s))
        inversions = -len(rig.products("inversion"))
        while time.monotonic() - started < duration_s:
            await asyncio.sleep(0.005)
            if len(files) > years * (1 - (time.monotonic() - started) / duration_s) and files:
                path, text = files.popitem()
                path.write_text(text)
            new, seen = rig.heard[seen:], len(rig.heard)
            level1 = [m for topic, m in new if topic.endswith("/pom/aod") and m["level"] == 1]
            heard_s |= dict.fromkeys((message["reading"] for message in level1), time.time())
        floor.cancel()
        ended, during = time.monotonic(), sent() - first
        inversions += len(rig.products("inversion"))
        for name in sensors:  # so that no reply is on the wire when the daemon stops
            rig.bench.ports[name].device.feed = lambda _: []
        await asyncio.sleep(1)
        await rig.stop()
        ((stored,),) = rig.sql("SELECT count(*) FROM readings WHERE kind = 'irradiance'")
        total = sent()
        suns = rig.sql("SELECT id, time_s, received_s FROM readings WHERE kind = 'sun'")

    when, lag_s = np.load(folder / "lags.npy").T
    lag_ms = 1000 * lag_s[(when > started) & (when < ended)]
    print(f"{during / (ended - started):.0f} readings a second for {ended - started:.0f} s")
    print(f"{total} sent, {stored} stored; {inversions} inversions meanwhile")
    print(f"event-loop lag: p99 {np.percentile(lag_ms, 99):.1f} ms, worst {lag_ms.max():.0f} ms")
    # A reading's time is the middle of its filters, and it reaches the daemon after the last.
    latency_s = np.array(
        [heard_s[at] - np.array(times_s) for at, *times_s in suns if at in heard_s]
    )
    for name, each in {
        "from a reading's time to its AOD at a subscriber": latency_s[:, 0],
        "from its arrival": latency_s[:, 1],
        "the floor, one commit and one publish": floor_s,
    }.items():
        p50, p99 = np.percentile(each, [50, 99])
        print(f"{name}: median {p50:.3f} s, p99 {p99:.3f} s, of {len(each)}")


if sys.argv[1:2] == ["--daemon"]:
    asyncio.run(daemon_with_lag_meter(Path(sys.argv[-1])))
else:
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(measure(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 600))
