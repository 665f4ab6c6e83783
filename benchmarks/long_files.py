"""Users' files of any length. Each function gives lines without end, and `write` cuts them off."""

import binascii
import math
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from aureole.science.geometry import air_mass, sun_position
from support.reference import SKY_SIMULATED

START = datetime(2000, 1, 1, tzinfo=UTC)
LATITUDE, LONGITUDE = 36.056, 140.125
NM = np.array([340, 380, 400, 500, 675, 870, 1020])
V0 = np.array([1.9e-5, 6.2e-5, 1.35e-4, 2.9e-4, 3.6e-4, 2.45e-4, 1.7e-4])  # as in its ins.para


def write(path: Path, lines, mib: float) -> None:
    left = mib * 2**20
    with path.open("w") as file:
        for line in lines:
            if (left := left - len(line) - 1) < 0:
                break
            file.write(line + "\n")


def every(step_s):
    return (START + timedelta(seconds=at) for at in count(0, step_s))


def by_day(step_s):
    """Times at which the sun is up, each with its air mass."""
    for day_s in count(START.timestamp(), 86_400):
        time_s = day_s + np.arange(0, 86_400, step_s)
        mass = air_mass(sun_position(time_s, LATITUDE, LONGITUDE).apparent_zenith_deg)
        for at_s, each in zip(time_s[mass < 7], mass[mass < 7], strict=True):
            yield datetime.fromtimestamp(at_s, UTC), each


def iso(time):
    return f"{time.isoformat()[:19]}Z"


def irradiance(step_s=10):
    yield "time,ghi"
    for at, time in enumerate(every(step_s)):
        from_noon = math.tau * (time.timestamp() / 86_400 + LONGITUDE / 360 - 0.5)
        yield f"{iso(time)},{max(600 * math.cos(from_noon), 0) + at % 7 / 10:.1f}"


def direct_sun():
    yield "time," + ",".join(map(str, NM))
    depth, noise = 0.1 * (NM / 500) ** -1.3 + 0.143 * (NM / 500) ** -4.05, np.random.default_rng(0)
    for time, mass in by_day(60):
        signal = V0 * np.exp(noise.normal(-mass * depth, 0.002))
        yield iso(time) + "".join(f",{each:.4e}" for each in signal)


def prede_scans():
    """One simulated almucantar, again at the same hour on the days around its own."""
    header, channels, block, *rows = (SKY_SIMULATED / "24040100.dat").read_text().splitlines()
    yield from (header, channels)
    for day in (time for time in every(86_400) if 3 <= time.month <= 9):
        yield "\n".join([block.replace("24/04/01", f"{day:%Y/%m/%d}"), *rows])


def aod_table():
    yield "time,380,440,500,675,870"
    for at, (time, _) in enumerate(by_day(60)):
        yield iso(time) + "".join(
            f",{(1 + at % 9) * aod:.4f}" for aod in (0.1, 0.085, 0.07, 0.05, 0.04)
        )


def aeronet(sample: Path, lines_above: int, rows_at_once: int = 1):
    """A real file's first rows, again every three minutes or, for a scan, on each day."""
    lines = sample.read_text().splitlines()
    yield from lines[:lines_above]
    rows = lines[lines_above : lines_above + rows_at_once]
    if rows_at_once == 1:
        yield from (f"{time:%d:%m:%Y,%H:%M:%S}{rows[0][19:]}" for time, _ in by_day(180))
    for day in every(86_400):
        yield "\n".join(f"{day:%d:%m:%Y}{row[10:]}" for row in rows)


def dobson():
    yield "set,time,pair,n"
    for number, (time, mass) in enumerate(by_day(600)):
        for minute, (pair, n) in enumerate((("C", 36), ("D", 21), ("A", 64))):
            yield f"{number},{iso(time + timedelta(minutes=minute))},{pair},{n * mass:.1f}"


def umkehr(sample: Path):
    row = sample.read_text().splitlines()[1]
    for at, day in enumerate(every(86_400)):
        yield f"{row[:2]}{at // 36_500:03} {day:%d%m%y}{row[12:]}"


def polarised():
    yield "time,polariser_deg,443,670,865"
    for time in every(60):
        for angle, signal in ((0, 1.3), (60, 0.85), (120, 0.85)):
            yield f"{iso(time)},{angle},{signal},{2 * signal},{3 * signal:.2f}"


def spins():
    yield "time,latitude,longitude,altitude_m,heading_deg,sector,255,290"
    for time in every(60):
        yield from (f"{iso(time)},30,135,600000,90,{sector},44,21" for sector in range(8))


def flight():
    yield "time,latitude,longitude,altitude_m,525,600,870,1020"
    yield from (f"{iso(time)},39.16,141.82,26800,39668,43077,37264,29442" for time in every(1))


def microtops(sample: Path):
    *head, row = sample.read_text().splitlines()[:3]
    yield from head
    serial, _, _, rest = row.split(",", 3)
    yield from (f"{serial},{time:%m/%d/%Y,%H:%M:%S},{rest}" for time, _ in by_day(60))


def cimel_text(sample: Path):
    header, row = sample.read_text().splitlines()[:2]
    yield header
    yield from (f"{time:%d/%m/%Y,%H:%M:%S}{row[19:]}" for time, _ in by_day(180))


def ukhas():
    for number, time in enumerate(every(1)):
        body = f"B1,{number},{time:%H:%M:%S},39.16000,141.82000,{1000 + number % 9000}"
        yield f"$${body}*{binascii.crc_hqx(body.encode(), 0xFFFF):04X}"
