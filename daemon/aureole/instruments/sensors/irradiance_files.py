"""Tables of global irradiance."""

import math
from collections.abc import Iterator
from pathlib import Path

from aureole.formats.daylight import DAYLIGHT_W_M2
from aureole.formats.raw import RawFile
from aureole.formats.table import Table, TableOptions, TableReader, open_table
from aureole.formats.text import Problem
from aureole.science.arrays import Array
from aureole.spooled import SpooledList
from aureole_drivers.kinds import IRRADIANCE
from aureole_drivers.reading import Reading

__all__ = [
    "DAYLIGHT_W_M2",
    "irradiance_blocks",
    "irradiance_rows",
    "open_irradiance",
    "read_irradiance",
]

# A thermopile reads a little below zero at night. The top is BSRN's limit of the possible.
_POSSIBLE_W_M2 = (-50, 2220)


def open_irradiance(path: Path, options: TableOptions) -> TableReader:
    return open_table(path, ["time", "ghi"], options)


def irradiance_blocks(reader: TableReader) -> Iterator[tuple[Array, Array, list[Problem]]]:
    """Each block's times, its irradiances with NaN for none, and what was found in it."""
    for table in reader.blocks():
        table.check_instants(tolerated_s=60)
        yield table.time_s, table.numbers("ghi", _POSSIBLE_W_M2), table.findings()


def read_irradiance(path: Path, options: TableOptions) -> RawFile:
    reader = open_irradiance(path, options)
    readings, problems = SpooledList[Reading](), SpooledList[Problem]()
    for time_s, ghi_w_m2, findings in irradiance_blocks(reader):
        readings += _readings(time_s, ghi_w_m2)
        problems += findings
    site = reader.site
    place = site.get("latitude"), site.get("longitude")
    return RawFile(readings, problems, *place, altitude_m=site.get("altitude_m"))


def irradiance_rows(table: Table) -> list[Reading]:
    return _readings(table.time_s, table.numbers("ghi", _POSSIBLE_W_M2))


def _readings(times_s: Array, ghi_w_m2: Array) -> list[Reading]:
    rows = zip(times_s.tolist(), ghi_w_m2.tolist(), strict=True)
    return [
        IRRADIANCE.reading(time_s, {"ghi_w_m2": ghi}, f"{time_s!r} {ghi!r}")
        for time_s, ghi in rows
        if not math.isnan(ghi)
    ]
