"""A station's store with made-up products, and exports of it."""

import csv
import tomllib
from pathlib import Path

import tomli_w

from aureole.configuration import load_configuration
from aureole.export.plan import plan_export
from aureole.export.run import run_export
from aureole.export.source import Period
from aureole.settings.export import ExportChoice
from aureole.store.records import Product
from aureole.times import parse_time
from support.store import add_products
from support.stored_station import StoredStation

MORNING_S = parse_time("2026-04-01T00:00:00Z")  # 09:00 at the site
SITE = {"name": "test", "latitude": 36.056, "longitude": 140.125, "altitude_m": 25.0}
POM = {"type": "prede-folder", "folder": "."}
# Real codes, since the outside check refuses any other.
EBAS = {
    "station_code": "NO0002R",
    "platform_code": "NO0002S",
    "laboratory_code": "NO01L",
    "organisation": "Test laboratory",
    "method": "aureole",
    "originator": "Family, Given",
    "projects": ["GAW-WDCA"],
}


def empty_station(database, site=None, **instruments):
    config = Path(database.name).with_name("station.toml")
    tables = {"station": SITE | (site or {}), "instruments": instruments or {"pom": POM}}
    config.write_text(tomli_w.dumps(tables))
    return StoredStation(config, database)


def aod(time_s, depths, level=1.5, **more):
    """`depths` is by wavelength. A row with none is a rejected one."""
    accepted = any(value is not None for value in depths.values())
    data = {
        "wavelength_nm": [float(nm) for nm in depths],
        "aod": list(depths.values()),
        "aod_uncertainty": [value and 0.01 for value in depths.values()],
        "angstrom": 1.2 if accepted else None,
        "air_mass": 2.0,
        "ozone_du": 300.0,
        "accepted": accepted,
        "flags": [] if accepted else ["cloud_triplet"],
    }
    return Product("aod", level, time_s, data | more, {"software": "test", "calibrations": [1, 2]})


def store_products(database, products, instrument="pom"):
    with database.write() as connection:
        add_products(connection, instrument, products, publish=False)


def configured(station, **export):
    """The station's configuration, with this as its `export` table."""
    tables = tomllib.loads(station.config.read_text()) | {"export": export}
    station.config.write_text(tomli_w.dumps(tables))
    return load_configuration(station.config)


def export(station, folder, metadata=None, **choice):
    plan = plan_export(configured(station, **(metadata or {})), ExportChoice(**choice))
    return run_export(plan, station.database, Period(), folder, parse_time("2026-05-01"))


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
