"""Archived Umkehrs: the WOUDC's UmkehrN14 at levels 1 and 2, and the older 80-column form."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from pydantic import ValidationError

from aureole.errors import InputError
from aureole.formats.numbers import shown
from aureole.formats.readers import open_data
from aureole.formats.table import DEFAULT_OPTIONS, TableOptions
from aureole.formats.text import Problem
from aureole.formats.times import with_times
from aureole.instruments.dobson.files._sets import DobsonReader, calendar_day, cells, number
from aureole.instruments.dobson.settings import WoudcSettings
from aureole.science.ozone.total import PLAUSIBLE_DU
from aureole.science.umkehr.curve import STANDARD_DEG
from aureole.spooled import SpooledList
from aureole.times import DAY_S, iso, parse_time
from aureole_drivers.dobson.kinds import UMKEHR_RECORD, UmkehrRecordFields
from aureole_drivers.kinds import SiteFields
from aureole_drivers.reading import Reading

_MAX_BYTES = 32 * 2**20
_FIRST_YEAR = 50  # of two digits: 1950
_C_CURVES = (3, 5)
_N_FIELDS = [f"n{10 * zenith_deg:.0f}" for zenith_deg in STANDARD_DEG]
_LAYER_FIELDS = [f"layer{layer}" for layer in range(1, 11)]
_WANTED = {"n14values": _N_FIELDS, "cprofile": _LAYER_FIELDS}
_CARD = re.compile(
    r"^[ \d]{1,5} ([ \d]\d)([ \d]\d)([ \d]\d) (\d)(\d)([ \d])([ \d])([-\d ]{3})( +-?\d.*)",
    re.MULTILINE,
)
_WOUDC_TABLE = re.compile(r'[\s"]*#\s*(N14_VALUES|C_PROFILE)', re.IGNORECASE)

MARK = re.compile(rf"(?i:^\W*#\s*(?:N14_VALUES|C_PROFILE)\b)|{_CARD.pattern}", re.MULTILINE)

_Row = dict[str, str]


@dataclass(frozen=True, slots=True)
class UmkehrFile:
    """`station` is how a WOUDC file names its origin."""

    readings: Sequence[Reading]
    problems: Sequence[Problem]
    station: WoudcSettings | None


def read_umkehr(
    path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS
) -> UmkehrFile:
    reader = DobsonReader(open_data(path, options, _MAX_BYTES))
    if not any(MARK.search(text.replace("\xa0", " ")) for _, text in reader.source.lines()):
        raise InputError(
            f"{path}: is neither a WOUDC file with #N14_VALUES or #C_PROFILE, "
            "nor Umkehr curves in 80 columns"
        )
    station = _parse_any(reader)
    file = reader.file()
    if not (file.readings or file.problems):
        raise InputError(f"{path}: holds no curve of the C pair, and no profile")
    return UmkehrFile(file.readings, file.problems, station)


def parse(reader: DobsonReader) -> None:
    """Curves of the A and D pairs are passed over."""
    _parse_any(reader)


def _parse_any(reader: DobsonReader) -> WoudcSettings | None:
    if any(_WOUDC_TABLE.match(text) for _, text in reader.lines()):
        return _parse_woudc(reader)
    for line, text in reader.lines():
        with reader.reading(line):
            if not text.startswith(("#", "*")):
                _card(reader, text)
    return None


def _card(reader: DobsonReader, text: str) -> None:
    card = _CARD.match(text)
    if not card or len(values := card[9].split()) != len(_N_FIELDS) + 1:
        raise ValueError("is not a curve in 80 columns, with 14 N and the station's number")
    year = int(card[3]) + (1900 if int(card[3]) >= _FIRST_YEAR else 2000)
    row = dict(zip(("h", "l", "wlcode", "obscode", "columno3"), card.groups()[3:8], strict=True))
    row |= dict(zip([*_N_FIELDS, "station"], values, strict=True))
    _add(reader, calendar_day(str(year), card[2], card[1]).isoformat(), row, {})


def _parse_woudc(reader: DobsonReader) -> WoudcSettings | None:
    heading: dict[str, _Row] = {}
    rows = SpooledList[tuple[int, _Row, SiteFields]]()
    site: SiteFields = {}
    for line, table, row in _woudc_rows(reader):
        if table in _WANTED:
            rows.append((line, row, site))
        else:
            heading[table] = row
        if table == "location":
            site = _site(row, f"{reader.name}:{line}")
    # A spreadsheet may have rewritten the dates in its own order.
    order, report = reader.options.date_order, reader.problems.extend
    for (line, row, site), time_s in with_times(
        rows, _line_and_midnight, reader.name, order, report
    ):
        if not math.isnan(time_s):
            with reader.reading(line):
                _add(reader, iso(time_s)[:10], row, site)
    return _station(heading)


def _line_and_midnight(placed: tuple[int, _Row, SiteFields]) -> tuple[int, str]:
    line, row, _ = placed
    date = row["date"]
    return line, date if ":" in date or date.isdigit() else f"{date} 00:00"


def _woudc_rows(reader: DobsonReader) -> Iterator[tuple[int, str, _Row]]:
    """Each row with its line and its table. Names are in lower case, without underscores."""
    table, fields = "", list[str]()
    for line, text in reader.lines():
        if text.lstrip('"').startswith("*"):
            continue
        row = cells(text)
        if text.lstrip('"').startswith("#"):
            table, fields = _key(text), []
        elif not fields:
            # The guide calls the pair L, and real files call it W.
            fields = ["l" if _key(cell) == "w" else _key(cell) for cell in row]
            while fields and not fields[-1]:
                fields.pop()
            wanted = ["date", "h", "l", *_WANTED[table]] if table in _WANTED else []
            if lacking := [name for name in wanted if fields.count(name) != 1]:
                raise InputError(f"{reader.name}:{line}: needs one column {lacking[0].title()}")
        elif table in _WANTED and (len(row) < len(fields) or any(row[len(fields) :])):
            cause = f"has {len(row)} cells, and the table has {len(fields)} columns"
            reader.problems.append(Problem(reader.name, line, cause))
        elif [_key(cell) for cell in row[:2]] != fields[:2]:
            yield line, table, dict(zip(fields, row, strict=False))


def _key(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())


def _site(row: _Row, where: str) -> SiteFields:
    try:
        north, east, height = (number(row.get(k, "")) for k in ("latitude", "longitude", "height"))
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    if abs(north or 0) > 90 or abs(east or 0) > 360 or not -500 <= (height or 0) <= 6000:
        raise InputError(f"{where}: this is no place for a station")
    site: SiteFields = {}
    if north is not None:
        site["latitude"] = north
    if east is not None:
        site["longitude"] = east if abs(east) <= 180 else (east + 180) % 360 - 180
    if height is not None:
        site["altitude_m"] = height
    return site


def _station(heading: Mapping[str, _Row]) -> WoudcSettings | None:
    places = {
        "agency": ("datageneration", "agency"),
        "scientific_authority": ("datageneration", "scientificauthority"),
        "platform_id": ("platform", "id"),
        "platform_name": ("platform", "name"),
        "country": ("platform", "country"),
        "gaw_id": ("platform", "gawid"),
        "model": ("instrument", "model"),
        "number": ("instrument", "number"),
    }
    values = {key: heading.get(table, {}).get(field) for key, (table, field) in places.items()}
    try:
        return WoudcSettings.model_validate({key: value for key, value in values.items() if value})
    except ValidationError:
        return None


def _add(reader: DobsonReader, date: str, row: _Row, site: SiteFields) -> None:
    half, curve_code = _whole(row["h"], "H", 2), _whole(row["l"], "the pair's code", 9)
    if curve_code not in _C_CURVES:
        return
    total_du = number(row.get("columno3", row.get("columno3obs", "")))
    if total_du is not None and total_du <= 0:
        total_du = None
    if total_du and not PLAUSIBLE_DU[0] <= total_du <= PLAUSIBLE_DU[1]:
        raise ValueError(f"a total ozone of {total_du:g} DU is not plausible")
    data: UmkehrRecordFields = {
        "date": date,
        "half": half,
        "curve_code": curve_code,
        "total_du": total_du,
    }
    if _N_FIELDS[0] in row:
        data["n"] = [_n(row[field]) for field in _N_FIELDS]
        data["wavelength_code"] = row.get("wlcode", "").strip()[:2].upper() or None
        data["observation_code"] = row.get("obscode", "").strip()[:2].upper() or None
    else:
        data["layers_du"] = [_layer_du(row[field]) for field in _LAYER_FIELDS]
        data["rms_residual_n"] = number(row.get("rmsres", ""))
    if "station" in row:
        data["station"] = _whole(row["station"], "the station's number", 9999)
    # The product's time comes from the sun. This one only keeps a day's different records apart.
    time_s = parse_time(date) + DAY_S * (0.5, 0.25, 0.75)[half] + curve_code * ("n" in data)
    reader.add(UMKEHR_RECORD, time_s, cast(UmkehrRecordFields, {**data, **site}), data)


def _whole(cell: str, name: str, most: int) -> int:
    value = number(cell)
    if value is None or not (value.is_integer() and 0 <= value <= most):
        raise ValueError(f"{name} is {shown(cell)}, not a whole number from 0 to {most}")
    return int(value)


def _n(cell: str) -> float | None:
    return None if number(cell) in (None, -1) else _whole(cell, "ten times N", 2999) % 1000 / 10


def _layer_du(cell: str) -> float:
    value = number(cell)
    if value is None or not 0 <= value <= PLAUSIBLE_DU[1]:
        raise ValueError(f"{shown(cell)} is not a layer's ozone in DU")
    return value
