"""From `ozone` products to the WOUDC's files."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from itertools import groupby
from pathlib import PurePosixPath

from aureole.instruments.dobson import woudc
from aureole.instruments.dobson.ozone_daily import by_day, daily_products, most_trusted
from aureole.instruments.dobson.products import DailyOzoneData, OzoneData
from aureole.instruments.dobson.settings import WoudcSettings
from aureole.products import or_nan
from aureole.science.ozone.total import Coefficients
from aureole.settings.station import Site
from aureole.store.records import Product
from aureole.times import DAY_S, local_date, parse_time, zone_offset_s

_HOUR_S = 3600


def woudc_files(
    products: Iterable[Product[OzoneData]], station: WoudcSettings, site: Site, now_s: float
) -> dict[PurePosixPath, str]:
    """The validated text of each file, by its path in a folder named for its category.

    Accepted AD and CD values go out, and those that make a daily value for want of any. Days are
    those of the station's nautical time zone, and a monthly mean is of the days given, so pass
    whole months.
    """
    zone = timezone(timedelta(seconds=zone_offset_s(site.longitude)))
    origin = woudc.origin_of(station, site, now_s)
    days = {
        datetime.fromtimestamp(start_s, zone).date(): sent
        for start_s, values in by_day(products, site.longitude)
        if (sent := [each for each in values if each.data["accepted"]] or most_trusted(values))
    }
    files = {}
    for month, members in groupby(days, key=lambda day: day.replace(day=1)):
        chosen = [each for day in members for each in most_trusted(days[day])]
        rows = [_daily_row(day) for day in daily_products(chosen, site.longitude)]
        text = woudc.total_ozone(origin, rows, _comments(chosen, site))
        files[PurePosixPath("TotalOzone", woudc.file_name(origin, month))] = text
    for day, values in days.items():
        rows = list(map(_observation, values, _distinct_times(values, zone)))
        text = woudc.total_ozone_obs(origin, day, rows, _comments(values, site))
        files[PurePosixPath("TotalOzoneObs", woudc.file_name(origin, day))] = text
    return files


def _comments(values: Sequence[Product[OzoneData]], site: Site) -> list[str]:
    """The format has no field for these, and its readers take Bass-Paur for granted."""
    marked = {
        "ColumnO3 is on the SG16 absorption coefficients and not Bass-Paur": [
            each for each in values if each.provenance.get("coefficients") == Coefficients.SG16
        ],
        "ColumnO3 is from beyond the usual range of mu": [
            each for each in values if not each.data["accepted"]
        ],
    }
    return [
        f"{text} on {' '.join(sorted({local_date(each.time_s, site.longitude) for each in some}))}"
        for text, some in marked.items()
        if some
    ]


def _distinct_times(values: Sequence[Product[OzoneData]], zone: timezone) -> list[str]:
    """The WOUDC wants one row to a second, yet a set's AD and CD may share their mean time."""
    seconds = [int((each.time_s + zone.utcoffset(None).total_seconds()) % DAY_S) for each in values]
    for at in range(1, len(seconds)):
        seconds[at] = max(seconds[at], seconds[at - 1] + 1)
    # None may be pushed past midnight.
    seconds = [min(each, int(DAY_S) - len(seconds) + at) for at, each in enumerate(seconds)]
    return [f"{datetime.fromtimestamp(each, UTC):%H:%M:%S}" for each in seconds]


def _shared(product: Product[OzoneData] | Product[DailyOzoneData]) -> dict[str, object]:
    data = product.data
    assert data["pair"]
    assert data["mode"]
    return {
        "WLCode": woudc.WAVELENGTH_CODES[data["pair"]],
        "ObsCode": woudc.observation_code(data["mode"], data.get("cloud_class")),
        "ColumnO3": round(or_nan(data["ozone_du"]), 1),
    }


def _daily_row(day: Product[DailyOzoneData]) -> woudc.Row:
    data = day.data
    times = {"UTC_Begin": data["first"], "UTC_End": data["last"], "UTC_Mean": data["mean_time"]}
    return {
        "Date": date.fromisoformat(data["date"]),
        **_shared(day),
        "StdDevO3": data["ozone_sd_du"] and round(data["ozone_sd_du"], 1),
        **{name: round(parse_time(at) % DAY_S / _HOUR_S, 2) for name, at in times.items() if at},
        "nObs": data["count"],
        "mMu": round(or_nan(data["mu"]), 2),
    }


def _observation(product: Product[OzoneData], time: str) -> woudc.Row:
    return {
        "Time": time,
        **_shared(product),
        "Airmass": round(or_nan(product.data["mu"]), 3),
        "ZA": round(product.data["solar_zenith_deg"], 2),
    }
