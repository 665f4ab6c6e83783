"""`aureole dobson`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aureole.console import options
from aureole.console.groups import OptionGroup
from aureole.console.output import number, print_products
from aureole.errors import InputError

if TYPE_CHECKING:
    from aureole.instruments.dobson.commands._files import DobsonFiles, DobsonSource
    from aureole.store.records import Product

DobsonSite = Annotated[options.SiteOptions, OptionGroup(without=("no2",), hidden=("ozone",))]
LayerHeight = Annotated[
    float | None, typer.Option(help="Of the ozone, km above the sea. Default: 26 - 0.1 |latitude|.")
]
RnTable = Annotated[
    Path | None, typer.Option(help="A table r,A,C,D, or O3DRNT. It replaces the files' own N.")
]


def dobson(
    files: Annotated[
        list[Path],
        typer.Argument(help="One Dobson's own files, or tables set,time,pair,n (or r)."),
    ],
    layer_height: LayerHeight = None,
    rn_table: RnTable = None,
    lamp_correction: Annotated[
        str | None, typer.Option(help="Added to the table's N of A, C and D: -0.9,-0.7,-0.7.")
    ] = None,
    coefficients: Annotated[str | None, typer.Option(help="bass-paur (default) or sg16.")] = None,
    ozone_temperature: Annotated[
        float | None, typer.Option(help="The ozone's effective temperature in C, for sg16.")
    ] = None,
    daily: Annotated[bool, typer.Option("--daily", help="Give each day's value.")] = False,
    lamps: Annotated[bool, typer.Option("--lamps", help="Give the files' lamp tests.")] = False,
    woudc: Annotated[
        Path | None, typer.Option(help="Also write WOUDC files into this folder. Needs --config.")
    ] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: DobsonSite,
    tables: options.Tables,
) -> None:
    """Total ozone from a Dobson's readings, for each set and pair."""
    from aureole.console.one_shot import one_shot
    from aureole.console.thinning import thinned
    from aureole.instruments.dobson.commands._files import DobsonSource, OzoneOptions
    from aureole.instruments.dobson.ozone_daily import daily_products

    if lamps and (daily or woudc):
        raise InputError("--lamps goes with neither --daily nor --woudc")
    given = OzoneOptions(
        layer_height_km=layer_height,
        rn_table=rn_table,
        lamp_correction=lamp_correction,
        coefficients=coefficients,
        ozone_temperature_c=ozone_temperature,
    )
    source = DobsonSource.of(one_shot(site, tables), given)
    data = source.read(files, placed=not lamps)
    products = _lamp_tests(data) if lamps else data.ozone()
    if woudc:
        _write_woudc(source, data, products, woudc)
    if daily:
        products = daily_products(products, data.setup.site.longitude)
    cells = _lamp_cells if lamps else _daily_cells if daily else _cells
    print_products(products, cells, json=json)
    if plot:
        from aureole.instruments.dobson.figures import plot_daily_ozone, plot_lamp_tests, plot_ozone

        draw = plot_lamp_tests if lamps else plot_daily_ozone if daily else plot_ozone
        draw(thinned(products), plot)


def _lamp_tests(data: "DobsonFiles") -> list["Product"]:
    from aureole.instruments.dobson.lamp_tests import LampTestProcessor
    from aureole.processing.scratch import compute

    processor = LampTestProcessor(data.setup, data.settings.tolerances)
    if not (products := list(compute(processor, data.readings, data.calibrations))):
        raise InputError("the files hold no lamp tests")
    return products


def _write_woudc(
    source: "DobsonSource", data: "DobsonFiles", products: Sequence["Product"], folder: Path
) -> None:
    import time

    from aureole.instruments.dobson.commands._woudc import write_files

    if (dobson := source.command.instrument) is None:
        raise InputError("--woudc needs a --config that has a Dobson, for the station's names")
    if not (files := dobson.woudc_files(products, data.setup.site, time.time())):
        raise InputError("--woudc: no AD or CD value is accepted, so there is nothing to write")
    write_files(files, folder)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        "set": str(row["set"]),
        "time": row["time"],
        "mode": row["mode"],
        "pair": row["pair"],
        "mu": number(row["mu"], 3),
        "N": number(row["n"], 2),
        "ozone (DU)": number(row["ozone_du"], 1),
        "+-": number(row["ozone_uncertainty_du"], 1),
        "flags": " ".join(row["flags"]),
    }


def _daily_cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        **{key: str(row[key] or "-") for key in ("date", "mode", "pair", "count")},
        "mu": number(row["mu"], 2),
        "ozone (DU)": number(row["ozone_du"], 1),
        "sd": number(row["ozone_sd_du"], 1),
        "flags": " ".join(row["flags"]),
    }


def _lamp_cells(row: Mapping[str, Any]) -> dict[str, str]:
    found = {f"dN {pair}": n for pair, n in row.get("correction_n", {}).items()}
    return {
        "time": row["time"],
        "lamp": row.get("name", row["lamp"]),
        **{name: number(n, 2) for name, n in (found or {"Q error": row["q_error_deg"]}).items()},
        "flags": " ".join(row["flags"]),
    }


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(dobson)
