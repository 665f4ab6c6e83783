"""`aureole umkehr`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.console.output import number, print_rows
from aureole.instruments.dobson.commands.ozone import DobsonSite


def umkehr(
    files: Annotated[
        list[Path],
        typer.Argument(help="The WOUDC's UmkehrN14 at level 1 or 2, or the 80-column form."),
    ],
    stray_light: Annotated[
        float | None,
        typer.Option(
            min=0, max=0.01, help="The long wavelength's share that leaks into the short."
        ),
    ] = None,
    day: Annotated[str | None, typer.Option(help="Only this date's curves.")] = None,
    sonde: Annotated[
        Path | None,
        typer.Option(help="Compare with a sonde's or a balloon's ozone, smoothed by the kernels."),
    ] = None,
    woudc: Annotated[
        Path | None, typer.Option(help="Also write UmkehrN14 at levels 1 and 2 into this folder.")
    ] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: DobsonSite,
    tables: options.Tables,
) -> None:
    """Ozone in ten layers from a Dobson's Umkehr curves."""
    from aureole.console.one_shot import one_shot
    from aureole.console.thinning import thinned
    from aureole.instruments.dobson.commands import _curves
    from aureole.instruments.dobson.instrument import Dobson
    from aureole.messages import product_fields
    from aureole.spooled import SpooledList

    command = one_shot(site, tables).choose(Dobson, "Dobson")
    stations = _curves.retrieve_files(command, files, stray_light, day)
    products = SpooledList(product for station in stations for product in station.products)
    compared = _curves.against_sonde(products, sonde, tables) if sonde else None
    if woudc:
        _curves.write_woudc(stations, woudc)
    if compared:
        product, layers = compared
        rows = [product_fields(product) | layers]
        print_rows(rows if json else _curves.by_layer(rows[0]), _layer_cells, json=json)
    else:
        print_rows(map(product_fields, products), _cells, json=json)
    if plot:
        from aureole.instruments.dobson.umkehr.figures import plot_umkehr, plot_with_sonde

        if compared:
            plot_with_sonde(compared[0].data, compared[1], plot)
        else:
            plot_umkehr(thinned(products), plot)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    names = ("DU in 0+1", *map(str, range(2, 10)), "10+")
    return {
        "date": row["date"],
        "half": row["half"] or "-",
        "total": number(row["total_du"], 0),
        **{
            name: number(ozone_du, 1 if at < 7 else 2)
            for at, (name, ozone_du) in enumerate(zip(names, row["layers_du"], strict=True))
        },
        "misfit": number(row["rms_residual_n"], 2),
        "accepted": "yes" if row["accepted"] else "no",
        "flags": " ".join(row["flags"]),
    }


def _layer_cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        **{key: str(row[key] or "-") for key in ("date", "half", "layer")},
        "Umkehr (DU)": number(row["layers_du"], 2),
        "+-": number(row["smoothed_uncertainty_du"], 2),
        "sounding": number(row["sonde_du"], 2),
        "smoothed": number(row["sonde_smoothed_du"], 2),
    }


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(umkehr)
