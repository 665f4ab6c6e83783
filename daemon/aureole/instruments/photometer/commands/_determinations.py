"""The work of the commands that find a calibration in files."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from aureole.console.output import Row, number, print_rows, warn, warn_of_problems
from aureole.errors import InputError
from aureole.formats.aeronet import AeronetFile, is_aeronet, read_aeronet
from aureole.formats.text import UserFile
from aureole.instruments.photometer.commands._comparing import apart_km
from aureole.instruments.photometer.commands._files import PhotometerFiles
from aureole.instruments.photometer.disk_scan import FIELD, DiskScanProcessor
from aureole.instruments.photometer.langley import HalfDay, LangleyProcessor
from aureole.instruments.photometer.pooling import (
    Pooled,
    determinations,
    digits,
    pool,
    pool_between,
)
from aureole.instruments.photometer.spectral_calibration import V0
from aureole.instruments.photometer.stretches import breaks_of
from aureole.instruments.photometer.transfer import Reference, TransferProcessor
from aureole.messages import product_fields
from aureole.processing.placing import process_by_site
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.processing.solar_day import day_of
from aureole.settings.station import Site
from aureole.spooled import SpooledList
from aureole.store.archive import Archive
from aureole.store.records import (
    CalibrationStatus,
    Decision,
    Product,
    StoredCalibration,
    StoredReading,
)
from aureole.store.scratch import every_reading, scratch_archive
from aureole_drivers.kinds import DISK, SUN

_REFERENCE = "reference"
_MOST_APART_KM = 10.0
_READINGS_AT_ONCE = 4000
_HALF_DAYS_KEPT = 8  # more than a plot shows one by one
_NO_DAYLIGHT = "the files hold no direct-sun readings by day: check the site and the time zone"


def _distinct(products: Iterable[Product]) -> list[Product]:
    """A day that falls in two batches is made twice."""
    latest = {(product.time_s, product.key): product for product in products}
    return sorted(latest.values(), key=lambda each: (each.time_s, each.data["wavelength_nm"]))


def _by_days(setup: Setup, archive: Archive) -> Iterator[list[StoredReading]]:
    """The direct-sun readings, a few whole days at a time."""
    batch: list[StoredReading] = []
    readings = every_reading(archive, setup.instrument, SUN)
    for _, day in groupby(readings, lambda each: day_of(each, setup.site).start_s):
        batch += day
        if len(batch) >= _READINGS_AT_ONCE:
            yield batch
            batch = []
    if batch:
        yield batch


def _breaks_s(setup: Setup, archive: Archive) -> list[float]:
    named = (r for r in every_reading(archive, setup.instrument, SUN) if r.data.get("serial"))
    firsts = [next(run) for _, run in groupby(named, lambda each: each.data["serial"])]
    return breaks_of(setup.instrument, firsts, archive)


def _percent(fraction: float | None) -> str:
    return number(None if fraction is None else 100 * fraction, 2)


def _report(
    products: list[Product],
    pooled: Sequence[Pooled],
    field: str,
    heading: str,
    details: Callable[[Row], Mapping[str, str]],
    *,
    json: bool,
    summary: bool,
) -> None:
    """A row for each product and then the whole period's result, or with `summary` that alone."""

    def value(row: Row) -> dict[str, str]:
        return {
            "nm": f"{row['wavelength_nm']:g}",
            heading: "-" if row[field] is None else f"{row[field]:#.5g}".rstrip("."),
            "+-%": _percent(row["relative_uncertainty"]),
        }

    def cells(row: Row) -> dict[str, Any]:
        when = " ".join(filter(None, [row["date"], row.get("half")]))
        verdict = {"accepted": "yes" if row["accepted"] else "no", "flags": " ".join(row["flags"])}
        return {"date": when, **value(row), **details(row), **verdict}

    def pooled_cells(row: Row) -> dict[str, str]:
        return {
            **value(row),
            "spread %": _percent(row["spread"]),
            "%/year": _percent(row["drift_per_year"]),
            "count": str(row["count"]),
            "used": str(row["used"]),
            "method": row["method"],
            "period": f"{row['first_date']} to {row['last_date']}",
        }

    if not summary:
        print_rows(_with_pooled(products, pooled, field), cells, json=json)
    if summary or (not json and any(len(each.used) > 1 for each in pooled)):
        if not summary:
            print("\nThe whole period (--summary prints this alone):")
        print_rows((each.row(field) for each in pooled), pooled_cells, json=json)
    if not pooled:
        reasons = sorted({flag for product in products for flag in product.data["flags"]})
        warn(f"nothing was accepted: {', '.join(reasons)}")


def _with_pooled(
    products: Sequence[Product], pooled: Sequence[Pooled], field: str
) -> Iterator[Row]:
    """Each line also has the whole period's value at its own time."""
    for product in products:
        fit = next((each.fit for each in pooled if each.covers(product)), None)
        value, uncertainty = fit.at(product.time_s) if fit else (math.nan, math.nan)
        yield {
            **product_fields(product),
            f"pooled_{field}": digits(value),
            f"pooled_{field}_uncertainty": digits(value * uncertainty, 3),
        }


