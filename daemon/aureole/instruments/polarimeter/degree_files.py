"""Tables of the sky's degree of polarisation, with the AOD of each wavelength."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aureole.errors import InputError
from aureole.formats.table import TableOptions, open_table
from aureole.formats.text import Problem, sorted_by_line
from aureole.science.arrays import Array
from aureole.spooled import SpooledList, grouped

# Noise may take a degree or an AOD below zero.
_REQUIRED = {
    "wavelength_nm": (100, 20_000),
    "solar_zenith_deg": (0, 90),
    "view_zenith_deg": (0, 90),
    "relative_azimuth_deg": (-360, 360),
    "degree": (-0.1, 1.1),
    "aod": (-0.1, 10),
}
_MOST_ROWS_IN_A_SCAN = 5000
_MOST_CHANNELS = 32


@dataclass(frozen=True)
class DegreeTable:
    """Each scan has its label and its columns. A table without `scan` is one scan."""

    scans: Sequence[tuple[str, dict[str, Array]]]
    problems: Sequence[Problem]


def read_degrees(path: str | os.PathLike[str], options: TableOptions) -> DegreeTable:
    rows, problems = SpooledList[tuple[str, dict[str, float]]](), SpooledList[Problem]()
    sizes = Counter[str]()
    too_large = InputError(
        f"{path}: a scan may have {_MOST_ROWS_IN_A_SCAN} rows and {_MOST_CHANNELS} "
        "wavelengths; tell scans apart with a column named scan"
    )
    for table in open_table(path, list(_REQUIRED), options).blocks():
        limits = _REQUIRED | ({"albedo": (0, 1)} if table.has("albedo") else {})
        columns = {name: table.numbers(name) for name in limits}
        labels = table.text("scan") if table.has("scan") else [""] * len(table)
        usable, found = np.ones(len(table), dtype=bool), table.findings()
        for name, (low, high) in limits.items():
            inside = (columns[name] >= low) & (columns[name] <= high)
            for at in np.flatnonzero(~inside & usable).tolist():
                cause = f"column {name}: it needs a number from {low} to {high}"
                found.append(Problem(table.name, table.lines[at], cause))
            usable &= inside
        for at in np.flatnonzero(usable).tolist():
            sizes[labels[at]] += 1
            if sizes[labels[at]] > _MOST_ROWS_IN_A_SCAN:
                raise too_large
            rows.append((labels[at], {name: each.item(at) for name, each in columns.items()}))
        problems += sorted_by_line({problem.line: problem for problem in reversed(found)}.values())
    scans = SpooledList[tuple[str, dict[str, Array]]](chunk=1)
    for same in grouped(rows, lambda row: row[0]):
        label, first = same[0]
        scan = {name: np.array([values[name] for _, values in same]) for name in first}
        if len(set(scan["wavelength_nm"])) > _MOST_CHANNELS:
            raise too_large
        scans.append((label, scan))
    return DegreeTable(scans, problems)
