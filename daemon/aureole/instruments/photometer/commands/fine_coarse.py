"""`aureole fine-coarse`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options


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
    from aureole.console.output import print_rows
    from aureole.console.thinning import thinned
    from aureole.instruments.photometer.commands._parts import fine_and_coarse_rows
    from aureole.times import iso

    rows = fine_and_coarse_rows(file, tables)
    print_rows(({"time": iso(t), **row, "flags": why} for t, row, why in rows), _cells, json=json)
    if plot:
        from aureole.instruments.photometer.figures.direct_sun import plot_fine_coarse

        time_s, fields, _ = zip(*thinned(rows), strict=True)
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
