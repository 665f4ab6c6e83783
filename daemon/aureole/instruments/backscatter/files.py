"""Tables of a spinning photometer's counts, one row a sector, and of its channels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from aureole.errors import InputError
from aureole.formats.grid import has_header
from aureole.formats.raw import RawFile, file_reading
from aureole.formats.table import Table, TableOptions, open_table, read_table
from aureole.formats.text import Note, Problem, UserFile, sorted_by_line
from aureole.instruments.backscatter.settings import BackscatterSettings, UltravioletChannel
from aureole.science.backscatter.spin import LOWEST_ORBIT_KM, SECTORS
from aureole.spooled import SpooledList, grouped
from aureole.validation import validate
from aureole_drivers.reading import Reading, ReadingKind

SPIN = ReadingKind("spin", dict[str, Any])
"""It has the fields of `_PLACE`, and each channel's counts by sector. The settings name those."""

# Bounds that catch a wrong unit, or a fill value such as -999.
_PLACE = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "altitude_m": (LOWEST_ORBIT_KM * 1000, 40_000_000),
    "heading_deg": (-180, 360),
}
_REQUIRED = ("time", "latitude", "longitude", "altitude_m")
_SAME_CHANNEL_NM = 1.0


class _SectorRow(NamedTuple):
    line: int
    time_s: float
    sector: int
    place: dict[str, float]
    counts: dict[str, float]


def read_channels(path: Path, options: TableOptions) -> tuple[UltravioletChannel, ...]:
    """A row for each channel, with a column for each of its settings."""
    table = read_table(path, ["wavelength_nm", "radiance_per_count"], options)
    columns = {n: table.numbers(n) for n in UltravioletChannel.model_fields if table.has(n)}
    if table.problems:
        raise InputError(str(table.problems[0]))
    channels, where = [], str(path)
    try:
        for at, line in enumerate(table.lines):
            where = f"{path}:{line}"
            values = {n: float(v[at]) for n, v in columns.items() if not math.isnan(v[at])}
            channels.append(validate(UltravioletChannel, values))
        where = str(path)
        return validate(BackscatterSettings, {"channels": channels}).channels
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def is_spin_table(path: Path, options: TableOptions) -> bool:
    """Tells a table from a receiver's log, whose noise may keep it from being text at all."""
    try:
        return has_header(UserFile(path).head(options.encoding), _REQUIRED)
    except InputError:
        return False


def read_spins(
    path: Path, channels: Sequence[UltravioletChannel], options: TableOptions
) -> RawFile:
    """The rows of one time are a spin. With no `sector` column, every row is of sector 0."""
    rows, problems = SpooledList[_SectorRow](), SpooledList[Problem]()
    for table in open_table(path, _REQUIRED, options).blocks():
        rows += _rows(table, channels)
        problems += table.findings()
    spins = SpooledList[Reading]()
    for same_time in grouped(rows, lambda row: row.time_s):
        spin: dict[str, Any] = {name: [None] * SECTORS for name in same_time[0].counts}
        lines: dict[int, int] = {}
        for row in same_time:
            if (first := lines.setdefault(row.sector, row.line)) != row.line:
                cause = f"line {first} has the same time and sector"
                problems.append(Problem(str(path), row.line, cause))
                continue
            for name, value in row.place.items():
                spin.setdefault(name, value)
            for name, count in row.counts.items():
                spin[name][row.sector] = None if math.isnan(count) else count
        spins.append(file_reading(SPIN, same_time[0].time_s, spin))
    if not spins:
        fault = next(each for each in problems if not isinstance(each, Note))
        raise InputError(f"{fault}; no row is usable")
    return RawFile(spins, sorted_by_line(problems))


def _rows(table: Table, channels: Sequence[UltravioletChannel]) -> Iterator[_SectorRow]:
    counts = _counts(table, channels)
    place = {name: table.numbers(name).tolist() for name in _PLACE if table.has(name)}
    sectors = table.numbers("sector").tolist() if table.has("sector") else [0.0] * len(table)
    for at, (time_s, sector) in enumerate(zip(table.time_s.tolist(), sectors, strict=True)):
        here = {name: values[at] for name, values in place.items() if not math.isnan(values[at])}
        if cause := _fault(sector, here):
            table.problems.append(Problem(table.name, table.lines[at], cause))
        else:
            own = {name: values[at] for name, values in counts.items()}
            yield _SectorRow(table.lines[at], time_s, int(sector), here, own)


def _counts(table: Table, channels: Sequence[UltravioletChannel]) -> dict[str, list[float]]:
    counts, names = {}, ", ".join(channel.name for channel in channels)
    for nm, heading in table.wavelength_columns().items():
        channel = min(channels, key=lambda each: abs(each.wavelength_nm - nm))
        if abs(channel.wavelength_nm - nm) > _SAME_CHANNEL_NM:
            raise InputError(
                f"{table.name}: the column for {nm:g} nm has no calibration, as the channels are "
                f"{names} nm; give them all with --channels or the instrument's `channels`"
            )
        if channel.field in counts:
            raise InputError(f"{table.name}: two columns match the channel at {channel.name} nm")
        counts[channel.field] = table.numbers(heading).tolist()
    if not counts:
        raise InputError(f"{table.name}: no column is headed by a channel's wavelength: {names}")
    return counts


def _fault(sector: float, place: Mapping[str, float]) -> str | None:
    if sector not in range(SECTORS):
        return f"column sector: {sector:g} is not a whole number from 0 to {SECTORS - 1}"
    for name, value in place.items():
        low, high = _PLACE[name]
        if not low <= value <= high:
            return f"column {name}: {value:.10g} is not from {low:.0f} to {high:.0f}"
    return None
