"""CPU, memory and writes of the demo's instruments on real time, by night and by day.

PYTHONPATH=tests python benchmarks/unattended/idle.py [SECONDS]

The default of half an hour holds a whole number of each scan.
"""

import asyncio
import sys
import tempfile
from pathlib import Path

import psutil

from aureole.simulation.bench import simulators
from aureole.times import DAY_S
from support.daemon import daemon_rig

WARM_UP_S = 400  # until screening windows close, and so every kind of product flows


def used(processes):
    cpu_s = sum(sum(process.cpu_times()[:2]) for process in processes)
    return cpu_s, sum(process.io_counters().write_bytes for process in processes)


def data_bytes(rig):
    """The JSON of all readings and products, which is the least that could be written."""
    query = "SELECT total(length(data)) FROM {}"
    return sum(rig.sql(query.format(table))[0][0] for table in ("readings", "products"))


async def measure(folder, night, duration_s):
    folder.mkdir()
    instruments = {name: {"type": name} for name, each in simulators().items() if each.in_demo}
    async with daemon_rig(folder, instruments, night=night) as rig:
        await rig.start()
        await asyncio.sleep(WARM_UP_S)
        processes = [psutil.Process(pid) for pid in (rig.process.pid, *rig.children())]
        cpu_s, written = used(processes)
        data = data_bytes(rig)
        await asyncio.sleep(duration_s)
        later_cpu_s, later_written = used(processes)
        data = data_bytes(rig) - data
        memory = sum(process.memory_info().rss for process in processes)
    print(
        f"{'night' if night else 'day'}: "
        f"CPU {100 * (later_cpu_s - cpu_s) / duration_s:.1f} % of a core, "
        f"{memory / 1e6:.0f} MB in {len(processes)} processes, "
        f"writing at {(later_written - written) / duration_s * DAY_S / 1e6:.0f} MB a day, "
        f"for {data / duration_s * DAY_S / 1e6:.1f} MB of data"
    )


async def both(folder, duration_s):
    await asyncio.gather(*(measure(folder / str(n), n, duration_s) for n in (True, False)))


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(both(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 1800))
