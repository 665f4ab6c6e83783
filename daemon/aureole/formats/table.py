"""The one reader of users' tables. docs/files.md says what it accepts."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, compress

import numpy as np

from aureole.errors import InputError
from aureole.formats.cells import fill_values, read_numbers
from aureole.formats.grid import Grid, GridReader, head_text
from aureole.formats.headings import Column, Columns, NoColumn, wavelength_nm
from aureole.formats.layouts import PLAIN, TableLayout, other_kind
from aureole.formats.numbers import OVERFLOW, decimal_marks, evident_decimal, shown
from aureole.formats.options import DECIMAL_MARKS, DEFAULT_OPTIONS, TableOptions
from aureole.formats.room import check_room
from aureole.formats.text import (
    MAX_BYTES,
    Line,
    Note,
    Problem,
    UserFile,
    numbered_lines,
)
from aureole.formats.time_columns import TimeColumns, find_time_columns
from aureole.formats.times import TimeReader, date_order_in, named_zone, parse_zone, zone_in
from aureole.science.arrays import Array

__all__ = [
    "DEFAULT_OPTIONS",
    "Table",
    "TableOptions",
    "TableReader",
    "lines_of",
    "open_table",
    "parse_table",
    "read_table",
]

Lines = Callable[[], Iterable[Line]]
"""Gives a table's lines from its start, each time that it is called."""

_BLOCK_CELLS = 200_000
_LEAST_BLOCK_ROWS = 2000
_ROWS_FOR_THE_DECIMAL = 2000
_CROWD = 5  # rows at one instant; a triplet may well share its time


