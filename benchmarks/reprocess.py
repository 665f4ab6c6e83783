"""Times `aureole reprocess --product aod` (levels 1 and 1.5) on a store from station_years.py.

python benchmarks/reprocess.py [--years N] [--sensors] [--jobs N]

The first pass makes the products. The second follows a new calibration, so that each product gets
a new version. After each pass comes its floor: SQLite alone storing as many rows of 600 bytes. The
benchmark needs 2 GB of free disk for each year.
"""

import argparse
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from station_years import NM, START, V0, build_station

_ROWS_A_COMMIT = 2000


def floor_s(count: int) -> float:
    """The CPU time to store rows of 600 bytes, indexed by time and as durably as the store does."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(sqlite3.connect(Path(folder) / "floor.db")) as connection,
    ):
        connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE products (id INTEGER PRIMARY KEY, time_s FLOAT, data TEXT);"
            "CREATE INDEX products_by_time ON products (time_s);"
        )
        data, began_s = "x" * 600, time.process_time()
        for start in range(0, count, _ROWS_A_COMMIT):
            rows = [(60.0 * at, data) for at in range(start, min(start + _ROWS_A_COMMIT, count))]
            with connection:
                connection.executemany("INSERT INTO products (time_s, data) VALUES (?, ?)", rows)
        return time.process_time() - began_s


def aureole(name: str, *arguments: object) -> None:
    command = [sys.executable, "-m", "aureole", *map(str, arguments), "--json"]
    began_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        rows = [json.loads(line) for line in process.stdout or ()]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name} failed")
    if "readings" in rows[0]:
        elapsed_s, cpu_s = time.monotonic() - began_s, usage.ru_utime + usage.ru_stime
        stored = sum(row["changed"] for row in rows)
        least_s = floor_s(stored)
        print(
            f"{name}: {rows[0]['readings']} readings, {stored} products stored;"
            f" {elapsed_s:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB, {cpu_s:.1f} s of CPU,"
            f" {cpu_s / least_s:.1f} times the floor of {least_s:.2f} s",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=1)
    parser.add_argument("--sensors", action="store_true")
    parser.add_argument("--jobs", type=int, default=1, help="memory is then the largest process's")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        config = build_station(Path(folder), round(365 * given.years), sensors=given.sensors)
        reprocess = ("reprocess", "-c", config, "--product", "aod", "--jobs", given.jobs)
        aureole("first pass", *reprocess)
        values = [f"{nm:g}={1.01 * v0:g}" for nm, v0 in zip(NM, V0, strict=True)]
        signed = ("--reason", "timing", "--author", "benchmark")
        aureole("set", "calibration", "set", "v0", *values, "--time", START, *signed, "-c", config)
        aureole("new calibration", *reprocess)


if __name__ == "__main__":
    main()
