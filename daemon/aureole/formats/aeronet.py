"""AERONET's direct-sun files: AOD of Version 2 or 3 (.lev15, .lev20), and total depth (.tot_*).

Of a file of fine and coarse AOD (SDA), the AODs that it repeats as its input are read.
"""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain

import numpy as np

from aureole.errors import InputError
from aureole.formats.grid import Grid, column_key, split_grid
from aureole.formats.numbers import cell_number, evident_decimal, shown, tidy
from aureole.formats.text import Problem, UserFile
from aureole.science.arrays import Array
from aureole.spooled import SpooledList

TIME = "Time(hh:mm:ss)"
_DATE, _HEAD = "Date(dd:mm:yyyy)", 5000
# Version 2 writes its dates as Version 3 does, whatever the heading says.
_OTHER_DATE = re.compile(r"Date\(dd-mm-y+\)|Date_\(dd:mm:yyyy\)", re.IGNORECASE)
_VERSION_2_SITE = re.compile(r"long=(-?[\d.]+)\W+lat=(-?[\d.]+)\W+elev=(-?[\d.]+)")
_VERSION_2_KEYS = {
    "solar_zenith_angle": "solar_zenith_angle_degrees",
    "440_870angstrom": "440_870_angstrom_exponent",
    "water_cm": "precipitable_water_cm",
}
_AVERAGES = re.compile(r"\b(Daily|Monthly) Averages?\b", re.IGNORECASE)
_AOD = re.compile(r"aod_(\d{3,4})nm(?:_aod)?|aot_(\d{3,4})|(\d{3,4})nm_input_aod", re.ASCII)
_MISSING = -999.0
_BY_ROW = {
    "latitude_deg": "Site_Latitude(Degrees)",
    "longitude_deg": "Site_Longitude(Degrees)",
    "altitude_m": "Site_Elevation(m)",
    "apparent_zenith_deg": "Solar_Zenith_Angle(Degrees)",
    "air_mass": "Optical_Air_Mass",
    "pressure_hpa": "Pressure(hPa)",
    "ozone_du": "Ozone(Dobson)",
    "no2_du": "NO2(Dobson)",
    "angstrom_440_870": "440-870_Angstrom_Exponent",
    "water_cm": "Precipitable_Water(cm)",
}
_BY_CHANNEL = {
    "wavelength_nm": "Exact_Wavelengths_of_AOD(um)_{}nm",
    "triplet_range": "Triplet_Variability_{}",
    "total": "AOD_{}nm-Total",
    "rayleigh": "AOD_{}nm-Rayleigh",
    "ozone": "AOD_{}nm-O3",
    "no2": "AOD_{}nm-NO2",
}


@dataclass(frozen=True, slots=True)
class AeronetFile:
    """Rows in the file's order; columns as in `nominal_nm`, the channels that have any AOD.

    What the file lacks is NaN. Only a total-optical-depth file has pressure, `total` and its
    parts; only an AOD file has the exponent and the triplets. Version 2 has only the site, the
    zenith angle, AOD, the exponent and water. `problems` are the rows left out.
    """

    nominal_nm: tuple[int, ...]
    time_s: Array
    latitude_deg: Array
    longitude_deg: Array
    altitude_m: Array
    apparent_zenith_deg: Array
    air_mass: Array
    pressure_hpa: Array
    ozone_du: Array
    no2_du: Array
    angstrom_440_870: Array
    water_cm: Array
    wavelength_nm: Array
    aod: Array
    triplet_range: Array
    total: Array
    rayleigh: Array
    ozone: Array
    no2: Array
    problems: Sequence[Problem]


def read_aeronet(path: str | os.PathLike[str]) -> AeronetFile:
    """Read a file of all points. Raises InputError if it is none, or has no usable row."""
    return joined(aeronet_blocks(UserFile(path)))


def is_aeronet(text: str) -> bool:
    """Whether the text has the heading of any file from AERONET."""
    return date_heading(text).lower() in text[:_HEAD].lower()


def date_heading(text: str) -> str:
    found = _OTHER_DATE.search(text, endpos=_HEAD)
    return found[0] if found else _DATE


def preamble_site(text: str) -> tuple[float, float, float] | None:
    """Latitude, longitude and altitude, from the lines above a Version 2 file's heading."""
    if found := _VERSION_2_SITE.search(text, endpos=_HEAD):
        with suppress(ValueError):
            return float(found[2]), float(found[1]), float(found[3])
    return None