class TableReader:
    """A table that has the `required` columns, read whole or in blocks of bounded size.

    The first block shows what the columns are. Rows before `from_line` serve only for that, and
    `previous_s` is the time of the last of them.
    """

    def __init__(
        self,
        lines: Lines,
        name: str,
        required: Sequence[str],
        options: TableOptions = DEFAULT_OPTIONS,
        layout: TableLayout | None = None,
        *,
        from_line: int = 0,
        previous_s: float = -math.inf,
    ) -> None:
        self.name, self.required, self.options = name, required, options
        self._lines, self._from_line, self._previous_s = lines, from_line, previous_s
        self._layout = layout
        self.grid = self._open()
        self.columns = Columns(self.grid.header, options.columns)
        self._notes: dict[str, bool] = {}
        self.decimals: dict[int, str] = {}

    @property
    def site(self) -> dict[str, float]:
        """What the lines above the header say of it, by the names of a station's settings."""
        stated = self.grid.stated
        site = {k: float(stated[k]) for k in ("latitude", "longitude", "altitude_m") if k in stated}
        # NOAA's stations all lie west of Greenwich, and their files give either sign.
        return site | ({"longitude": -abs(float(stated["west"]))} if "west" in stated else {})

    def whole(self) -> "Table":
        """Raises InputError unless a row is usable."""
        return self._first(self.grid.read())

    def blocks(self) -> Iterator["Table"]:
        """Raises InputError unless a row of the first block is usable."""
        rows = max(_BLOCK_CELLS // (len(self.grid.header) + 4), _LEAST_BLOCK_ROWS)
        yield self._first(self.grid.read(rows))
        while (grid := self.grid.read(rows)).rows or grid.problems:
            yield Table(self, grid)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Says what the file is, if it is no table at all or one of a known layout."""
        layout = self.grid.layout
        if layout is PLAIN and (kind := other_kind(head_text(self._lines()))):
            return InputError(f"{self.name}: this is {kind}, which is not read here")
        cause += f" (this is {layout.name})" if layout.name else ""
        return InputError(f"{self.name}:{line or self.grid.header_line}: {cause}")

    def note(self, cause: str) -> None:
        self._notes.setdefault(cause, False)

    def take_notes(self) -> list[Note]:
        """Those on the whole table. Each is given once, however many blocks it holds for."""
        new = [cause for cause, taken in self._notes.items() if not taken]
        self._notes |= dict.fromkeys(new, True)
        return [Note(self.name, self.grid.header_line, cause) for cause in new]

    def read_times(self, grid: Grid) -> tuple[list[float], list[Problem]]:
        return self._times.read(list(map(self._time_columns.text, grid.rows)), grid.lines)

    def _open(self) -> GridReader:
        return GridReader(
            self._lines(), self.name, self.required, self.options.columns, self._layout
        )

    def _first(self, grid: Grid) -> "Table":
        self.columns.rows = list(grid.rows)
        for name in self.required:
            if name not in ("time", "date") and isinstance(
                found := self.columns.find(name), NoColumn
            ):
                raise self.error(found.cause)
        if old := sum(line < self._from_line for line in grid.lines):
            del grid.rows[:old], grid.lines[:old]
        grid.problems[:] = [each for each in grid.problems if each.line >= self._from_line]
        table = Table(self, grid)
        if not len(table) and not self._from_line:
            if not table.problems:
                raise self.error("there are no rows below the header")
            raise self.error(f"{table.problems[0].cause}; no row is usable", table.problems[0].line)
        return table

    @cached_property
    def _time_columns(self) -> TimeColumns:
        try:
            return find_time_columns(self.columns, self.grid.stated)
        except ValueError as error:
            raise self.error(str(error)) from None

    @cached_property
    def _times(self) -> TimeReader:
        layout, headings, option = self.grid.layout, self._time_columns.headings, self.options
        zones = chain(map(zone_in, headings), [named_zone(self.grid.stated.get("zone", ""))])
        stated = next(filter(None, zones), None)
        zone = parse_zone(layout.zone or option.timezone or "") or stated
        if stated and zone != stated:
            self.note(f"its times are read in {zone}, although it says {stated}")
        orders = (option.date_order, *map(date_order_in, headings), layout.date_order)
        order = next(filter(None, orders), None)
        return TimeReader(self.name, zone, order, self._all_time_cells, self._previous_s)

    def _all_time_cells(self) -> Iterator[str]:
        again = self._open()
        while (grid := again.read(_LEAST_BLOCK_ROWS)).rows or grid.problems:
            yield from map(self._time_columns.text, grid.rows)


class Table:
    """The usable rows of a table, or of one block of it, in the file's order.

    `lines` holds each row's line number. `problems` holds the rows that were left out, and gains
    each cell that `numbers` could not use, so report it after reading the columns.
    """

    def __init__(self, reader: TableReader, grid: Grid) -> None:
        self.name = reader.name
        self.lines = grid.lines
        self.problems = grid.problems
        self.reader = reader
        self._grid = grid
        self._rows = grid.rows
        self._notes: list[Problem] = []
        self._numbers: dict[int, Array] = {}
        if "time" in reader.required:
            usable = np.isfinite(self.time_s)
            if not usable.all():
                self._rows = list(compress(self._rows, usable))
                self.lines = list(compress(self.lines, usable))
                self.time_s = self.time_s[usable]

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def layout(self) -> TableLayout:
        return self.reader.grid.layout

    @cached_property
    def time_s(self) -> Array:
        """POSIX times. Unless `time` was required, a row whose time is unreadable has NaN."""
        times_s, problems = self.reader.read_times(self._grid) if self._rows else ([], [])
        if "time" in self.reader.required:
            self._report(problems)
        return np.array(times_s, dtype=np.float64)

    def has(self, name: str) -> bool:
        """A name that ends in a unit, such as pressure_hpa, also finds a column in another."""
        if name == "time":
            with suppress(InputError):
                return self.time_s is not None
            return False
        found = self.reader.columns.find(name)
        if isinstance(found, NoColumn) and found.near:
            self.reader.note(f"{name} is not read: {found.cause}")
        return isinstance(found, Column) or found.fatal

    def column(self, name: str) -> Column:
        if isinstance(found := self.reader.columns.find(name), NoColumn):
            raise self.reader.error(found.cause)
        return found

    def text(self, name: str) -> list[str]:
        """A column's cells, without padding."""
        return self._cells(self.column(name).at)

    def numbers(
        self, name: str, within: tuple[float, float] | None = None, *, overflows: bool = False
    ) -> Array:
        """A column's values, in the name's unit. NaN where a cell is empty, is no number, holds a
        fill value, or is not `within` the bounds. With `overflows`, a meter's 9.9E37 is kept."""
        column = self.column(name)
        if column.at not in self._numbers:
            self._numbers[column.at] = self._measured(name, column, overflows)
        values = self._numbers[column.at].copy()
        if column.units:
            values = column.units[0].to(column.units[1], values)
        if within:
            low, high = within
            wrong = np.flatnonzero((values < low) | (values > high)).tolist()
            causes = {at: f"{values[at]:g} is not from {low:g} to {high:.9g}" for at in wrong}
            self._report_cells(name, causes)
            values[wrong] = math.nan
        return values

    def wavelength_columns(self) -> dict[float, str]:
        """The columns headed by a wavelength, or given for one, as {nm: name} in order."""
        given = {nm: name for name in self.reader.columns.given if (nm := wavelength_nm(name))}
        taken = {self.column(name).at for name in given.values()}
        columns: dict[float, str] = {}
        for loosely in (False, True):
            for at, heading in enumerate(self._grid.header):
                if at not in taken and (nm := wavelength_nm(heading, loosely=loosely)):
                    if nm in columns and nm not in given:
                        raise self.reader.error(f"two columns are for {nm:g} nm")
                    columns[nm] = heading
            if columns or given:
                break
        return dict(sorted((columns | given).items()))

    def check_instants(self, tolerated_s: float) -> None:
        """For a table with one row for each time. If rows share times, the clock has lost its
        finer part, or is in another column. That is an error unless it cost under `tolerated_s`."""
        instants_s = np.unique(self.time_s)
        if len(self) < 2 * len(instants_s) or not len(self):
            return
        crowd = len(set(map(tuple, self._rows))) / len(instants_s)
        step_s = float(np.median(np.diff(instants_s))) if len(instants_s) > 1 else math.inf
        cause = (
            f"{crowd:.0f} different rows share each time. Were the seconds or minutes lost when "
            "it was saved, or are they in another column (--column time=HEADING)?"
        )
        if crowd >= _CROWD and step_s > tolerated_s:
            raise self.reader.error(cause)
        if crowd >= 2 and step_s > 1:
            self.reader.note(cause)

    def findings(self) -> list[Problem]:
        """`problems`, and notes on how the table was understood. Ask after reading the columns."""
        columns = self.reader.columns
        for name, heading in columns.given.items():
            if name not in columns.asked and columns.headed(heading):
                self.reader.note(f"--column {name}: no column of that name is read from this table")
        found = [*self.reader.take_notes(), *self._notes, *self.problems]
        return sorted(found, key=lambda each: each.line)

    def _cells(self, at: int) -> list[str]:
        return [row[at] for row in self._rows]

    def _measured(self, name: str, column: Column, overflows: bool) -> Array:
        cells, heading = self._cells(column.at), column.heading
        # Where a layout fixes the headings, they leave no doubt.
        if column.guessed and (
            self.layout is PLAIN or (name == "ghi" and not self.layout.headless)
        ):
            self.reader.note(f"{shown(heading.text, 80)} is read as {name}")
        values, faults = read_numbers(cells, self._decimal(column, cells), heading.unit)
        fills, stated = self.layout.fills, self.reader.grid.stated
        declared = [*fills.get("", ()), *fills.get(heading.stem, ())]
        declared += [float(stated["fill"])] if "fill" in stated else []
        gaps = [at for at in np.flatnonzero(np.isnan(values)).tolist() if cells[at]]
        gaps = [at for at in gaps if at not in faults]
        kept = overflows & (np.abs(values) > OVERFLOW)
        for at in np.flatnonzero(fill_values(values, declared) & ~kept).tolist():
            if values[at] in declared:
                gaps.append(at)
            else:
                faults[at] = f"{cells[at]} is a fill value or an overflow"
        flag_at = column.at + 1
        if self.layout.columns[flag_at : flag_at + 1] == (f"{heading.name}_flag",):
            flags = enumerate(self._cells(flag_at) if flag_at < len(self._grid.header) else ())
            faults = {
                at: f"it is flagged {flag}" for at, flag in flags if flag.strip("0.")
            } | faults
        if gaps:
            rows = f"{len(gaps)} rows, from this one on," if len(gaps) > 1 else "this row"
            cause = f"column {name}: {shown(cells[min(gaps)])} in {rows} means no value"
            self._notes.append(Note(self.name, self.lines[min(gaps)], cause))
        self._report_cells(name, faults)
        values[[*gaps, *faults]] = math.nan
        return values

    def _decimal(self, column: Column, cells: list[str]) -> str:
        if given := self.reader.options.decimal:
            return DECIMAL_MARKS[given]
        if self._grid.separator == "," and "," not in "".join(cells):
            return "."
        known, at = self.reader.decimals, column.at
        if decimal := known.get(at) or evident_decimal(cells):
            return known.setdefault(at, decimal)
        unsure = next((place for place, cell in enumerate(cells) if decimal_marks(cell)), None)
        if unsure is None:
            return "."
        sample = zip(*self.reader.columns.rows[:_ROWS_FOR_THE_DECIMAL], strict=True)
        marks = set(filter(None, map(evident_decimal, sample)))
        cause = f"{shown(cells[unsure])} may have decimals or thousands"
        hint = "give --decimal point or --decimal comma"
        own = "." if "." in cells[unsure] else ","
        # A heading such as 1.020 shows that the same mark groups thousands too.
        grouped = any(re.fullmatch(rf"[1-9]\{own}\d{{3}}", each) for each in self._grid.header)
        if not marks or (grouped and own in marks):
            raise InputError(f"{self.name}:{self.lines[unsure]}: {cause}; {hint}")
        # Where semicolons part the cells, points often group thousands. No angle has any.
        is_angle = column.units and column.units[1].dimension == "angle"
        if marks != {own} or ((self._grid.separator, own) == (";", ".") and not is_angle):
            taken = "decimals" if own in marks else "thousands"
            cause += f". By the other columns it has {taken}; if not, {hint}"
            self._notes.append(Note(self.name, self.lines[unsure], cause))
        return own if own in marks else marks.pop()

    def _report_cells(self, name: str, causes: dict[int, str]) -> None:
        found = (
            Problem(self.name, self.lines[at], f"column {name}: {causes[at]}") for at in causes
        )
        self._report(list(found))

    def _report(self, problems: list[Problem]) -> None:
        if problems:
            self.problems += problems
            self.problems.sort(key=lambda problem: problem.line)


def lines_of(
    path: str | os.PathLike[str], encoding: str | None, max_bytes: int = MAX_BYTES
) -> Lines:
    return partial(UserFile(path, max_bytes).lines, encoding)


def open_table(
    path: str | os.PathLike[str], required: Sequence[str], options: TableOptions = DEFAULT_OPTIONS
) -> TableReader:
    return TableReader(lines_of(path, options.encoding), str(path), required, options)


def read_table(
    path: str | os.PathLike[str],
    required: Sequence[str],
    options: TableOptions = DEFAULT_OPTIONS,
) -> Table:
    """Read a table that has the `required` columns, and at least one usable row."""
    file = UserFile(path)
    check_room(file.name, file.size)
    return TableReader(partial(file.lines, options.encoding), str(path), required, options).whole()


def parse_table(
    text: str, name: str, required: Sequence[str], options: TableOptions = DEFAULT_OPTIONS
) -> Table:
    """As `read_table`, for text that is already decoded."""
    return TableReader(partial(numbered_lines, text), name, required, options).whole()
