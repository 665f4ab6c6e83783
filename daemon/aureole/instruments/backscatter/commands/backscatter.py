"""`aureole backscatter`."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.console.groups import OptionGroup
from aureole.errors import InputError

# Every spin has its own position, so a site is never used.
_Station = Annotated[
    options.SiteOptions, OptionGroup(without=("latitude", "longitude", "altitude", *options.AIR))
]


def backscatter(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="Tables of counts: time,latitude,longitude,altitude_m,heading_deg,sector,255,290."
        ),
    ],
    channels: Annotated[
        Path | None,
        typer.Option(help="A table wavelength_nm,radiance_per_count. Default: TAIYO's."),
    ] = None,
    sector_offset: Annotated[
        float | None, typer.Option(help="Where sector 0 looks, in degrees from nadir.")
    ] = None,
    atmosphere: Annotated[
        str | None,
        typer.Option(help="An AFGL model, such as tropical. Default: by latitude and season."),
    ] = None,
    air_density: Annotated[
        float | None, typer.Option(help="The air at 40-55 km relative to that model's, if known.")
    ] = None,
    visible_blocked: Annotated[
        bool, typer.Option("--visible-blocked", help="The filters are known not to leak.")
    ] = False,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: _Station,
    tables: options.Tables,
) -> None:
    """Ozone at 40-55 km and total ozone, from a satellite's backscattered ultraviolet."""
    from aureole.console.one_shot import ANYWHERE, one_shot
    from aureole.console.output import (
        print_products,
        warn,
        with_progress,
    )
    from aureole.console.thinning import thinned
    from aureole.instruments.backscatter.files import read_channels, read_spins
    from aureole.instruments.backscatter.instrument import Backscatter
    from aureole.instruments.backscatter.settings import BackscatterSettings
    from aureole.instruments.backscatter.spins import BackscatterProcessor
    from aureole.processing.scratch import compute
    from aureole.spooled import SpooledList, in_order

    command = one_shot(site, tables).choose(Backscatter, "backscatter photometer")
    if site.config and not command.instrument:
        raise InputError(f"{site.config}: no instrument is of type backscatter")
    settings = command.settings(
        BackscatterSettings,
        channels=read_channels(channels, tables) if channels else None,
        sector_offset_deg=sector_offset,
        atmosphere=atmosphere,
        air_density_factor=air_density,
        visible_blocked=visible_blocked or None,
    )
    readings = command.readings(
        command.read(files, lambda path, how: read_spins(path, settings.channels, how))
    )
    times_s = in_order((reading.time_s for reading in readings), float)
    if repeated := sum(earlier == later for earlier, later in pairwise(times_s)):
        warn(f"spins left out because an earlier file has the same time: {repeated}")
    processor = BackscatterProcessor(ANYWHERE, settings)
    made = with_progress(compute(processor, readings), "Retrieving", len(readings))
    products = SpooledList(made)
    print_products(products, _cells, json=json)
    if plot:
        from aureole.instruments.backscatter.figures import plot_backscatter

        plot_backscatter(thinned(products), plot)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    ozone = zip(row["altitude_km"], row["ozone_cm3"], strict=True)
    return {
        "time": row["time"],
        "latitude": number(row["latitude"], 2),
        "longitude": number(row["longitude"], 2),
        "zenith": number(row["solar_zenith_deg"], 1),
        **{f"O3/cm3 {km:g} km": "-" if cm3 is None else f"{cm3:.2e}" for km, cm3 in ozone},
        "total DU": number(row["total_ozone_du"], 0),
        "reflectivity": number(row["reflectivity"], 2),
        "flags": " ".join(row["flags"]),
    }


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(backscatter)