def aeronet_blocks(file: UserFile, encoding: str | None = None) -> Iterator[AeronetFile]:
    """As `read_aeronet`, some thousand rows at a time. Each block has its own channels."""
    text, name = file.head(encoding), file.name
    if found := _AVERAGES.search(text, endpos=_HEAD):
        raise InputError(
            f"{name}: this is a file of AERONET's {found[1].lower()} averages, which have no time "
            "of their own; download the same period as All Points"
        )
    date = date_heading(text)
    grids = split_grid(file.lines(encoding), name, (date, TIME))
    grid = next(grids)
    keys = [column_key(_DATE if heading == date else heading) for heading in grid.header]
    index = {_VERSION_2_KEYS.get(key, key): at for at, key in enumerate(keys)}
    aod_at = {
        int(found[found.lastindex or 0]): at
        for key, at in index.items()
        if (found := _AOD.fullmatch(key))
    }
    if not aod_at:
        raise InputError(
            f"{name}:{grid.header_line}: no column such as AOD_500nm or AOT_500; "
            "this is not one of AERONET's files of AOD or of total optical depth"
        )
    nominal_nm = sorted(aod_at)
    fields = {field: [index.get(column_key(heading))] for field, heading in _BY_ROW.items()}
    for field, heading in _BY_CHANNEL.items():
        fields[field] = [index.get(column_key(heading.format(nm))) for nm in nominal_nm]
    fields["aod"] = [aod_at[nm] for nm in nominal_nm]
    wanted = [at for columns in fields.values() for at in columns]
    ends = np.cumsum([len(columns) for columns in fields.values()])
    site = preamble_site(text)
    decimal, first_problem, usable = None, None, False
    for block in chain([grid], grids):
        decimal = decimal or evident_decimal(cell for cells in block.rows for cell in cells)
        table, problems = _table(block, name, index, wanted, decimal or ".")
        values = dict(zip(fields, np.split(table[:, 1:], ends[:-1], axis=1), strict=True))
        first_problem, usable = (
            first_problem or next(iter(problems), None),
            usable or table.size > 0,
        )
        yield _block(table[:, 0].copy(), np.array(nominal_nm), values, site, problems)
    if not usable:
        raise InputError(str(first_problem or f"{name}: there are no rows of data"))


def _block(
    time_s: Array,
    nominal_nm: Array,
    values: dict[str, Array],
    site: tuple[float, float, float] | None,
    problems: list[Problem],
) -> AeronetFile:
    values["wavelength_nm"] *= 1000
    for field, value in zip(
        ("latitude_deg", "longitude_deg", "altitude_m"), site or (), strict=False
    ):
        values[field][:] = value
    used = np.isfinite(values["aod"]).any(axis=0)
    return AeronetFile(
        nominal_nm=tuple(nominal_nm[used].tolist()),
        time_s=time_s,
        problems=tuple(problems),
        **{key: value[:, 0 if key in _BY_ROW else used].copy() for key, value in values.items()},
    )


def joined(found: Iterable[AeronetFile]) -> AeronetFile:
    blocks = SpooledList(found, chunk=1)
    if len(blocks) == 1:
        return blocks[0]
    nominal_nm = sorted({nm for block in blocks for nm in block.nominal_nm})
    rows, start = sum(block.time_s.size for block in blocks), 0
    by_row = {key: np.empty(rows) for key in ("time_s", *_BY_ROW)}
    by_channel = {key: np.full((rows, len(nominal_nm)), np.nan) for key in ("aod", *_BY_CHANNEL)}
    for block in blocks:
        own = slice(start, start := start + block.time_s.size)
        for key, values in by_row.items():
            values[own] = getattr(block, key)
        for key, columns in by_channel.items():
            columns[own, np.searchsorted(nominal_nm, block.nominal_nm)] = getattr(block, key)
    problems = SpooledList(problem for block in blocks for problem in block.problems)
    return AeronetFile(nominal_nm=tuple(nominal_nm), problems=problems, **by_row, **by_channel)


def _table(
    grid: Grid, name: str, index: Mapping[str, int], wanted: Sequence[int | None], decimal: str
) -> tuple[Array, list[Problem]]:
    """The time and the wanted columns of each good row."""
    date_at, time_at = index[column_key(_DATE)], index[column_key(TIME)]
    rows, problems = [], list(grid.problems)
    for line, cells in zip(grid.lines, grid.rows, strict=True):
        try:
            row = [row_time_s(cells[date_at], cells[time_at])]
            row += [math.nan if at is None else _number(cells[at], decimal) for at in wanted]
        except ValueError as error:
            problems.append(Problem(name, line, str(error)))
        else:
            rows.append(np.array(row))
    return np.reshape(rows, (-1, 1 + len(wanted))), sorted(
        problems, key=lambda problem: problem.line
    )


def row_time_s(date: str, time: str) -> float:
    stamp = f"{date} {time}"
    try:
        return datetime.strptime(tidy(stamp), "%d:%m:%Y %H:%M:%S").replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise ValueError(f"{shown(stamp)} is not a time as dd:mm:yyyy hh:mm:ss") from None


@lru_cache(maxsize=256)  # Most cells are one of a few spellings of "missing".
def _number(cell: str, decimal: str) -> float:
    value = cell_number(cell.removesuffix("."), decimal)  # "-999." outlives a decimal comma.
    return math.nan if value == _MISSING else value
