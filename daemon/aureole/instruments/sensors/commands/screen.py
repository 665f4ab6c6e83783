"""`aureole screen`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aureole.console import options
from aureole.console.groups import OptionGroup

if TYPE_CHECKING:
    from aureole.console.one_shot import OneShot
    from aureole.formats.spool import SampleSpool
    from aureole.instruments.sensors.products import CloudData
    from aureole.processing.processor import Setup
    from aureole.store.records import Product
    from aureole_drivers.reading import Reading

_HEADINGS = ("time", "W/m2", "NCI", "JMA rule", "verdict", "flags")
_MOST_PLOTTED = 50_000  # a month of minutes

_Site = Annotated[
    options.SiteOptions, OptionGroup(without=("instrument", "no2"), hidden=("ozone",))
]


def screen(
    file: Annotated[Path, typer.Argument(help="A table time,ghi, or a logger's file.")],
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: _Site,
    tables: options.Tables,
) -> None:
    """Tell clear minutes from cloudy ones, by global irradiance."""
    from aureole.console.one_shot import one_shot
    from aureole.console.output import print_long_table, print_products
    from aureole.console.thinning import thinned
    from aureole.formats.spool import SampleSpool
    from aureole.instruments.sensors.cloud import screen_spool
    from aureole.spooled import SpooledList

    command = _with_its_columns(one_shot(site, tables))
    spool = SampleSpool()
    setup = _read(file, command, spool)
    products: Iterable[Product[CloudData]] = screen_spool(setup, spool)
    if plot:
        products = kept = SpooledList(products)
    if json:
        print_products(products, lambda _: {}, json=True)
    else:
        print_long_table(_HEADINGS, _cells(products))
    if plot:
        from aureole.instruments.sensors.figures import plot_cloud

        plot_cloud(thinned(kept, _MOST_PLOTTED), plot)


def _read(file: Path, command: "OneShot[Any]", spool: "SampleSpool") -> "Setup":
    """Fills the spool, and warns of lines that were left out and of light at night."""
    import numpy as np

    from aureole.console.output import warn, warn_of_problems, with_progress
    from aureole.errors import InputError
    from aureole.formats.daylight import MOST_SAMPLES, misfit_with_the_sun
    from aureole.instruments.sensors.irradiance_files import irradiance_blocks, open_irradiance
    from aureole_drivers.kinds import IRRADIANCE

    reader = open_irradiance(file, command.tables)

    def spooled() -> Iterator[object]:
        for time_s, ghi_w_m2, findings in with_progress(irradiance_blocks(reader), "Reading"):
            known = ~np.isnan(ghi_w_m2)
            spool.add(time_s[known], ghi_w_m2[known])
            yield from findings

    warn_of_problems(spooled())
    if not spool:
        raise InputError(f"{file}: no readings could be read")
    setup = command.setup(reader.site)
    rows = spool.every(len(spool) // MOST_SAMPLES + 1)
    sample = [IRRADIANCE.reading(time_s, {"ghi_w_m2": ghi}) for time_s, ghi in rows]
    if misfit := misfit_with_the_sun(sample, setup.site.latitude, setup.site.longitude):
        warn(f"{file}: {misfit}")
    return setup


def irradiance_readings(file: Path, command: "OneShot[Any]") -> "Sequence[Reading]":
    from aureole.instruments.sensors.irradiance_files import read_irradiance

    return _with_its_columns(command).read([file], read_irradiance)[0].readings


def _with_its_columns(command: "OneShot[Any]") -> "OneShot[Any]":
    """With what the configuration's source of irradiance says of its files."""
    from dataclasses import replace

    instruments = command.configuration.instruments.values() if command.configuration else ()
    own = next((each for each in instruments if "irradiance" in each.provides()), None)
    return replace(command, tables=own.table_options(command.tables)) if own else command


def _cells(products: "Iterable[Product[CloudData]]") -> Iterator[tuple[str, ...]]:
    from aureole.console.output import number
    from aureole.times import iso

    for product in products:
        row = product.data
        yield (
            iso(product.time_s),
            number(row["ghi_w_m2"], 1),
            number(row["nci"], 3),
            "clear" if row["clear_jma"] else "-",
            "clear" if row["clear"] else "-",
            " ".join(row["flags"]),
        )


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.FILES_PANEL)(screen)
