"""Tables of one value against wavelength: a filter's curve, or a gas's optical depth."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aureole.errors import InputError
from aureole.formats.grid import has_header
from aureole.formats.numbers import is_fill
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.text import read_text
from aureole.science.arrays import Array

if TYPE_CHECKING:
    from aureole.formats.table import Table

_WAVELENGTH, _WAVENUMBERS = "wavelength_nm", ("wavenumber_per_cm", "nu_cm-1")
_OTHER_NAMES = {"transmittance": ("transmission", "response", "t")}
_PLAUSIBLE_NM = (200.0, 5000.0)
_NOISE = 0.01  # of the peak: a spectrometer's baseline may dip this far below zero


def read_spectrum(
    path: Path, column: str, options: TableOptions = DEFAULT_OPTIONS
) -> tuple[Array, Array]:
    """Rising wavelengths in nm, and the column's values. Any damaged row is an error.

    Rows of fill values may pad the table, as they do when it was cut from a netCDF file.
    """
    from aureole.formats.table import parse_table  # most photometers have no such table

    text = read_text(path, encoding=options.encoding)
    names = () if column in options.columns else (column, *_OTHER_NAMES.get(column, ()))
    column = next((name for name in names if has_header(text, [name])), column)
    table = parse_table(text, str(path), [column], options)
    nm, values = _wavelengths_nm(table), table.numbers(column)
    lines = np.array(table.lines)
    padding = np.isnan(nm) & np.isnan(values) & [_is_fill(cell) for cell in table.text(column)]
    padded = set(lines[padding].tolist())
    if damaged := [each for each in table.problems if each.line not in padded]:
        raise InputError(str(damaged[0]))
    nm, values, lines = nm[~padding], values[~padding], lines[~padding]
    low, high = _PLAUSIBLE_NM
    peak = np.nan_to_num(values).max(initial=0)
    for wrong, cause in (
        (~((nm >= low) & (nm <= high)), f"the wavelength is not from {low:g} to {high:g} nm"),
        (~(values >= -_NOISE * peak), f"{column} is missing or negative"),
    ):
        if wrong.any():
            raise InputError(f"{path}:{lines[wrong.argmax()]}: {cause}")
    nm, first = np.unique(nm, return_index=True)
    if nm.size < 2 or not values[first].max() > 0:
        raise InputError(f"{path}: needs two wavelengths or more, and a {column} above zero")
    return nm, np.maximum(values[first], 0.0)


def _is_fill(cell: str) -> bool:
    try:
        return not cell or cell.lower() == "nan" or is_fill(float(cell.replace(",", ".")))
    except ValueError:
        return False


def _wavelengths_nm(table: "Table") -> Array:
    for name in _WAVENUMBERS:
        if table.has(name) and not table.has(_WAVELENGTH):
            return 1e7 / np.maximum(table.numbers(name), 1.0)
    return table.numbers(_WAVELENGTH)