def run_langley(data: PhotometerFiles, plot: Path | None, *, json: bool, summary: bool) -> None:
    processor, name = LangleyProcessor(data.setup, data.photometer), data.setup.instrument
    made: list[Product] = []
    # A plot of a few needs each reading's place about the line, which the products do not keep.
    halves: list[HalfDay] = []
    with scratch_archive(name, data.readings, data.calibrations, log=data.setup.log) as archive:
        for readings in _by_days(data.setup, archive):
            for half in processor.half_days(readings, archive):
                made += half.products()
                halves = [*halves[:_HALF_DAYS_KEPT], half]
        breaks_s = _breaks_s(data.setup, archive)
    if not halves:
        raise InputError(_NO_DAYLIGHT)

    def details(row: Row) -> dict[str, str]:
        return {
            "AOD": number(row["aod"], 4),
            "water cm": number(row["water_cm"], 3),
            "drift %": _percent(row["drift"]),
            "points": str(row["points"]),
            "air mass": "-".join(number(mass, 1) for mass in row["air_mass_range"] if mass) or "-",
        }

    products = _distinct(made)
    pooled = pool_between(determinations(products, "v0"), breaks_s)
    _report(products, pooled, "v0", "V0", details, json=json, summary=summary)
    if plot:
        from aureole.instruments.photometer.figures.calibration import plot_langley

        plot_langley(halves, plot, pooled, data.setup.log, made)


def aeronet_reference(paths: Sequence[Path], site: Site) -> list[AeronetFile]:
    """The AERONET files among these files and folders. They must be all, or none."""
    named = [path for path in paths if path.is_file()]
    inside = [p for path in paths if path.is_dir() for p in sorted(path.rglob("*lev[12][05]"))]
    found = [path for path in named if is_aeronet(UserFile(path).head())]
    if (found or inside) and len(found) < len(named):
        raise InputError("--reference: give AERONET's files or a photometer's own, but not both")
    files = [read_aeronet(path) for path in [*found, *inside]]
    warn_of_problems(problem for file in files for problem in file.problems)
    for file in {(f.latitude_deg[0], f.longitude_deg[0]): f for f in files}.values():
        if (km := apart_km(site.latitude, site.longitude, file)) > _MOST_APART_KM:
            raise InputError(
                f"the AERONET site is about {km:.0f} km away, so it looks through other air; "
                "check --latitude and --longitude"
            )
    return files


def _photometer_reference(theirs: PhotometerFiles) -> Reference:
    accepted = (Decision(CalibrationStatus.ACCEPTED, 0.0, "command"),)
    history = [
        StoredCalibration(version, _REFERENCE, each, accepted)
        for version, each in enumerate(theirs.calibrations, 1)
        if each.quantity == V0
    ]
    if not history:
        raise InputError("the reference has no V0")
    return Reference(theirs.photometer, history)


def run_transfer(
    own: PhotometerFiles,
    theirs: PhotometerFiles | list[AeronetFile],
    plot: Path | None,
    *,
    json: bool,
    summary: bool,
) -> None:
    known = theirs if isinstance(theirs, list) else _photometer_reference(theirs)
    others = {} if isinstance(theirs, list) else {_REFERENCE: theirs.readings}
    processor, name = (
        TransferProcessor(own.setup, own.photometer, _REFERENCE, known),
        own.setup.instrument,
    )
    with scratch_archive(name, own.readings, own.calibrations, others, own.setup.log) as archive:
        made = [
            product
            for readings in _by_days(own.setup, archive)
            for product in process_by_site(processor, readings, archive).products
        ]
        breaks_s = _breaks_s(own.setup, archive)
    if not (products := _distinct(made)):
        raise InputError(_NO_DAYLIGHT)

    def details(row: Row) -> dict[str, str]:
        changes = {"scatter %": _percent(row["scatter"]), "trend %": _percent(row["trend"])}
        return {"from nm": number(row["reference_nm"], 1), **changes, "pairs": str(row["pairs"])}

    pooled = pool_between(determinations(products, "v0"), breaks_s)
    _report(products, pooled, "v0", "V0", details, json=json, summary=summary)
    if plot:
        from aureole.instruments.photometer.figures.calibration import plot_determinations

        plot_determinations(products, plot, own.setup.log)


def run_disk_scan(data: PhotometerFiles, plot: Path | None, *, json: bool, summary: bool) -> None:
    products = _distinct(compute(DiskScanProcessor(data.setup, data.photometer), data.readings))
    if not products:
        raise InputError("the files hold no disk scans")

    def details(row: Row) -> dict[str, str]:
        return {
            "half field": number(row["half_field_deg"], 3),
            "centre": ",".join(number(each, 2) for each in row["centre_deg"]),
            "wing %": _percent(row["wing"]),
        }

    pooled = pool(determinations(products, FIELD))
    _report(products, pooled, FIELD, "sr", details, json=json, summary=summary)
    if plot:
        from aureole.instruments.photometer.figures.calibration import plot_disk_scans

        plot_disk_scans(products, SpooledList(r for r in data.readings if r.kind == DISK), plot)
