"""`aureole invert` and `aureole improved-langley`."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.errors import InputError

_Files = Annotated[list[Path], typer.Argument(help="Prede files of sky scans.")]
_AnyFiles = Annotated[
    list[Path],
    typer.Argument(help="Sky scans: Prede's, AERONET's raw .alm and .ppl, or GRASP's SDATA."),
]
_Aod = Annotated[
    list[Path] | None,
    typer.Option(help="AOD for AERONET's scans: its file, or a table time,<nm>,... Repeatable."),
]
_Albedo = Annotated[
    str | None, typer.Option(help="The ground's. Default: 0.1. Or by nm: 440=0.04,870=0.3.")
]
_Channels = Annotated[
    str | None,
    typer.Option(
        help="Fit only these, in nm: 400,500,870. Default: all clear of gas, or AERONET's four."
    ),
]
_Jobs = Annotated[int, typer.Option("--jobs", "-j", min=1, help="Processes to share the scans.")]
_Scheduler = Annotated[str | None, typer.Option(help="Use this Dask cluster: tcp://HOST:8786.")]
_MOST_PLOTTED = 1000


def invert(
    files: _AnyFiles,
    ins_para: options.InsPara = None,
    aod: _Aod = None,
    albedo: _Albedo = None,
    channels: _Channels = None,
    jobs: _Jobs = 1,
    scheduler: _Scheduler = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: options.WholeSite,
    tables: options.Tables,
) -> None:
    """Size distribution, refractive index, shape and SSA from sky scans."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_products
    from aureole.console.thinning import thinned
    from aureole.instruments.sky_radiometer.commands._scan_files import fitted, scans_to_invert
    from aureole.instruments.sky_radiometer.inversion import inversion_product
    from aureole.spooled import Picked, SpooledList

    scans = scans_to_invert(files, one_shot(site, tables), ins_para, aod or (), albedo, channels)
    made = fitted(inversion_product, scans, jobs, scheduler)
    products = SpooledList(made if plot else (), chunk=1)
    print_products(products or made, _inversion_cells, json=json)
    if plot:
        from aureole.instruments.sky_radiometer.figures import plot_inversion

        accepted = Picked(products, [at for at, p in enumerate(products) if p.data["accepted"]])
        plot_inversion(thinned(accepted or products, _MOST_PLOTTED), plot)


def improved_langley(
    files: _Files,
    ins_para: options.InsPara = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Pool the accepted half days of each channel.")
    ] = False,
    albedo: _Albedo = None,
    channels: _Channels = None,
    jobs: _Jobs = 1,
    scheduler: _Scheduler = None,
    json: options.Json = False,
    *,
    site: options.WholeSite,
    tables: options.Tables,
) -> None:
    """V0 from sky scans under changing aerosol. It needs only the solid view angles."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_products, print_rows
    from aureole.instruments.photometer.pooling import summarise
    from aureole.instruments.sky_radiometer.commands._scan_files import fitted, read_scan_files
    from aureole.instruments.sky_radiometer.improved_langley import (
        HalfDayScans,
        half_day_products,
        half_days,
    )
    from aureole.spooled import Picked, SpooledList

    scans = read_scan_files(files, one_shot(site, tables), ins_para, albedo, channels)
    by_day = defaultdict(list)
    for at, day in enumerate(scans.days):
        by_day[day].append(at)
    halves = SpooledList[HalfDayScans](chunk=1)
    for day, places in by_day.items():
        halves += half_days(day, Picked(scans.observations, places), scans.breaks_s)
    made = fitted(half_day_products, halves, jobs, scheduler)
    products = SpooledList(product for some in made for product in some)
    if not summary:
        print_products(products, _half_day_cells, json=json)
    elif rows := summarise(products, "v0"):
        print_rows(rows, _summary_cells, json=json)
    else:
        raise InputError("no half day was accepted: run without --summary to see why")


def _inversion_cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    nm = row["wavelength_nm"]
    green = min(range(len(nm)), key=lambda at: abs(nm[at] - 500), default=None)
    shown = {"AOD": ("aod", 3), "n": ("real_index", 3), "k": ("imaginary_index", 4)}
    return {
        "time": row["time"],
        "zenith": number(row["solar_zenith_deg"], 1),
        **{
            f"{heading} {nm[green]:g}": number(row[field][green], decimals)
            for heading, (field, decimals) in shown.items()
            if green is not None
        },
        **{f"SSA {each:g}": number(ssa, 3) for each, ssa in zip(nm, row["ssa"], strict=True)},
        "fine um": number(row["fine_effective_radius_um"], 3),
        "coarse um": number(row["coarse_effective_radius_um"], 2),
        "spheres": number(row["sphere_fraction"], 2),
        "residual": number(row["residual"], 3),
        "accepted": "yes" if row["accepted"] else "no",
        "flags": " ".join(row["flags"]),
    }


def _signal(value: float | None) -> str:
    return "-" if value is None else f"{value:.5g}"


def _half_day_cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    return {
        "date": row["date"],
        "half": row["half"],
        "nm": f"{row['wavelength_nm']:g}",
        "V0 (cross)": _signal(row["v0"]),
        "uncertainty": number(row["relative_uncertainty"], 4),
        "V0 (improved)": _signal(row["v0_improved"]),
        "SSA": number(row["ssa"], 2),
        "scans": str(row["points"]),
        "accepted": "yes" if row["accepted"] else "no",
        "flags": " ".join(row["flags"]),
    }


def _summary_cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    return {
        "nm": f"{row['wavelength_nm']:g}",
        "V0": _signal(row["v0"]),
        "uncertainty": number(row["relative_uncertainty"], 4),
        "half days": str(row["count"]),
    }


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(invert)
    app.command(rich_help_panel=options.FILES_PANEL)(improved_langley)
