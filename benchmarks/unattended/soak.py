"""Thirty simulated days of the demo's instruments and weather, with faults at random.

PYTHONPATH=tests python benchmarks/unattended/soak.py [DAYS]

Every instrument keeps its default schedule. The simulators and the embedded broker share the
daemon's process, and count in its memory. A new process would hide a leak, so workers are killed
only on the first day. "Others" are the backlog's lane and any other child.
"""

import asyncio
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from aureole.simulation.bench import simulators
from aureole.simulation.demo import demo_sky
from aureole.store import writer
from aureole_drivers.simulator import Fault
from support.station import MORNING_S, simulated_station

HOUR_S = 3600
FAULTS_AN_HOUR = 0.25
KILLS_AN_HOUR = 0.25
# These make nine exchanges in ten, and an exchange takes much longer on a pty.
ON_TCP = ("pom", "psr")
# In real time. Each commit sets every processor going, which would take most of the computer.
writer.BATCH_S = 3.0
writer._HURRY_EVERY_S = 3600
COLUMNS = ("daemon MB", "quick MB", "heavy MB", "others MB", "WAL MB", "open files")


async def disturb_a_port(run, chance):
    """One fault, for up to some minutes. Returns its name."""
    fault, port = chance.choice(list(Fault)), chance.choice(list(run.bench.ports.values()))
    port.late_s = 0.3
    await port.set_fault(fault)
    await run.clock.sleep(chance.uniform(10, 180))
    await port.set_fault(None)
    return str(fault)


def kill_a_worker(run, chance):
    """Returns whether there was one to kill."""
    if pids := [worker.lane.pid for worker in run.station.workers if worker.lane.pid]:
        with suppress(ProcessLookupError):
            os.kill(chance.choice(pids), signal.SIGKILL)
            return True
    return False


def measure(run, store):
    """The figures of `COLUMNS`, as they are now. Memory is resident memory."""
    me, children = psutil.Process(), Counter()
    for child in me.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            children[child.pid] = child.memory_info().rss
    quick, heavy = (children.pop(worker.lane.pid, 0) for worker in run.station.workers[:2])
    wal = store.with_name(store.name + "-wal").stat().st_size
    sizes = me.memory_info().rss, quick, heavy, children.total(), wal
    return [*(size / 1e6 for size in sizes), me.num_fds()]


async def catch_up(run):
    """Stops the clock until the workers have no backlog, however long a busy machine takes."""
    with run.clock.hold():
        await run.station.shared.writer.flush()
        while any((await run.station.status())["backlog"].values()):
            await asyncio.sleep(0.5)
        await run.settle()


async def soak(folder, days):
    chance, faults, killed = random.Random(1), Counter(), 0
    instruments = {
        name: {"type": name, "timeout_s": 0.2}
        for name, each in simulators().items()
        if each.in_demo
    }
    store, started = folder / "aureole.db", time.monotonic()
    async with simulated_station(
        folder, instruments, sky=demo_sky(MORNING_S), subscribe=False, on_tcp=ON_TCP
    ) as run:
        print("Up to the open files, each figure is the largest of the day's 24 hourly ones.")
        print("day", *COLUMNS, "store MB", "faults", "killed", "real s", sep="  ")
        for day in range(days):
            hourly = []
            for hour in range(24):
                if chance.random() < FAULTS_AN_HOUR:
                    faults[await disturb_a_port(run, chance)] += 1
                if day == 0 and chance.random() < KILLS_AN_HOUR:
                    killed += kill_a_worker(run, chance)
                await run.clock.sleep(MORNING_S + (24 * day + hour + 1) * HOUR_S - run.clock.now())
                if hour == 23:
                    await catch_up(run)
                hourly.append(measure(run, store))
            largest = map(max, zip(*hourly, strict=True))
            print(
                f"{day + 1:3}",
                *(f"{each:{len(name)}.1f}" for name, each in zip(COLUMNS, largest, strict=True)),
                f"{store.stat().st_size / 1e6:8.0f}  {faults.total():6}  {killed:6}",
                f"{time.monotonic() - started:6.0f}",
                sep="  ",
                flush=True,
            )
        archive = run.station.shared.archive
        print("faults:", dict(faults))
        print(
            "readings:", archive.last_reading_id(), "set aside:", len(archive.events("set_aside"))
        )
        print("at the end:", {name: run.state(name)[0].value for name in instruments})


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(soak(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 30))
