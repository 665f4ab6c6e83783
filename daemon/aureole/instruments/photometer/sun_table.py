"""A table of direct-sun signals: a time, and a column for each wavelength."""

import heapq
import math

from aureole.formats.raw import RawFile, file_reading
from aureole.formats.readers import DataFile
from aureole.formats.table import Table, TableReader
from aureole.formats.text import Problem
from aureole.spooled import SpooledList
from aureole_drivers.kinds import SUN, NumberField, PlaceFields, SpectrumFields
from aureole_drivers.reading import Reading

# The optional columns, with bounds that catch a wrong unit.
CONDITIONS: dict[NumberField, tuple[float, float]] = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "altitude_m": (-500, 60_000),
    "pressure_hpa": (0.1, 1100),
    "ozone_du": (1, 1000),
    "detector_c": (-90, 100),
}
_POSITION: set[NumberField] = {"latitude", "longitude"}


def parse_sun_table(file: DataFile) -> RawFile:
    reader = TableReader(file.lines, file.name, ["time"], file.options)
    readings, problems, unplaced = (
        SpooledList[Reading](),
        SpooledList[Problem](),
        SpooledList[int](),
    )
    site = PlaceFields()
    for table in reader.blocks():
        rows = sun_rows(table)
        table.check_instants(tolerated_s=60)
        readings += rows
        site = site or next((each.data for each in rows if "latitude" in each.data), site)
        problems += table.findings()
        if table.has("latitude") and table.has("longitude"):
            known = {each.line for each in table.problems}
            lost = zip(table.lines, rows, strict=True)
            unplaced += [n for n, row in lost if "latitude" not in row.data and n not in known]
    if site:
        lacking = (Problem(file.name, line, "this row has no position") for line in unplaced)
        problems = SpooledList(heapq.merge(problems, lacking, key=lambda problem: problem.line))
    return RawFile(readings, problems, site.get("latitude"), site.get("longitude"))


def sun_rows(table: Table) -> list[Reading]:
    """A reading for each row."""
    if not (columns := table.wavelength_columns()):
        raise table.reader.error(
            "no column is headed by a wavelength in nm, such as 500; the header has "
            f"{table.reader.columns.listing()}; name each channel, as in --column 500=HEADING"
        )
    signals = zip(*(table.numbers(name).tolist() for name in columns.values()), strict=True)
    conditions = {
        name: table.numbers(name, bounds).tolist()
        for name, bounds in CONDITIONS.items()
        if table.has(name)
    }
    # A receiver without a fix may write zeros.
    zeros_are_lost = any(abs(value) > 1 for name in _POSITION for value in conditions.get(name, ()))
    readings = []
    for at, (time_s, signal) in enumerate(zip(table.time_s.tolist(), signals, strict=True)):
        data: SpectrumFields = {
            "wavelength_nm": list(columns),
            "signal": [None if math.isnan(value) else value for value in signal],
        }
        for name, values in conditions.items():
            if not math.isnan(values[at]):
                data[name] = values[at]
        half = conditions.keys() >= _POSITION and not data.keys() >= _POSITION
        if half or (data.get("latitude") == data.get("longitude") == 0 and zeros_are_lost):
            data.pop("latitude", None)
            data.pop("longitude", None)
        if data.get("longitude", 0) > 180:
            data["longitude"] -= 360
        readings.append(file_reading(SUN, time_s, data))
    return readings
