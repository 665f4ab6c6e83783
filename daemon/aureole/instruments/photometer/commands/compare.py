"""`aureole compare`."""

from pathlib import Path
from typing import Annotated

import typer

from aureole.console import options
from aureole.errors import InputError


def compare(
    aeronet: Annotated[Path, typer.Argument(help="AERONET Version 3, all points: .lev15, .lev20.")],
    results: Annotated[
        Path | None, typer.Argument(help="Output of `aureole aod --json`. Default: the store.")
    ] = None,
    config: options.Config = options.DEFAULT_CONFIG,
    station: options.StationName = None,
    instrument: options.InstrumentName = None,
    level: options.Level = None,
    start: options.Start = None,
    end: options.End = None,
    within: Annotated[
        float, typer.Option(min=0, max=3600, help="A pair is at most this many seconds apart.")
    ] = 60,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Compare AOD with AERONET's: bias, RMS, and the share within the WMO's limit."""
    from aureole.console.output import print_rows, warn, warn_of_problems
    from aureole.console.store_access import products_to_read
    from aureole.export.plan import choose_series
    from aureole.export.source import ExportSource, Period
    from aureole.formats.aeronet import read_aeronet
    from aureole.instruments.photometer import comparison
    from aureole.instruments.photometer.commands import _comparing as comparing
    from aureole.spooled import SpooledList
    from aureole.times import iso, period_of

    if results and (station or instrument or level is not None):
        raise InputError("--station, --instrument and --level choose from a store, not from a file")
    start_s, end_s = period_of(start, end)
    reference = read_aeronet(aeronet)
    warn_of_problems(reference.problems)
    first_s, last_s = float(reference.time_s.min()), float(reference.time_s.max())
    hint = ""
    if results:
        read = comparing.read_samples(results)
        listed = SpooledList(each for each in read if start_s <= each[0] < end_s)
        comparing.warn_if_from_afar(listed, reference)
        found = comparison.compare(listed, reference, within)
    else:
        with products_to_read(config, station) as (configuration, database):
            comparing.warn_if_far(configuration.settings.station, reference)
            period = Period(max(start_s, first_s - within), min(end_s, last_s + within + 1))
            source = ExportSource(
                database, choose_series(configuration, "aod", instrument, level, database), period
            )
            samples = ((row.product.time_s, row.product.data) for row in source.products())
            found = comparison.compare(samples, reference, within)
            hint = f"; {source.describe_absence()}" if source.first_s() is None else ""
    if found.unmatched_nm:
        warn(f"AERONET has nothing to match {', '.join(f'{nm:g}' for nm in found.unmatched_nm)} nm")
    if not found.channels:
        raise InputError(
            f"no accepted AOD can be paired, within {within:g} s, with a row of {aeronet}, "
            f"which runs from {iso(first_s)} to {iso(last_s)}{hint}"
        )
    print_rows(map(comparing.summary, found.channels), comparing.cells, json=json)
    if plot:
        from aureole.instruments.photometer.figures.comparison import plot_comparison

        plot_comparison(found.channels, aeronet.name, plot)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.STORE_PANEL)(compare)
