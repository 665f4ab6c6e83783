"""A store's ozone as the WOUDC's files."""

from collections.abc import Iterator
from itertools import groupby

from aureole.errors import InputError
from aureole.export.plan import ArchiveFormat, ArchiveJob, Export
from aureole.export.source import Period, days_with_data
from aureole.instruments.dobson.ozone_export import woudc_files
from aureole.instruments.dobson.products import OZONE, UMKEHR
from aureole.instruments.dobson.settings import WoudcSettings
from aureole.instruments.dobson.umkehr.woudc import umkehr_files
from aureole.store.log import LogKind
from aureole.store.records import Product
from aureole.store.units import ServiceHistory, unit_of
from aureole.times import DAY_S, local_date, parse_time, zone_offset_s


def _station(export: Export) -> WoudcSettings:
    station: WoudcSettings | None = getattr(export.settings, "woudc", None)
    if station is None:
        raise InputError(
            f"instruments.{export.series.instrument}.woudc: is required for an export, "
            "with agency, platform_id, platform_name, country and number"
        )
    return station


def _of_unit(job: ArchiveJob) -> WoudcSettings:
    """With the number of the Dobson that was up in the job's period, if the log has a swap."""
    station, units = _station(job.export), job.export.units
    if units:
        same = unit_of(units[0]) == unit_of(station.number)
        return station if same else station.model_copy(update={"number": units[0]})
    swaps = job.source.archive.log(LogKind.SWAP)
    if ServiceHistory.from_log(swaps, job.export.series.instrument).names(unit_of(station.number)):
        raise InputError(
            f"the log does not say which Dobson served before {station.number} went up: "
            "retract the first swap, and log it again with --removed"
        )
    return station


def _months(job: ArchiveJob) -> Iterator[tuple[tuple[str, ...], list[Product]]]:
    """For each month: the job's dates in it, and the products of all of it up to `until_s`."""
    longitude = job.export.station.longitude
    dates = (local_date(day.start_s, longitude) for day in days_with_data([job.source], longitude))
    for month, members in groupby(dates, lambda date: date[:7]):
        start_s = parse_time(f"{month}-01") - zone_offset_s(longitude)
        around = job.source.during(Period(start_s, min(start_s + 31 * DAY_S, job.until_s)))
        products = [
            stored.product
            for stored in around.products()
            if local_date(stored.product.time_s, longitude).startswith(month)
        ]
        yield tuple(date.replace("-", "") for date in members), products


def _write(job: ArchiveJob) -> None:
    """Each day's observations, and the daily values of its whole month."""
    for wanted, products in _months(job):
        files = woudc_files(products, _of_unit(job), job.export.station, job.now_s)
        for name, text in files.items():
            if name.parent.name == "TotalOzone" or name.name.startswith(wanted):
                job.output.write(job.folder / name, text)


def _write_umkehr(job: ArchiveJob) -> None:
    for _, products in _months(job):
        files = umkehr_files(products, _of_unit(job), job.export.station, job.now_s)
        for name, text in files.items():
            job.output.write(job.folder / name, text)


WOUDC = ArchiveFormat(_write, product=OZONE.name, check=_station)
WOUDC_UMKEHR = ArchiveFormat(_write_umkehr, product=UMKEHR.name, check=_station)
