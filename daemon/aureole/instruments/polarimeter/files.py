"""Tables of a polarimeter's signals. docs/polarimeter.md gives their columns."""

import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import fmean
from typing import Final, Literal, NamedTuple

from aureole.errors import InputError
from aureole.formats.grid import has_header
from aureole.formats.raw import RawFile
from aureole.formats.table import DEFAULT_OPTIONS, Table, TableOptions, open_table
from aureole.formats.text import Problem, UserFile, sorted_by_line
from aureole.spooled import SpooledList, grouped, in_order
from aureole_drivers.psr.kinds import POLARISED, PolarisedFields
from aureole_drivers.reading import Reading

_ANGLE_NAMES = ("polariser_deg", "polarizer_deg", "polariser", "polarizer", "angle_deg", "angle")
_LONGEST_GAP_S = 600.0
_MOST_CHANNELS = 256
_PAUSE = 4  # times the usual gap between rows
_LARGEST_SIGNAL = 1e30  # a meter writes 9.9E37 for an overload
_YES, _NO = ("1", "true", "yes", "y", "x"), ("", "0", "false", "no", "n", "-")

_Condition = Literal[
    "view_zenith_deg", "relative_azimuth_deg", "solar_zenith_deg",
    "source_degree", "source_angle_deg", "latitude", "longitude",
]  # fmt: skip
# The optional columns that describe a whole set, with their bounds.
_CONDITIONS: dict[_Condition, tuple[int, int]] = {
    "view_zenith_deg": (0, 180),
    "relative_azimuth_deg": (-360, 360),
    "solar_zenith_deg": (0, 180),
    "source_degree": (0, 1),
    "source_angle_deg": (-360, 360),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
}
_OF_THE_VIEW: Final = (
    "view_zenith_deg",
    "relative_azimuth_deg",
    "source_degree",
    "source_angle_deg",
)


class _PolarisedRow(NamedTuple):
    """`signals` is by wavelength."""

    time_s: float
    label: str
    polariser_deg: float
    signals: dict[float, float]
    dark: float
    saturated: bool
    conditions: dict[_Condition, float]


def is_polarised_table(path: str | os.PathLike[str], options: TableOptions) -> bool:
    text = UserFile(path).head(options.encoding)
    return any(has_header(text, ["time", name]) for name in _ANGLE_NAMES)


def read_polarised(
    path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS
) -> RawFile:
    """One `polarised` reading for each set of polariser angles."""
    rows, problems, labelled = SpooledList[_PolarisedRow](), SpooledList[Problem](), False
    channels_nm: set[float] = set()
    for table in open_table(path, ["time"], options).blocks():
        faults: list[Problem] = []
        for row in _rows(table, faults):
            channels_nm.update(row.signals)
            rows.append(row)
        if len(channels_nm) > _MOST_CHANNELS:
            raise InputError(f"{path}: a table may have {_MOST_CHANNELS} wavelengths at most")
        labelled = table.has("set")
        problems += [*table.findings(), *faults]
    sets = SpooledList(_sets(rows, labelled=labelled))
    counts = Counter(sample for each in sets for sample in _samples(each))
    usual = {sample for sample, count in counts.items() if count > len(sets) / 2}
    return RawFile(SpooledList(_reading(each, usual) for each in sets), sorted_by_line(problems))


def _rows(table: Table, problems: list[Problem]) -> Iterator[_PolarisedRow]:
    def optional(name: str) -> list[float]:
        return list(table.numbers(name).tolist()) if table.has(name) else [math.nan] * len(table)

    def words(name: str) -> list[str]:
        return table.text(name) if table.has(name) else [""] * len(table)

    angles_deg = table.numbers(next(filter(table.has, _ANGLE_NAMES), _ANGLE_NAMES[0])).tolist()
    conditions = {name: optional(name) for name in _CONDITIONS}
    signals, darks = _signals(table), optional("dark")
    labels, marks = words("set"), [mark.lower() for mark in words("saturated")]
    for at, (time_s, line) in enumerate(zip(table.time_s.tolist(), table.lines, strict=True)):
        given = {name: cells[at] for name, cells in conditions.items() if not math.isnan(cells[at])}
        if cause := _fault(angles_deg[at], signals[at], marks[at], given):
            problems.append(Problem(table.name, line, cause))
            continue
        dark = darks[at] if abs(darks[at]) < _LARGEST_SIGNAL else 0.0
        yield _PolarisedRow(
            time_s=time_s,
            label=labels[at],
            polariser_deg=angles_deg[at],
            signals=signals[at],
            dark=dark,
            saturated=marks[at] in _YES,
            conditions=given,
        )


