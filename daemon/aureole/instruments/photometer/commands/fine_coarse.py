"""`aureole fine-coarse`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.errors import InputError


def fine_coarse(
    file: Annotated[
        Path, typer.Argument(help="AERONET's AOD, all points; or a table time,440.2,499.6,...")
    ],
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    tables: options.Tables,
) -> None:
    """Split the AOD at 500 nm into its fine and coarse parts, and give the AOD at 550 nm."""
    import numpy as np

    from aureole.console.output import print_rows, warn, warn_of_problems
    from aureole.formats.aod_files import read_aod_file
    from aureole.instruments.photometer.spectrum_shape import ShapeFlag, spectrum_shape
    from aureole.processing.rows import flag_lists
    from aureole.times import iso

    read = read_aod_file(file, tables)
    warn_of_problems(read.problems)
    if not read.time_s.size:
        raise InputError(f"{file}: there are no rows of data")
    unstated = ~(read.exact_nm > 0)
    if (unstated & np.isfinite(read.aod)).any():
        warn(f"{file} lacks exact wavelengths, so the nominal ones stand in")
    shape = spectrum_shape(np.where(unstated, read.nominal_nm, read.exact_nm), read.aod)
    fields, flags = shape.rows(), shape.flags
    if flags[ShapeFlag.NO_FINE_COARSE].all():
        warn(f"no row of {file} has the four positive AODs, spread over 380-870 nm, that it takes")
    time_s = read.time_s.tolist()
    for each in fields:
        del each["aod_at_550_uncertainty"]  # It follows from the AOD's, which no such file gives.
    rows = zip(time_s, fields, flag_lists(len(fields), flags), strict=True)
    print_rows(({"time": iso(t), **row, "flags": why} for t, row, why in rows), _cells, json=json)
    if plot:
        from aureole.instruments.photometer.figures.direct_sun import plot_fine_coarse

        plot_fine_coarse(time_s, fields, plot)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    def with_error(name: str, decimals: int) -> str:
        value, error = number(row[name], decimals), number(row[f"{name}_uncertainty"], decimals)
        return value if error == "-" else f"{value} +- {error}"

    return {
        "time": row["time"],
        "at 550": number(row["aod_at_550"], 4),
        "fine at 500": with_error("fine_aod", 4),
        "coarse at 500": with_error("coarse_aod", 4),
        "fine fraction": with_error("fine_fraction", 3),
        "flags": " ".join(row["flags"]),
    }


def register(app: typer.Typer) -> None:
    app.command("fine-coarse", rich_help_panel=options.FILES_PANEL)(fine_coarse)
