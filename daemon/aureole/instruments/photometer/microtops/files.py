"""What a Microtops II prints: a download, a terminal's log, or rows from its maker's database."""

import math
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

from aureole.errors import InputError
from aureole.formats.raw import RawFile, file_reading
from aureole.formats.readers import DataFile, open_data
from aureole.formats.table import DEFAULT_OPTIONS, Table, TableOptions, TableReader
from aureole.formats.text import Line, Problem
from aureole.spooled import SpooledList, grouped
from aureole_drivers.kinds import SUN, SpectrumFields
from aureole_drivers.reading import Reading, ReadingKind

_REQUIRED = ("date", "time", "latitude", "longitude", "pressure", "am", "sdcorr")
_SIGNAL = re.compile(r"\bSIG(\d{3,4})\b", re.IGNORECASE)
_SERIAL = re.compile(r"constants\W+S/N\W*(\d{1,9})", re.IGNORECASE)
_CONSTANT = re.compile(
    r"\b(LNV0\d|[KBC])=\s*([+-]?\d{1,3}(?:[.,]\d+)?(?:E[+-]?\d{1,2})?)", re.IGNORECASE
)
_COUNT = re.compile(r"REC#(\d{1,6})")
_LINES_FROM_COUNT = 4
# Its menu and what the menu prints, and the line that PuTTY adds to a log.
_NOT_A_ROW = re.compile(r"[\W_]*(END\.|REC#|FIELDS|MICROTOPS|Current |Lat\(|PuTTY|[A-Z] - |\w+=)")
_CUT_OFF_NAN = re.compile(r"\bNa\b")
_LN_V0 = (0.0, 15.0)
_CHANNELS = 5
_CONSTANT_COLUMNS = (*(f"LNV0{number + 1}" for number in range(_CHANNELS)), "K", "B", "C")


class MicrotopsFields(SpectrumFields, total=False):
    """A Microtops' `sun` reading. Its signals are in mV, and its lists are by wavelength."""

    signal_scatter: Sequence[float | None]
    aot: Sequence[float | None]  # this and the next three are as it worked them out
    air_mass: float
    distance_squared: float  # from the sun, in AU squared
    water_cm: float
    ln_v0: Sequence[float | None]  # the rest are its constants, if the download has them
    aot936_share: float | None
    water_k: float | None
    water_alpha: float | None


_MICROTOPS_SUN = ReadingKind(SUN.name, MicrotopsFields)

_Condition = Literal[
    "latitude", "longitude", "altitude_m", "pressure_hpa", "housing_c",
    "air_mass", "distance_squared", "water_cm",
]  # fmt: skip
# A reading's field, its column, and bounds that catch a damaged cell or a sensor that is absent.
_CONDITIONS: dict[_Condition, tuple[str, float, float]] = {
    "latitude": ("latitude", -90, 90),
    "longitude": ("longitude", -180, 180),
    "altitude_m": ("altitude", -500, 20_000),
    "pressure_hpa": ("pressure", 1, 1100),
    "housing_c": ("temp", -90, 100),
    "air_mass": ("am", 0.9, 100),
    "distance_squared": ("sdcorr", 0.9, 1.1),
    "water_cm": ("water", -100, 100),
}


def read_microtops(
    path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS
) -> RawFile:
    return parse_microtops(open_data(path, options))


def parse_microtops(file: DataFile) -> RawFile:
    """`sun` readings, each with its unit's constants if the file has them.

    A dump takes the constants printed last before it, or else the first after it.
    """
    if not any(_SIGNAL.search(text) for _, text in file.lines()):
        raise InputError(f"{file.name}: no line names a Microtops' fields, such as SIG500")
    given = file.options
    options = replace(given, date_order=given.date_order or "mdy", timezone=given.timezone or "UTC")
    constants = _constants(file.lines())
    readings, problems = SpooledList[Reading](), SpooledList[Problem]()
    for lines, announced in _dumps(file.lines()):
        start, header = lines[0]
        if not (rows := sum(bool(text.strip()) for _, text in lines) - 1):
            continue
        # Its constants are numbered from the shortest wavelength.
        channels = sorted(set(_SIGNAL.findall(header)), key=int)
        for table in TableReader(lines.__iter__, file.name, _REQUIRED, options).blocks():
            readings += _readings(table, channels, constants, start)
            problems += table.problems
        if rows < announced:
            cause = f"only {rows} of the {announced} records came; download them again"
            problems.append(Problem(file.name, start, cause))
    # Each download gives the whole memory again.
    copies = grouped(readings, lambda reading: reading.origin)
    return RawFile(SpooledList(each[-1] for each in copies), problems)