def _signals(table: Table) -> list[dict[float, float]]:
    if table.has("signal"):
        name = "wavelength" if table.has("wavelength") else "wavelength_nm"
        pairs = zip(
            table.numbers(name).tolist(),
            table.numbers("signal", overflows=True).tolist(),
            strict=True,
        )
        return [{nm: signal} for nm, signal in pairs]
    if not (columns := table.wavelength_columns()):
        raise InputError(
            f"{table.name}: it needs columns headed by wavelengths in nm, such as 670, "
            "or the columns wavelength_nm and signal"
        )
    rows = zip(
        *(table.numbers(name, overflows=True).tolist() for name in columns.values()), strict=True
    )
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _fault(
    angle_deg: float, signals: dict[float, float], mark: str, conditions: dict[_Condition, float]
) -> str | None:
    if not abs(angle_deg) <= 720:
        return "there is no polariser angle from -720 to 720 degrees"
    if not all(100 <= nm <= 20_000 for nm in signals):
        return "there is no wavelength from 100 to 20000 nm"
    if mark not in _YES + _NO:
        return f"column saturated: {mark[:20]!r} is neither true nor false"
    for name, value in conditions.items():
        low, high = _CONDITIONS[name]
        if not low <= value <= high:
            return f"column {name}: {value:g} is not from {low} to {high}"
    return None


def _sets(rows: Sequence[_PolarisedRow], *, labelled: bool) -> Iterator[list[_PolarisedRow]]:
    """Rows that share a label, or else a time, or else that follow one another."""
    if labelled:
        return grouped(rows, lambda row: (row.label, *_sortable_view(row)))
    settings = in_order(((row.time_s, row.polariser_deg) for row in rows), lambda pair: pair[0])
    angles_at = SpooledList(
        (time_s, len(set(same))) for time_s, same in groupby(settings, lambda pair: pair[0])
    )
    if sum(count if count > 1 else -1 for _, count in angles_at) > 0:  # most share their time
        return grouped(rows, lambda row: (row.time_s, *_sortable_view(row)))
    gaps = (later - earlier for (earlier, _), (later, _) in pairwise(angles_at))
    gaps_s = SpooledList(in_order(gaps, float)) or [0.0]
    median_s = (gaps_s[len(gaps_s) // 2] + gaps_s[(len(gaps_s) - 1) // 2]) / 2
    return _runs(in_order(rows, lambda row: row.time_s), min(_PAUSE * median_s, _LONGEST_GAP_S))


def _runs(rows: Iterable[_PolarisedRow], longest_s: float) -> Iterator[list[_PolarisedRow]]:
    """A set ends at a pause, at another view, or where an angle comes again."""
    run: list[_PolarisedRow] = []
    seen: set[tuple[float, float]] = set()
    for row in rows:
        samples = _samples([row])
        if run and (
            samples & seen
            or _view(run[-1]) != _view(row)
            or row.time_s - run[-1].time_s > longest_s
        ):
            yield run
            run, seen = [], set()
        run.append(row)
        seen |= samples
    if run:
        yield run


def _sortable_view(row: _PolarisedRow) -> list[float]:
    return [row.conditions.get(name, math.inf) for name in _OF_THE_VIEW]


def _view(row: _PolarisedRow) -> list[float | None]:
    return [row.conditions.get(name) for name in _OF_THE_VIEW]


def _samples(rows: list[_PolarisedRow]) -> set[tuple[float, float]]:
    return {(nm, row.polariser_deg) for row in rows for nm in row.signals}


def _reading(rows: list[_PolarisedRow], usual: set[tuple[float, float]]) -> Reading:
    """An angle that most sets have and this one lacks is added without a signal."""
    samples = [(row, nm, signal) for row in rows for nm, signal in row.signals.items()]
    data: PolarisedFields = {
        "wavelength_nm": [nm for _, nm, _ in samples],
        "polariser_deg": [row.polariser_deg for row, _, _ in samples],
        "signal": [each if abs(each) < _LARGEST_SIGNAL else None for _, _, each in samples],
        "dark": [row.dark for row, _, _ in samples],
        "saturated": [row.saturated or abs(each) >= _LARGEST_SIGNAL for row, _, each in samples],
    }
    time_s = round(fmean(row.time_s for row in rows), 3)
    origin = hashlib.blake2b(json.dumps([time_s, _view(rows[0]), data]).encode(), digest_size=12)
    if lacking := sorted(
        each for each in usual - _samples(rows) if each[0] in data["wavelength_nm"]
    ):
        data["wavelength_nm"] = [*data["wavelength_nm"], *(nm for nm, _ in lacking)]
        data["polariser_deg"] = [*data["polariser_deg"], *(angle for _, angle in lacking)]
        data["signal"] = [*data["signal"], *[None] * len(lacking)]
        data["dark"] = [*data["dark"], *[0.0] * len(lacking)]
        data["saturated"] = [*data["saturated"], *[False] * len(lacking)]
    for name, value in rows[0].conditions.items():
        data[name] = value
    return POLARISED.reading(time_s, data, origin.hexdigest())
