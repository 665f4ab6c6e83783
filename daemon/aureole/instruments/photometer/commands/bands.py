"""`aureole bands`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aureole.console import options

if TYPE_CHECKING:
    from aureole.science.filters import Channel


def bands(
    wavelength_nm: Annotated[list[float], typer.Argument(help="The filters' centres in nm.")],
    tables: options.UntimedTables,
    bandwidth: Annotated[float, typer.Option(help="Full width at half height, nm.")] = 10.0,
    curve: Annotated[Path | None, typer.Option(help="A table wavelength_nm,transmittance.")] = None,
    air_mass: Annotated[float, typer.Option(min=1, max=10, help="Of the path.")] = 2.0,
    pressure: Annotated[float, typer.Option(min=300, max=1100, help="hPa.")] = 1013.25,
    water: Annotated[float, typer.Option(min=0, max=10, help="Precipitable, cm.")] = 1.5,
    json: options.Json = False,
) -> None:
    """A filter's transmittance by water vapour and the mixed gases, and the fitted coefficients."""
    from dataclasses import replace

    from aureole.console.output import print_rows
    from aureole.instruments.photometer.channels import load_channel, read_curve
    from aureole.instruments.photometer.settings import ChannelSettings
    from aureole.validation import validate

    rows = []
    for nm in wavelength_nm:
        given = {"wavelength_nm": nm, "bandwidth_nm": bandwidth}
        channel = load_channel(validate(ChannelSettings, given))
        if curve:
            channel = replace(channel, curve=read_curve(curve, nm, tables))
        rows.append(_row(channel, air_mass, pressure, water))
    print_rows(rows, lambda row: {name: f"{value:g}" for name, value in row.items()}, json=json)


def _row(channel: "Channel", air_mass: float, hpa: float, water_cm: float) -> dict[str, Any]:
    from dataclasses import asdict

    from aureole.science.bands import band, transmittance
    from aureole.science.filters import Absorber

    k, alpha = band(channel).water_coefficients(air_mass, hpa, water_cm)
    row = {
        "wavelength_nm": channel.wavelength_nm,
        "water_transmittance": transmittance(channel, Absorber.WATER, air_mass, hpa, water_cm),
        "k": k,
        "alpha": alpha,
        "mixed_transmittance": transmittance(channel, Absorber.MIXED, air_mass, hpa, water_cm),
        **asdict(band(channel).mixed_coefficients(air_mass, hpa)),
    }
    return {name: round(float(value), 5) for name, value in row.items()}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(bands)
