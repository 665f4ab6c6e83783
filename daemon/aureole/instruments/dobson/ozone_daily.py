"""A day's ozone: the mean of the most trusted kind of observation that the day has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from statistics import fmean, harmonic_mean, stdev

from aureole.instruments.dobson.calibration import DobsonHistory
from aureole.instruments.dobson.ozone import ozone_products
from aureole.instruments.dobson.products import DAILY_OZONE, DailyOzoneData, OzoneData
from aureole.instruments.dobson.sets import HARMLESS_TO_OZONE, OzoneFlag
from aureole.processing.processor import Outcome, Processor
from aureole.products import blank, or_nan
from aureole.science.ozone.total import DOUBLE_PAIRS, DobsonMode
from aureole.spooled import SpooledList, in_order
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredReading
from aureole.times import DAY_S, day_start_s, iso, zone_offset_s
from aureole_drivers.dobson.kinds import DIAL_SET, DialSetFields

_RANKING = [(mode, pair) for mode in DobsonMode for pair in DOUBLE_PAIRS]
# Davos flags AD beyond this. CD stops where stray light may cost it 3 % (WMO Report 13).
_LAST_RESORT_MU = {"AD": 3.8, "CD": 5.1}


class DailyFlag(StrEnum):
    NO_ACCEPTED_VALUE = "no_accepted_value"
    SINGLE_VALUE = "single_value"


def by_day(
    products: Iterable[Product[OzoneData]], longitude_deg: float
) -> Iterator[tuple[float, list[Product[OzoneData]]]]:
    """The start of each day, and its double pairs' products in order of time."""
    doubles = (product for product in products if product.data["pair"] in DOUBLE_PAIRS)
    ordered = in_order(doubles, lambda product: (product.time_s, product.key))
    for start_s, day in groupby(ordered, lambda each: day_start_s(each.time_s, longitude_deg)):
        # As in the store, a set that was mended in its file takes the place of the first.
        yield start_s, list({(each.time_s, each.key): each for each in day}.values())


def most_trusted(products: Sequence[Product[OzoneData]]) -> list[Product[OzoneData]]:
    """Of the double pairs' values, the accepted ones of the best kind.

    If none is accepted, as in a winter whose sun stays low, the direct sun serves beyond its
    usable mu.
    """

    def rank(product: Product[OzoneData]) -> int:
        return _RANKING.index((product.data["mode"], product.data["pair"]))

    usable = [product for product in products if product.data["accepted"]]
    usable = usable or [product for product in products if _sound_but_for_mu(product.data)]
    best = min(map(rank, usable), default=None)
    return [product for product in usable if rank(product) == best]


def _sound_but_for_mu(data: OzoneData) -> bool:
    faults = set(data["flags"]) - {*HARMLESS_TO_OZONE, OzoneFlag.PRESSURE_ASSUMED}
    return (
        faults == {OzoneFlag.MU_OUT_OF_RANGE}
        and data["mode"] == DobsonMode.DIRECT_SUN
        and or_nan(data["mu"]) <= _LAST_RESORT_MU[data["pair"]]
    )


def daily_products(
    products: Iterable[Product[OzoneData]], longitude_deg: float
) -> Sequence[Product[DailyOzoneData]]:
    return SpooledList(
        _daily(start_s + DAY_S / 2, zone_offset_s(longitude_deg), day)
        for start_s, day in by_day(products, longitude_deg)
    )


def _daily(
    noon_s: float, offset_s: float, day: Sequence[Product[OzoneData]]
) -> Product[DailyOzoneData]:
    chosen = most_trusted(day)
    data = _statistics(iso(noon_s + offset_s)[:10], chosen)
    used = sorted({each for product in chosen for each in product.provenance["calibrations"]})
    return Product(
        DAILY_OZONE.name, 1.0, noon_s, data, {**(chosen or day)[0].provenance, "calibrations": used}
    )


def _statistics(date: str, chosen: Sequence[Product[OzoneData]]) -> DailyOzoneData:
    if not chosen:
        flags = [DailyFlag.NO_ACCEPTED_VALUE.value]
        return {**blank(DailyOzoneData), "date": date, "count": 0, "flags": flags}
    ozone_du = [or_nan(product.data["ozone_du"]) for product in chosen]
    classes = {product.data.get("cloud_class") for product in chosen}
    inherited = sorted({flag for product in chosen for flag in product.data["flags"]})
    return {
        "date": date,
        "count": len(chosen),
        "ozone_du": round(fmean(ozone_du), 2),
        "ozone_sd_du": round(stdev(ozone_du), 2) if len(chosen) > 1 else None,
        "mu": round(harmonic_mean([or_nan(product.data["mu"]) for product in chosen]), 3),
        "pair": chosen[0].data["pair"],
        "mode": chosen[0].data["mode"],
        "first": iso(round(chosen[0].time_s)),
        "last": iso(round(chosen[-1].time_s)),
        "mean_time": iso(round(fmean(product.time_s for product in chosen))),
        "cloud_class": classes.pop() if len(classes) == 1 else None,
        "flags": inherited + [DailyFlag.SINGLE_VALUE.value] * (len(chosen) == 1),
    }


@dataclass(frozen=True)
class DailyOzoneProcessor(Processor):
    name = "ozone_daily"
    kinds = (DIAL_SET,)
    product = DAILY_OZONE.name
    message = DAILY_OZONE.message

    def wait_s(self, reading: StoredReading) -> float:
        return day_start_s(reading.time_s, self.setup.site.longitude) + DAY_S - reading.time_s

    def process(
        self, readings: Sequence[StoredReading[DialSetFields]], archive: Archive
    ) -> Outcome:
        setup, longitude_deg = self.setup, self.setup.site.longitude
        history, products = DobsonHistory(archive.calibrations(setup.instrument)), []
        for start_s in sorted({day_start_s(reading.time_s, longitude_deg) for reading in readings}):
            sets = archive.readings(setup.instrument, DIAL_SET, start_s, start_s + DAY_S)
            days = daily_products(ozone_products(sets, history, setup, archive), longitude_deg)
            # Under the midnight sun a set may begin in the day before, and must not speak for it.
            products += [day for day in days if day.time_s > start_s]
        return Outcome(products)
