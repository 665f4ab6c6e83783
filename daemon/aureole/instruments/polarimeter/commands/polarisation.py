"""`aureole polarisation`, `aureole polariser` and `aureole fine-mode`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole.console import options
from aureole.console.groups import OptionGroup
from aureole.errors import InputError

_TABLES = "Tables time,polariser_deg,<nm>,<nm>,... See docs/polarimeter.md."
_Site = Annotated[options.SiteOptions, OptionGroup(without=("altitude", *options.AIR))]
_Scatter = Annotated[
    float | None,
    typer.Option(min=1e-6, max=0.2, help="Relative scatter of one signal. Default: 0.002."),
]


def polarisation(
    files: Annotated[list[Path], typer.Argument(help=f"{_TABLES} Or a Cimel's files.")],
    efficiency: Annotated[
        float | None, typer.Option(min=0.1, max=1, help="The polariser's, at every wavelength.")
    ] = None,
    offset: Annotated[
        float | None, typer.Option(min=-90, max=90, help="Degrees to add to the polariser's angle.")
    ] = None,
    signal_uncertainty: _Scatter = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: _Site,
    tables: options.Tables,
) -> None:
    """Stokes I, Q and U, and the degree and angle of polarisation, from a polarimeter's signals."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_products
    from aureole.console.thinning import thinned
    from aureole.instruments.polarimeter.commands._polarimetry import polarisation_of

    command = one_shot(site, tables)
    products = polarisation_of(files, command, efficiency, offset, signal_uncertainty)
    print_products(products, _polarisation_cells, json=json)
    if plot:
        from aureole.instruments.polarimeter.figures import plot_polarisation

        plot_polarisation(thinned(products), plot)


def _polarisation_cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    cells = {"time": row["time"], "from sun": number(row["scattering_angle_deg"], 1)}
    for nm, degree, angle in zip(
        row["wavelength_nm"], row["degree"], row["angle_deg"], strict=True
    ):
        cells |= {f"P({nm:g})": number(degree, 4), f"angle({nm:g})": number(angle, 1)}
    return {**cells, "flags": " ".join(row["flags"])}


def polariser(
    files: Annotated[
        list[Path] | None, typer.Argument(help=f"{_TABLES} Default: the store.")
    ] = None,
    degree: Annotated[
        float | None, typer.Option(min=0.01, max=1, help="The source's degree of polarisation.")
    ] = None,
    angle: Annotated[
        float | None, typer.Option(min=-360, max=360, help="The source's angle, in degrees.")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", help="Of the stored readings.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="Of the stored readings.")] = None,
    signal_uncertainty: _Scatter = None,
    json: options.Json = False,
    config: options.Config = options.DEFAULT_CONFIG,
    instrument: options.InstrumentName = None,
    *,
    tables: options.Tables,
) -> None:
    """Calibrate a polariser on a known source, or find its offset from the clear sky."""
    import math
    from dataclasses import asdict

    from aureole.console.one_shot import one_shot
    from aureole.instruments.polarimeter.commands import _polarimetry as polarimetry
    from aureole.instruments.polarimeter.files import read_polarised
    from aureole.instruments.polarimeter.polariser_fit import derive_polarisers
    from aureole.instruments.polarimeter.settings import PolarimeterSettings
    from aureole.jsontext import dumps
    from aureole.times import parse_time

    rows: polarimetry.Rows
    site = options.SiteOptions(config=None if files else config, instrument=instrument)
    command = one_shot(site, tables)
    if files:
        readings = command.readings(command.read(files, read_polarised))
        rows, time_s = [(each.data, 1.0) for each in readings], max(r.time_s for r in readings)
    else:
        period = parse_time(start) if start else -math.inf, parse_time(end) if end else math.inf
        instrument, rows, time_s = polarimetry.stored_rows(command, *period)
    if any(math.isnan(each) for each in (degree, angle) if each is not None):
        raise InputError("--degree and --angle need numbers")
    for data, _ in rows:
        if degree is not None:
            data["source_degree"] = degree
        if angle is not None:
            data["source_angle_deg"] = angle
    found = derive_polarisers(
        rows,
        signal_uncertainty or PolarimeterSettings().signal_uncertainty,
    )
    if not found:
        raise InputError(
            "no reading is of a known source: give --angle, or well-polarised views in the "
            "principal plane (relative_azimuth_deg 0 or 180)"
        )
    if json:
        for nm, (each, count) in found.items():
            print(dumps({"wavelength_nm": nm, **asdict(each), "readings": count}))
    else:
        print(polarimetry.polariser_table(found, instrument or "NAME", time_s))


def fine_mode(
    files: Annotated[list[Path], typer.Argument(help="Tables of degree and AOD.")],
    pressure: Annotated[float, typer.Option(min=300, max=1100, help="In hPa.")] = 1013.25,
    albedo: Annotated[float, typer.Option(min=0, max=1, help="Of the ground.")] = 0.1,
    degree_uncertainty: Annotated[float, typer.Option(min=0, max=0.2, help="Of each.")] = 0.005,
    aod_uncertainty: Annotated[float, typer.Option(min=1e-3, max=1, help="Of each.")] = 0.005,
    json: options.Json = False,
    *,
    tables: options.UntimedTables,
) -> None:
    """The fine mode's radius and the real index, from the sky's polarisation and AOD.

    The columns are wavelength_nm, aod, solar_zenith_deg, view_zenith_deg, relative_azimuth_deg and
    degree; scan if there are several; and albedo if it varies with the wavelength.
    """
    from aureole.console.output import print_rows
    from aureole.instruments.polarimeter.commands._polarimetry import fine_modes

    rows = fine_modes(files, tables, pressure, albedo, (degree_uncertainty, aod_uncertainty))
    print_rows(rows, _fine_mode_cells, json=json)


def _fine_mode_cells(row: Mapping[str, Any]) -> dict[str, str]:
    from aureole.console.output import number

    def stated(value: str, uncertainty: str) -> str:
        return f"{number(row[value], 3)} +- {number(row[uncertainty], 3)}" if row[value] else "-"

    return {
        "scan": row["scan"],
        "fine radius (um)": stated("fine_radius_um", "fine_radius_uncertainty_um"),
        "real index": stated("real_index", "real_index_uncertainty"),
        "fine fraction": number(row["fine_fraction"], 2),
        "residual": number(row["degree_residual"], 4),
        "flags": " ".join(row["flags"]),
    }


def register(app: typer.Typer) -> None:
    for command in (polarisation, polariser, fine_mode):
        app.command(rich_help_panel=options.FILES_PANEL)(command)
