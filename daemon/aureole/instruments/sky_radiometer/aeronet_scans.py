"""AERONET's raw sky scans of Version 2: almucantars (.alm) and principal planes (.ppl).

A row holds one channel of one scan, in uW/cm2/sr/nm, under headings that are degrees from the sun.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from aureole.errors import InputError
from aureole.formats.aeronet import TIME, date_heading, is_aeronet, preamble_site, row_time_s
from aureole.formats.grid import Grid, column_key, split_grid
from aureole.formats.numbers import cell_number, evident_decimal, shown
from aureole.formats.readers import DataFile
from aureole.formats.text import Problem, sorted_by_line
from aureole.science.arrays import Array
from aureole.science.geometry import sun_position
from aureole.science.sky.absolute import AbsoluteScan, solar_irradiance
from aureole.spooled import SpooledList, in_batches, in_order

_WAVELENGTH, _ZENITH = "Wavelength(um)", "SolarZenithAngle(degrees)"
_HEAD = 5000
_W_M2_PER_UW_CM2 = 0.01
_WAVELENGTH_UM = (0.3, 2.5)
_LONGEST_PAUSE_S = 300.0  # A scan's rows are about 70 s apart.
_SCANS_AT_ONCE = 200
_LOWEST_IN_PLANE_DEG = -30.0  # A principal plane starts 6 degrees below the sun.


@dataclass(frozen=True)
class AbsoluteScanFile:
    """`site` is latitude, longitude and altitude. `problems` are the lines that were left out."""

    scans: Sequence[AbsoluteScan]
    site: tuple[float, float, float] | None
    problems: Sequence[Problem]


def is_aeronet_sky(text: str) -> bool:
    return is_aeronet(text) and _WAVELENGTH.lower() in text[:_HEAD].lower()


def parse_aeronet_sky(file: DataFile) -> AbsoluteScanFile:
    """Raises InputError if the file has no usable row."""
    name, named = file.name, (date_heading(file.text), TIME, _WAVELENGTH, _ZENITH)
    grids = split_grid(file.lines(), name, named)
    grid = next(grids)
    keys = [column_key(heading) for heading in grid.header]
    decimal = evident_decimal(cell for cells in grid.rows for cell in cells) or "."
    columns = [keys.index(column_key(heading)) for heading in named]
    angles, unread = _angles(grid, columns, decimal)
    if not angles:
        raise InputError(f"{name}:{grid.header_line}: no column is headed by an angle")
    columns += angles
    rows, problems = SpooledList[Array](), SpooledList[Problem]()
    if unread:
        cause = (
            f"columns whose heading is no angle are not read: {', '.join(map(shown, unread[:5]))}"
        )
        problems.append(Problem(name, grid.header_line, cause))
    for block in chain([grid], grids):
        problems += block.problems
        for line, cells in zip(block.lines, block.rows, strict=True):
            try:
                rows.append(np.array(_row([cells[at] for at in columns], decimal)))
            except ValueError as error:
                problems.append(Problem(name, line, str(error)))
    faults = sorted_by_line(problems)
    if not rows:
        raise InputError(str(faults[-1]) if faults else f"{name}: there are no rows of data")
    scans = SpooledList[AbsoluteScan](chunk=_SCANS_AT_ONCE)
    for some in in_batches(_rows_of_scans(rows), _SCANS_AT_ONCE):
        scans += _scans(some, np.array([*angles.values()]))
    return AbsoluteScanFile(scans, preamble_site(file.text), faults)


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


def _scans(scans: Sequence[list[Array]], heading_deg: Array) -> Iterator[AbsoluteScan]:
    table = np.concatenate(scans)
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
    for rows in np.split(np.arange(len(table)), np.cumsum([*map(len, scans[:-1])], dtype=int)):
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


def _rows_of_scans(rows: Iterable[Array]) -> Iterator[list[Array]]:
    """A scan ends at a pause, or where a channel comes again. Its rows go by wavelength."""

    def time_and_nm(row: Array) -> list[float]:
        return list(row[:2].tolist())

    scan: dict[float, Array] = {}
    last_s = -math.inf
    for (time_s, nm), copies in groupby(in_order(rows, time_and_nm), time_and_nm):
        if scan and (nm in scan or time_s - last_s > _LONGEST_PAUSE_S):
            yield [scan[each] for each in sorted(scan)]
            scan = {}
        scan[nm], last_s = next(copies), time_s
    yield [scan[each] for each in sorted(scan)]