def _dumps(lines: Iterable[Line]) -> Iterator[tuple[Sequence[Line], int]]:
    """Each header with its rows, and with the number of records that the line above it announces.

    Other lines are made blank.
    """
    dump, announced, in_rows = SpooledList[Line](), 0, False
    above: deque[str] = deque(maxlen=_LINES_FROM_COUNT)
    for number, text in lines:
        if _SIGNAL.search(text):
            if dump:
                yield dump, announced
            count = _COUNT.search(" ".join(above))
            dump, announced = SpooledList([(number, text)]), int(count[1]) if count else 0
            in_rows = True
        elif dump:
            is_dated = ":" in text and text.count("/") > 1
            in_rows = not _NOT_A_ROW.match(text) and (in_rows or is_dated)
            dump.append((number, _CUT_OFF_NAN.sub("NaN", text) if in_rows else ""))
        above.append(text)
    yield dump, announced


_Constants = tuple[int, str | None, dict[str, float]]
"""Their line, their unit's serial number, and their values by name."""


def _constants(lines: Iterable[Line]) -> list[_Constants]:
    found: list[_Constants] = []
    serial = None
    for at, line in lines:
        if named := _SERIAL.search(line):
            serial = str(int(named[1]))
        for key, value in _CONSTANT.findall(line) if "=" in line else ():
            if not found or key.upper() in found[-1][2]:
                found.append((at, serial, {}))
            found[-1][2][key.upper()] = float(value.replace(",", "."))
    return found


def _readings(
    table: Table, channels: list[str], constants: list[_Constants], start: int
) -> list[Reading]:
    def column(name: str) -> list[Any]:
        values = table.numbers(name).tolist() if table.has(name) else [math.nan] * len(table)
        return [None if math.isnan(value) else value for value in values]

    def channel_columns(prefix: str) -> list[list[Any]]:
        return [column(f"{prefix}{nm}") for nm in channels]

    signal, scatter, aot = map(channel_columns, ("sig", "std", "aot"))
    written = [table.text(f"sig{nm}") for nm in channels]
    conditions = {field: column(name) for field, (name, _, _) in _CONDITIONS.items()}
    serials = [None if each is None else f"{each:.0f}" for each in column("sn")]
    printed = {serial: _own(constants, serial, start) for serial in set(serials)}
    in_rows = {key: column(key) for key in _CONSTANT_COLUMNS if table.has(key)}
    readings = []
    for at, time_s in enumerate(table.time_s.tolist()):
        # The maker's database has a column for the channels of every unit that it has seen.
        own = [n for n, cells in enumerate(written) if cells[at] or len(channels) <= _CHANNELS]
        data: MicrotopsFields = {
            "wavelength_nm": [float(channels[n]) for n in own],
            "signal": [signal[n][at] for n in own],
            "signal_scatter": [scatter[n][at] for n in own],
            "aot": [aot[n][at] for n in own],
        }
        for field, (_, low, high) in _CONDITIONS.items():
            if (value := conditions[field][at]) is not None and low <= value <= high:
                data[field] = value
        if not own:
            table.problems.append(Problem(table.name, table.lines[at], "the row has no signals"))
            continue
        if not {"latitude", "longitude"} <= data.keys():
            place = conditions["latitude"][at], conditions["longitude"][at]
            cause = "latitude {} and longitude {} are not a position".format(*place)
            table.problems.append(Problem(table.name, table.lines[at], cause))
            continue
        data["serial"] = serials[at]
        values = {key: cells[at] for key, cells in in_rows.items() if cells[at] is not None}
        values = values if "LNV01" in values else printed[serials[at]]
        # With a channel's cell empty, it is not known which constant is whose.
        if values and (len(own) == _CHANNELS or len(channels) <= _CHANNELS):
            ln_v0 = (values.get(f"LNV{index + 1:02}", math.nan) for index in range(len(own)))
            data["ln_v0"] = [each if _LN_V0[0] < each < _LN_V0[1] else None for each in ln_v0]
            data["aot936_share"] = values.get("C")
            data["water_k"], data["water_alpha"] = values.get("K"), values.get("B")
        readings.append(file_reading(_MICROTOPS_SUN, time_s, data))
    return readings


def _own(constants: list[_Constants], serial: str | None, start: int) -> dict[str, float]:
    """The constants of the unit that made the dump which begins at line `start`."""
    fitting = [each for each in constants if None in (serial, each[1]) or serial == each[1]]
    if not fitting:
        return {}
    return max(fitting, key=lambda each: (each[0] < start, -abs(each[0] - start)))[2]
