"""Two simulated months: one in which each source fails in turn, and one without a fault.

PYTHONPATH=tests python benchmarks/unattended/silence.py [faults] [faultless]

Readings come every 10 or 15 minutes, and the balloon is between flights.
It exits with 1 if an alert is missing, late or false.
"""

import asyncio
import itertools
import sys
import tempfile
from pathlib import Path

from aureole.processing import worker
from aureole.silence import watch
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Cloud, SimulatedSky
from aureole.store import writer
from aureole.times import DAY_S, iso, parse_time
from support.outages import FAULTS, SOURCES, station_with_outages
from support.station import MORNING_S

HOUR_S = 3600
NY_ALESUND = (78.92, 11.93, 8.0)


async def month_of_faults(folder):
    """Each fault lasts a day. They begin 46.5 hours apart, and so at all times of day."""
    plan = list(itertools.product(FAULTS, [name for name in SOURCES if name != "balloon"]))
    good = True
    async with station_with_outages(folder, SOURCES, SimulatedSky(*TSUKUBA), MORNING_S) as outages:
        print("source       fault    local start  alerts  daylight h  alert")
        for number, (fault, source) in enumerate(plan):
            start_s = MORNING_S + (8 + 46.5 * number) * HOUR_S
            await outages.until(start_s)
            outages.set_fault(source, fault)
            await outages.until(start_s + DAY_S)
            outages.set_fault(source, None)
            raised = outages.raised(start_s)
            hours = outages.daylight_s(start_s, raised[0].time_s) / HOUR_S if raised else 99
            good &= [each.source for each in raised] == [source] and hours <= 3
            texts = " | ".join(f"{each.source}: {each.message[:70]}" for each in raised)
            local = iso(start_s + 9 * HOUR_S)[11:16]
            print(f"{source:12} {fault:8} {local:11}  {len(raised):6}  {hours:10.1f}  {texts}")
        await outages.until(MORNING_S + 30 * DAY_S)
        print(f"{len(outages.raised())} alerts for {len(plan)} faults; active: {outages.active()}")
        return good and len(outages.raised()) == len(plan) and not outages.active()


async def faultless_days(folder, site, start_s, days):
    """In each five days: a shower, 30 hours of rain, and a dry day without any sun."""
    end_s, clouds = start_s + days * DAY_S, []
    for first_s in range(int(start_s), int(end_s), int(5 * DAY_S)):
        for begin_h, end_h, rain in ((2, 4, 8.0), (22, 52, 2.0), (68, 92, 0.0)):
            period = first_s + begin_h * HOUR_S, first_s + end_h * HOUR_S
            clouds.append(Cloud(*period, optical_depth=30.0, rain_mm_per_h=rain))
    folder.mkdir()
    sky = SimulatedSky(*site, clouds=clouds)
    async with station_with_outages(folder, SOURCES, sky, start_s) as outages:
        await outages.until(end_s)
        readings = outages.station.shared.archive.last_reading_id()
        daylight_h = outages.daylight_s(start_s, end_s) / HOUR_S
        print(f"{days} days at {site[0]} N, {daylight_h:.0f} h of daylight, {readings} readings:")
        print(f"{len(outages.raised())} alerts", *outages.raised(), sep="\n")
        return not outages.raised()


async def faultless_month(folder):
    """No site has both high sun and polar night in one month, so this one is spent at two."""
    wet = await faultless_days(folder / "wet", TSUKUBA, MORNING_S, 23)
    return await faultless_days(folder / "dark", NY_ALESUND, parse_time("2026-12-01"), 7) and wet


async def rest(self, timeout_s, after=None):
    await asyncio.sleep(timeout_s)


# To be cheap, it commits once a day, wakes the worker seldom, and looks at products hourly.
writer.BATCH_S, writer.Writer.next_commit, worker._POLL_S = 3600, rest, 0.5
writer._HURRY_EVERY_S = 3600
watch._STEPS_A_LOOK = 30

MONTHS = {"faults": month_of_faults, "faultless": faultless_month}
passed = []
for name in sys.argv[1:] or MONTHS:
    with tempfile.TemporaryDirectory() as scratch:
        passed.append(asyncio.run(MONTHS[name](Path(scratch))))
sys.exit(not all(passed))
