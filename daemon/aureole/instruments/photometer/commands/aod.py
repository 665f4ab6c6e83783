"""`aureole aod`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.errors import InputError
from aureole.instruments.photometer.commands.calibrate_files import SunFiles, Water
from aureole.instruments.sensors.commands.screen import irradiance_readings

_PYRANOMETER = "pyranometer"


def aod(
    files: SunFiles,
    ins_para: options.InsPara = None,
    screen: Annotated[
        bool, typer.Option("--screen", help="Give level 1.5: test the sun's signal for cloud.")
    ] = False,
    irradiance: Annotated[
        Path | None, typer.Option(help="A table time,ghi to screen by as well. Implies --screen.")
    ] = None,
    air_mass: Annotated[str | None, typer.Option(help="kasten-young or kasten-1966.")] = None,
    rayleigh: Annotated[str | None, typer.Option(help="bodhaine or frohlich-shaw.")] = None,
    water: Water = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: options.WholeSite,
    tables: options.Tables,
) -> None:
    """Aerosol optical depth from direct-sun readings: level 1, or 1.5 with --screen."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_products, warn
    from aureole.console.thinning import thinned
    from aureole.instruments.photometer.commands._depths import aod_processor
    from aureole.instruments.photometer.commands._files import read_photometer_files
    from aureole.processing.scratch import compute
    from aureole.spooled import SpooledList

    command = one_shot(site, tables)
    data = read_photometer_files(files, command, ins_para, air_mass=air_mass, rayleigh=rayleigh)
    data = data.with_options(water)
    setup, others = data.setup, {}
    if irradiance:
        setup = replace(setup, providers={**setup.providers, "irradiance": _PYRANOMETER})
        others[_PYRANOMETER] = irradiance_readings(irradiance, command)
    processor = aod_processor(replace(data, setup=setup), screened=screen or bool(irradiance))
    products = SpooledList(compute(processor, data.readings, data.calibrations, others=others))
    if not products:
        raise InputError("the files hold no direct-sun readings")
    if irradiance and all("no_irradiance" in product.data["flags"] for product in products):
        warn(f"{irradiance} covers none of the readings; are its dates and time zone right?")
    print_products(products, _cells, json=json)
    if plot:
        from aureole.instruments.photometer.figures.direct_sun import plot_aod

        plot_aod(thinned(products), plot)


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    channels = zip(row["wavelength_nm"], row["aod"], strict=True)
    return {
        "time": row["time"],
        "air mass": number(row["air_mass"], 3),
        **{f"{nm:g}": number(value, 4) for nm, value in channels},
        "Angstrom": number(row["angstrom"], 3),
        **({"water cm": number(row["water_cm"], 2)} if "water_cm" in row else {}),
        "at 550": number(row["aod_at_550"], 4),
        "fine": number(row["fine_aod"], 4),
        "coarse": number(row["coarse_aod"], 4),
        "flags": " ".join(row["flags"]),
    }


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(aod)
