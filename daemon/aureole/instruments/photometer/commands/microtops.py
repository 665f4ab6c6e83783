"""`aureole microtops`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options


def microtops(
    files: Annotated[list[Path], typer.Argument(help="Downloads, or a terminal's logs of them.")],
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: options.WholeSite,
    tables: options.Tables,
) -> None:
    """A Microtops II's own AOT, and beside it our AOD, which also removes ozone."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_products
    from aureole.console.thinning import thinned
    from aureole.instruments.photometer.commands._depths import aod_processor, read_microtops_files
    from aureole.processing.scratch import compute
    from aureole.spooled import SpooledList

    data = read_microtops_files(files, one_shot(site, tables))
    processor = aod_processor(data, screened=False)
    products = SpooledList(compute(processor, data.readings, data.calibrations))
    print_products(products, _cells, json=json)
    if plot:
        from aureole.instruments.photometer.figures.microtops import plot_microtops

        plot_microtops(thinned(products), plot)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    cells = {"time": row["time"], "air mass": number(row["air_mass"], 3)}
    for nm, its, ours in zip(row["wavelength_nm"], row["instrument_aot"], row["aod"], strict=True):
        cells[f"{nm:g} its/ours"] = f"{number(its, 3)} {number(ours, 3):>6}"
    return {**cells, "flags": " ".join(row["flags"])}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(microtops)
