"""`aureole init`, `check` and `probe`."""

from pathlib import Path
from typing import Annotated

import typer

from aureole.console import options
from aureole.errors import InputError

_USUAL = ["pom", "pyranometer", "wxt"]


def init(
    path: Annotated[Path | None, typer.Argument(help="Where to write; same as --config.")] = None,
    config: options.Config = options.DEFAULT_CONFIG,
    instrument: Annotated[
        list[str] | None,
        typer.Option(help="A type, or NAME=TYPE. May be repeated. Default: pom, pyranometer, wxt."),
    ] = None,
    name: Annotated[str, typer.Option(help="The station's name.")] = "my-station",
    latitude: Annotated[float, typer.Option(help="Degrees north.")] = 36.056,
    longitude: Annotated[float, typer.Option(help="Degrees east.")] = 140.125,
    altitude: Annotated[float, typer.Option(help="Metres above sea level.")] = 0.0,
) -> None:
    """Write a commented configuration to edit. Nothing is ever overwritten."""
    from aureole.cli.template import station_files
    from aureole.settings.station import StationSettings
    from aureole.validation import validate

    path = path or config
    if path.is_dir():
        path /= options.DEFAULT_CONFIG
    site = {"name": name, "latitude": latitude, "longitude": longitude, "altitude_m": altitude}
    files = station_files(path, validate(StationSettings, site), instrument or _USUAL)
    if existing := [str(file) for file in files if file.exists()]:
        raise InputError(f"{', '.join(existing)}: already there, and left as it is")
    path.parent.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        file.write_text(text, encoding="utf-8")
        print(f"Wrote {file}")
    print(f"Edit it to suit your site and instruments, then run: aureole check --config {path}")


def check(
    path: Annotated[Path | None, typer.Argument(help="The file; same as --config.")] = None,
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Check a configuration and the files that it names, without touching any instrument."""
    from aureole.cli.checking import warnings_about
    from aureole.configuration import load_configuration
    from aureole.console.output import warn
    from aureole.console.store_access import check_store
    from aureole.export.daily import plan_jobs
    from aureole.hub.configuration import is_hub_file, load_hub_file

    if is_hub_file(path or config):
        from aureole.hub.running import check_hub

        check_hub(load_hub_file(path or config))
        print(f"{path or config}: is a valid configuration of a hub")
        return
    configuration = load_configuration(path or config)
    plan_jobs(configuration)
    for warning in warnings_about(configuration):
        warn(warning)
    check_store(configuration)
    names = ", ".join(configuration.instruments) or "no instruments"
    print(f"{path or config} is valid: station {configuration.settings.station.name} with {names}")


def probe(
    instrument: Annotated[str, typer.Argument(help="Its name in the configuration.")],
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Talk to one instrument and show the bytes. Nothing moves. Stop the daemon first."""
    import asyncio

    from aureole.configuration import load_configuration
    from aureole.console.output import printable

    def trace(direction: str, data: bytes) -> None:
        text = data.isascii() and data.decode().rstrip("\r\n").isprintable()
        print(direction, repr(data)[2:-1] if text else data.hex(" "), flush=True)

    findings = asyncio.run(load_configuration(config).instrument(instrument).probe(trace))
    print()
    for line in findings:
        print(printable(line))


def register(app: typer.Typer) -> None:
    for command in (init, check, probe):
        app.command(rich_help_panel=options.STATION_PANEL)(command)
