"""Builds the store of a station that has run for years, for other benchmarks to work on.

python benchmarks/station_years.py FOLDER [--years N] [--sensors]

A POM-02 at Tsukuba reads 11 channels each minute that the sun is up. With --sensors, a pyranometer
reads every 10 s and a weather transmitter every minute, day and night. The sky is a rough model
with cloud a third of the time: good for timing, and for nothing else. No products are made;
`aureole reprocess -c FOLDER/station.toml` makes them.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tomli_w

from aureole.configuration import load_configuration
from aureole.jsontext import dumps
from aureole.processing.steps import BOOKMARKS, bookmark_name
from aureole.science.gases import rayleigh_optical_depth
from aureole.science.geometry import air_mass, sun_position
from aureole.store.archive import Archive
from aureole.store.changes import set_bookmark
from aureole.store.database import Database, open_database
from aureole.times import DAY_S, parse_time

START = "2015-01-01"
SITE = {"latitude": 36.056, "longitude": 140.125, "altitude_m": 25.0}
NM = np.array([340, 380, 400, 500, 675, 870, 940, 1020, 1225, 1627, 2200.0])
V0 = np.array([0.19, 0.62, 1.35, 2.9, 3.6, 2.45, 2.3, 1.7, 1.0, 1.4, 0.7]) * 1e-4

_Row = tuple[float, str, str, str]  # time, instrument, kind and data
_INSERT = (
    "INSERT INTO readings (time_s, received_s, instrument, kind, data, clock)"
    " VALUES (?1, ?1, ?2, ?3, ?4, 'simulated')"
)


def build_station(folder: Path, days: int, *, sensors: bool = False) -> Path:
    """Returns the configuration's path. A daemon started on the store finds no backlog."""
    folder.mkdir(parents=True, exist_ok=True)
    config = folder / "station.toml"
    config.write_text(tomli_w.dumps(_tables(sensors)))
    configuration = load_configuration(config)
    if (store := configuration.settings.store.path).exists():
        raise SystemExit(f"{store} exists already")
    with open_database(store, create=True) as database:
        add_days(database, days, sensors=sensors)
        last_id = Archive(database).last_reading_id()
        with database.write() as connection:
            for processor in configuration.processors():
                set_bookmark(connection, BOOKMARKS + bookmark_name(processor), last_id)
    return config


def add_days(database: Database, days: int, *, sensors: bool = False) -> None:
    for day in range(days):
        with database.write() as connection:
            connection.exec_driver_sql(_INSERT, sorted(_day(day, sensors)))


def _tables(sensors: bool) -> dict[str, object]:
    v0 = {f"{nm:g}": value for nm, value in zip(NM, V0.tolist(), strict=True)}
    pom = {"type": "prede-folder", "folder": ".", "calibrations": [{"date": START, "v0": v0}]}
    instruments: dict[str, object] = {"pom": pom}
    if sensors:
        instruments["pyranometer"] = {
            "type": "pyranometer",
            "model": "kipp-zonen-smp",
            "port": "/dev/aureole-absent-1",
        }
        instruments["wxt"] = {"type": "wxt", "port": "/dev/aureole-absent-2"}
    return {"station": {"name": "years", **SITE}, "instruments": instruments}


def _day(day: int, sensors: bool) -> Iterator[_Row]:
    random = np.random.default_rng(day)
    time_s = parse_time(START) + day * DAY_S + np.arange(0, DAY_S, 60.0)
    sun = sun_position(time_s, *SITE.values())
    up = sun.apparent_zenith_deg < 90
    mass = air_mass(np.where(up, sun.apparent_zenith_deg, 90))
    cloud = np.repeat(random.random(48) < 1 / 3, 30) * random.uniform(0.1, 3, time_s.size)
    aod = random.lognormal(np.log(0.18), 0.5) * (NM / 500) ** -random.uniform(0.8, 1.5)
    depth = mass[:, None] * (rayleigh_optical_depth(NM, 1010.0) + aod + cloud[:, None])
    depth += 0.6 * (1.5 * mass[:, None]) ** 0.55 * (NM == 940)
    signal = V0 * np.exp(-depth) / sun.distance_au[:, None] ** 2
    signal *= random.normal(1, 5e-4, signal.shape)
    ranges = np.clip(np.log10(2.5e-3 / signal), 0, 6).astype(int)
    step = 2.5e-3 / 10.0**ranges / 2**16
    counts = np.round(signal / step).astype(int) + 20
    columns = {
        "signal": counts * step,
        "dark": 20 * step,
        "counts": counts,
        "range": ranges,
        "azimuth_deg": sun.azimuth_deg.round(3),
        "elevation_deg": (90 - sun.apparent_zenith_deg).round(3),
        "detector_c": random.normal(20, 0.1, time_s.size).round(2),
        "pointing_error_deg": random.uniform(0, 0.02, time_s.size).round(4),
    }
    wavelength_nm = NM.tolist()
    for when_s, *values in zip(*(c[up].tolist() for c in (time_s, *columns.values())), strict=True):
        data = {"wavelength_nm": wavelength_nm, **dict(zip(columns, values, strict=True))}
        yield when_s, "pom", "sun", dumps(data)
    if sensors:
        ghi = up * 1100 / mass * 0.95 ** (mass - 1) / sun.distance_au**2 / (1 + cloud)
        for when_s, value in zip(time_s.tolist(), ghi.round(1).tolist(), strict=True):
            text = dumps({"ghi_w_m2": value})
            yield from ((when_s + s, "pyranometer", "irradiance", text) for s in range(5, 60, 10))
            yield when_s, "wxt", "weather", dumps({"pressure_hpa": 1010.0, "temperature_c": 15.0})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=float, default=1)
    parser.add_argument("--sensors", action="store_true")
    given = parser.parse_args()
    print(build_station(given.folder, round(365 * given.years), sensors=given.sensors))
