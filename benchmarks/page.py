"""The station page on a ten-year store.

PYTHONPATH=tests python benchmarks/page.py [--years N] [--dir D]

Builds the store (2,880 products and two calibrations a day; 2.5 GB for ten years), then times each
request, the event loop's lag while four clients ask without pause, and the page in Chromium.
"""

import argparse
import asyncio
import math
import random
import tempfile
import time
import urllib.request
from pathlib import Path
from statistics import median

from aureole.instruments.photometer.spectral_calibration import V0, spectral_calibration
from aureole.store.calibrations import add_calibration
from aureole.store.records import CalibrationStatus, Decision, Product
from aureole.times import DAY_S, iso
from support.browser import visit
from support.page import NOON_S, idle_station
from support.store import add_products

CHANNELS_NM = [340, 380, 400, 500, 675, 870, 1020, 1627, 2200]
COPY_A_DAY = """
    INSERT INTO products (instrument, name, level, time_s, key, version, superseded,
                          provenance_id, data)
    SELECT instrument, name, level, time_s - ?, key, version, superseded, provenance_id, data
    FROM products WHERE id <= 2880
"""


def one_day(rng):
    aod, cloud = [], []
    for minute in range(-720, 720):
        time_s, sun = NOON_S - 1200 + 60 * minute, max(0, math.cos(minute * math.pi / 720))
        nci = round(rng.gauss(0.9, 0.01), 4) if sun else None
        data = {"ghi_w_m2": round(900 * sun, 2), "nci": nci, "clear": True, "flags": []}
        cloud.append(Product("cloud", 1.0, time_s, data, {}))
        if -360 <= minute < 360:
            values = [round(rng.gauss(0.2, 0.004) * (nm / 500) ** -1.2, 5) for nm in CHANNELS_NM]
            data = {"wavelength_nm": CHANNELS_NM, "aod": values, "aod_uncertainty": [0.0071] * 9}
            data |= {"angstrom": 1.2, "flags": [], "reading": 1000 + minute}
            aod.append(Product("aod", 1.0, time_s, data, {}))
            aod.append(Product("aod", 1.5, time_s, data | {"accepted": True}, {}))
    return {"pom": aod, "pyranometer": cloud}


def fill(database, days):
    rng = random.Random(1)
    with database.write() as connection:
        for instrument, products in one_day(rng).items():
            add_products(connection, instrument, products, publish=False)
    for day in reversed(range(1, days)):
        with database.write() as connection:
            connection.exec_driver_sql(COPY_A_DAY, (day * DAY_S,))
            for half in (0, 0.25):
                v0 = {nm: rng.gauss(1 + day * 4e-3 / nm, 0.003) for nm in CHANNELS_NM}
                entry = spectral_calibration(V0, NOON_S - (day + half) * DAY_S, v0, "langley")
                status = CalibrationStatus("proposed" if half or day % 90 else "accepted")
                add_calibration(connection, "pom", entry, Decision(status, 0, "benchmark"))


def fetch(url):
    """Milliseconds, and bytes on the wire."""
    start = time.perf_counter()
    request = urllib.request.Request(url, headers={"Accept-Encoding": "gzip"})
    with urllib.request.urlopen(request) as response:
        size = len(response.read())
    return 1000 * (time.perf_counter() - start), size


async def lag_during(work):
    task, lags_ms = asyncio.ensure_future(work), []
    while not task.done():
        start = time.perf_counter()
        await asyncio.sleep(0.005)
        lags_ms.append(1000 * (time.perf_counter() - start) - 5)
    await task
    lags_ms.sort()
    return f"99th percentile {lags_ms[len(lags_ms) * 99 // 100]:.1f} ms, worst {lags_ms[-1]:.1f} ms"


async def measure(url, days):
    date = iso(NOON_S - days // 2 * DAY_S)[:10]
    aod = "instrument=pom&product=aod&level=1&fields=reading,wavelength_nm,aod,angstrom"
    urls = {
        "status": f"{url}api/status",
        "metrics": f"{url}metrics",
        "a day's index": f"{url}page/day?date={date}",
        "a day's AOD": f"{url}page/rows?date={date}&{aod}",
        "1000 products": f"{url}api/query?instrument=pom&product=aod&start={date}&limit=1000",
        "calibrations": f"{url}page/calibrations",
    }
    for name, each in urls.items():
        cpu_s = time.process_time()
        runs = [await asyncio.to_thread(fetch, each) for _ in range(20)]
        cpu_ms = 1000 * (time.process_time() - cpu_s) / len(runs)
        took_ms = median(ms for ms, _ in runs)
        print(f"{name:14} {took_ms:6.1f} ms ({cpu_ms:5.1f} of CPU) {runs[0][1] / 1000:7.1f} kB")

    def client():
        for each in 10 * list(urls.values()):
            fetch(each)

    print("loop lag, idle:", await lag_during(asyncio.sleep(3)))
    clients = asyncio.gather(*(asyncio.to_thread(client) for _ in range(4)))
    print("loop lag, four clients:", await lag_during(clients))

    async with visit(url) as seen:
        await seen.panel("Calibration").locator(".mark").first.wait_for(state="attached")
        drawn_ms = await seen.page.evaluate("performance.now()")
        print(f"all panels drawn in Chromium: {drawn_ms:.0f} ms")
        cpu_s = time.process_time()
        await asyncio.sleep(12)
        print(f"CPU with the page open: {100 * (time.process_time() - cpu_s) / 12:.2f} %")


async def main(folder, days):
    async with idle_station(folder) as idle:
        if idle.station.shared.archive.latest_product("pom", "aod", 1) is None:
            fill(idle.database, days)
        print(f"store: {(folder / 'aureole.db').stat().st_size / 1e9:.2f} GB")
        await measure(idle.settings.url, days)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--dir", type=Path, help="an existing folder, to keep the store for reruns")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main((options.dir or Path(scratch)).absolute(), round(options.years * 365.25)))
