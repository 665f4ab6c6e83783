"""AERONET's raw sky scans of Version 2: almucantars (.alm) and principal planes (.ppl).

A row holds one channel of one scan, in uW/cm2/sr/nm, under headings that are degrees from the sun.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from aureole.errors import InputError
from aureole.formats.aeronet import TIME, date_heading, is_aeronet, preamble_site, row_time_s
from aureole.formats.grid import Grid, column_key, split_grid
from aureole.formats.numbers import cell_number, evident_decimal, shown
from aureole.formats.text import Problem, numbered_lines
from aureole.science.arrays import Array
from aureole.science.geometry import sun_position
from aureole.science.sky.absolute import AbsoluteScan, solar_irradiance

_WAVELENGTH, _ZENITH = "Wavelength(um)", "SolarZenithAngle(degrees)"
_HEAD = 5000
_W_M2_PER_UW_CM2 = 0.01
_WAVELENGTH_UM = (0.3, 2.5)
_LONGEST_PAUSE_S = 300.0  # A scan's rows are about 70 s apart.
_LOWEST_IN_PLANE_DEG = -30.0  # A principal plane starts 6 degrees below the sun.


@dataclass(frozen=True)
class AbsoluteScanFile:
    """`site` is latitude, longitude and altitude. `problems` are the lines that were left out."""

    scans: list[AbsoluteScan]
    site: tuple[float, float, float] | None
    problems: list[Problem]


def is_aeronet_sky(text: str) -> bool:
    return is_aeronet(text) and _WAVELENGTH.lower() in text[:_HEAD].lower()


def parse_aeronet_sky(text: str, name: str) -> AbsoluteScanFile:
    """Raises InputError if the text has no usable row."""
    named = (date_heading(text), TIME, _WAVELENGTH, _ZENITH)
    grids = split_grid(numbered_lines(text), name, named)
    grid = next(grids)
    keys = [column_key(heading) for heading in grid.header]
    decimal = evident_decimal(cell for cells in grid.rows for cell in cells) or "."
    columns = [keys.index(column_key(heading)) for heading in named]
    angles, unread = _angles(grid, columns, decimal)
    if not angles:
        raise InputError(f"{name}:{grid.header_line}: no column is headed by an angle")
    columns += angles
    tables, problems = [], []
    if unread:
        cause = (
            f"columns whose heading is no angle are not read: {', '.join(map(shown, unread[:5]))}"
        )
        problems.append(Problem(name, grid.header_line, cause))
    for block in chain([grid], grids):
        rows = []
        problems += block.problems
        for line, cells in zip(block.lines, block.rows, strict=True):
            try:
                rows.append(_row([cells[at] for at in columns], decimal))
            except ValueError as error:
                problems.append(Problem(name, line, str(error)))
        tables += [np.array(rows)] if rows else []
    problems.sort(key=lambda problem: problem.line)
    if not tables:
        raise InputError(str(problems[-1]) if problems else f"{name}: there are no rows of data")
    scans = _scans(np.concatenate(tables), np.array([*angles.values()]))
    return AbsoluteScanFile(list(scans), preamble_site(text), problems)


def _angles(grid: Grid, named: list[int], decimal: str) -> tuple[dict[int, float], list[str]]:
    """By column, but for that of the sun itself; and the headings that are no angles."""
    found, unread = {}, []
    for at, heading in enumerate(grid.header):
        try:
            # A spreadsheet may leave the headings' decimal points as they were.
            angle_deg = _number(heading, evident_decimal([heading]) or decimal)
        except ValueError:
            angle_deg = math.inf
        if 0 < abs(angle_deg) <= 180:
            found[at] = angle_deg
        elif abs(angle_deg) > 180 and at not in named:
            unread.append(heading)
    return found, unread


def _row(cells: list[str], decimal: str) -> list[float]:
    """Time, wavelength in nm, the sun's zenith angle, and then the radiances."""
    time_s = row_time_s(*cells[:2])
    wavelength_um, zenith_deg, *radiance = (_number(cell, decimal) for cell in cells[2:])
    if not _WAVELENGTH_UM[0] <= wavelength_um <= _WAVELENGTH_UM[1]:
        raise ValueError(f"{wavelength_um:g} is not a wavelength of 0.3 to 2.5 um")
    if not 0 <= zenith_deg <= 180:
        raise ValueError(f"{zenith_deg:g} is not a zenith angle")
    return [time_s, round(1000 * wavelength_um, 3), zenith_deg, *radiance]


def _number(cell: str, decimal: str) -> float:
    if decimal == "." and "_" not in cell:
        try:
            if math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
    return cell_number(cell, decimal)


def _scans(table: Array, heading_deg: Array) -> Iterator[AbsoluteScan]:
    table = table[np.unique(table[:, :2], axis=0, return_index=True)[1]]
    time_s, wavelength_nm, zenith_deg = table[:, :3].T
    # Some angles are read twice, as at the change of gain. A missing value is -100.
    angle_deg = np.unique(heading_deg)
    same = (heading_deg[:, None] == angle_deg).astype(float)
    known = table[:, 3:] > 0
    with np.errstate(invalid="ignore"):
        radiance = np.where(known, table[:, 3:], 0) @ same / (known @ same)
    at_1_au = np.array([*map(solar_irradiance, wavelength_nm.tolist())])
    radiance *= (_W_M2_PER_UW_CM2 * sun_position(time_s, 0, 0).distance_au ** 2 / at_1_au)[:, None]
    in_plane = angle_deg.min() > _LOWEST_IN_PLANE_DEG and angle_deg.max() < 180
    for rows in _rows_of_scans(time_s.tolist(), wavelength_nm.tolist()):
        yield AbsoluteScan(
            plane="principal_plane" if in_plane else "almucantar",
            time_s=time_s[rows],
            wavelength_nm=wavelength_nm[rows],
            radiance=radiance[rows],
            sun_zenith_deg=zenith_deg[rows],
            below_sun_deg=-angle_deg if in_plane else np.zeros_like(angle_deg),
            azimuth_deg=np.zeros_like(angle_deg) if in_plane else angle_deg,
            aod=np.full(len(rows), np.nan),
        )


def _rows_of_scans(time_s: list[float], wavelength_nm: list[float]) -> Iterator[list[int]]:
    """A scan ends at a pause, or where a channel comes again. Its rows go by wavelength."""
    rows: dict[float, int] = {}
    for at, nm in enumerate(wavelength_nm):
        if rows and (nm in rows or time_s[at] - time_s[at - 1] > _LONGEST_PAUSE_S):
            yield [rows[each] for each in sorted(rows)]
            rows = {}
        rows[nm] = at
    yield [rows[each] for each in sorted(rows)]
