"""Finds a table's header and separator, and splits its rows into cells, a block at a time."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise

from aureole.errors import InputError
from aureole.formats.headings import Columns, NoColumn, column_key, parse_heading
from aureole.formats.layouts import PLAIN, TableLayout, layout_of, other_kind
from aureole.formats.text import Line, Problem, numbered_lines
from aureole.formats.time_columns import hints_at_time, names_a_time

__all__ = ["Grid", "GridReader", "column_key", "has_header", "head_text", "split_grid"]

LINES_TO_A_HEADER = 200
_LONGEST_HEADER = 100_000
_LONGEST_MARKED_LINE = 1000
_LINES_IN_A_CELL = 20
_ROWS_FOR_THE_WIDTH = 2000
_ROWS_IN_A_BLOCK = 2000
_SEPARATORS = ",;\t| "
# A line without any of these holds only numbers and ISO times, so it needs no closer look.
_NOT_PLAIN = re.compile(r"[^0-9eETZ.,;:|/+\-\t ]")
_LETTER = re.compile(r"[^\W\d_eETZ]")

_Cells = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Grid:
    """A table's cells. Every row is as wide as the header."""

    header: list[str]
    header_line: int
    separator: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def split_grid(lines: Iterable[Line], name: str, required: Sequence[str]) -> Iterator[Grid]:
    """The blocks of a plain table that has the `required` columns. There is at least one."""
    rest = iter(lines)
    head = list(islice(rest, LINES_TO_A_HEADER))
    reader = GridReader(chain(head, rest), name, required, layout=PLAIN)
    if missing := _missing(reader.header, required):
        if kind := other_kind(head_text(head)):
            missing = f"this is {kind}, and has {missing}"
        raise InputError(f"{name}:{reader.header_line}: {missing}")
    yield reader.read(_ROWS_IN_A_BLOCK)
    while (grid := reader.read(_ROWS_IN_A_BLOCK)).rows or grid.problems:
        yield grid


def has_header(text: str, required: Sequence[str]) -> bool:
    found = _best_header(list(islice(numbered_lines(text), LINES_TO_A_HEADER)), required, {})
    return found is not None and found[1] != " " and not _missing(found[2], required)


def head_text(lines: Iterable[Line]) -> str:
    """The start of a file, in which its kind shows."""
    return "\n".join(line[:_LONGEST_MARKED_LINE] for _, line in islice(lines, LINES_TO_A_HEADER))


class GridReader:
    """Reads the header at once, and the rows when they are asked for."""

    def __init__(
        self,
        lines: Iterable[Line],
        name: str,
        required: Sequence[str],
        given: Mapping[str, str] | None = None,
        layout: TableLayout | None = None,
    ) -> None:
        rest = iter(lines)
        head = list(islice(rest, LINES_TO_A_HEADER))
        text = head_text(head)
        self.name = name
        self.layout = layout = layout or layout_of(text)
        self.stated = layout.stated(text)
        self.changes: list[int] = []
        """The lines of later headers that differ from the first."""
        self._problems: list[Problem] = []
        self._spans = layout.spans
        at, self.separator, self._written = self._find_header(head, required, given or {})
        self.header_line = head[max(at, 0)][0]
        self._width = max(len(self._written), len(layout.columns))
        self._names = {parse_heading(each).name for each in self._written} - {""}
        self._lines = chain(head[at + 1 :], rest)
        self._ahead: deque[Line] = deque()
        self._units = self._read_units()
        above = self._split(head[at - 1][1]) if layout.above and at else []
        self.header = self._headings(above)
        rows = self._rows()
        first = list(islice(rows, _ROWS_FOR_THE_WIDTH))
        self._all_rows = chain(first, rows)
        # Some programs leave out empty cells at the end of every row.
        widths = Counter(len(cells) for _, cells in first)
        usual = max(widths, key=lambda each: (widths[each], each), default=self._width)
        if layout.ragged:
            self.header = [*self.header, *[""] * usual][:usual]
        self._least = 1 if layout.short_rows else min(usual, len(self.header))

    def read(self, most: int | None = None) -> Grid:
        """The next rows. When the table has ended, there are neither rows nor problems."""
        grid, width = Grid(self.header, self.header_line, self.separator), len(self.header)
        for number, cells in islice(self._all_rows, most):
            if len(cells) != width:
                if len(cells) < self._least or any(cells[width:]):
                    self._problems.append(Problem(self.name, number, _wrong_width(width, cells)))
                    continue
                cells = [*cells, *[""] * width][:width]
            grid.rows.append(cells)
            grid.lines.append(number)
        grid.problems.extend(sorted(self._problems, key=lambda problem: problem.line))
        self._problems.clear()
        return grid

    def _find_header(
        self, head: list[Line], required: Sequence[str], given: Mapping[str, str]
    ) -> tuple[int, str, list[str]]:
        layout = self.layout
        if layout.headless and head:
            return -1, _separator_of(max((line for _, line in head), key=len)), []
        for at, (_, line) in enumerate(head if layout.header else ()):
            if re.match(layout.header, line[:_LONGEST_MARKED_LINE]):
                separator = _separator_of(line)
                if layout.right_aligned and separator == " " and "  " in line.strip():
                    ends = (word.end() for word in re.finditer(r"\S+", line))
                    self._spans = tuple(pairwise([0, *ends]))
                return at, separator, _trimmed(_split(line, separator))
        if found := _best_header(head, required, given):
            return found
        raise InputError(f"{self.name}: the file is empty, or has no header near its start")

    def _read_units(self) -> list[str]:
        """Takes the lines between a header and its rows. The first of them has the units."""
        ahead = [(number, self._split(line)) for number, line in self._peek()]
        ahead = [(number, cells) for number, cells in ahead if any(cells)]
        if self.layout is PLAIN:
            ahead = [(number, cells) for number, cells in ahead if not _is_comment(cells[0], "")]
        count = self.layout.below or int(len(ahead) > 1 and _has_number(ahead[1][1]))
        below = []
        for number, cells in ahead[:count]:
            if _has_number(cells[: 2 if self.layout.below else None]) or self.layout.headless:
                break
            below.append(cells)
            while self._ahead and self._ahead[0][0] <= number:
                self._ahead.popleft()
        units = below[0] if below else []
        return [re.sub(r"^.*[(\[]|[)\]]$", "", unit) if unit.strip("-") else "" for unit in units]

    def _peek(self) -> deque[Line]:
        self._ahead.extend(islice(self._lines, _LINES_IN_A_CELL - len(self._ahead)))
        return self._ahead

    def _headings(self, above: list[str]) -> list[str]:
        layout, header = self.layout, []
        for at in range(self._width):
            heading, unit, first = (_cell(each, at) for each in (self._written, self._units, above))
            heading = _cell(layout.columns, at, f"{first} {heading}".strip())
            for pattern, new in layout.renamed.items() if at >= len(layout.columns) else ():
                if found := re.fullmatch(pattern, heading):
                    heading = found.expand(new)
            stated = heading.endswith((")", "]")) and parse_heading(heading).unit
            header.append(f"{heading} ({unit})" if heading and unit and not stated else heading)
        # Headings that have blanks in them cannot be told apart by blanks.
        return header[: len(layout.columns)] if layout.ragged and layout.columns else header

    def _split(self, line: str) -> list[str]:
        if self._spans and "\t" not in line:
            return [line[start:end].strip() for start, end in self._spans]
        return _split(line, self.separator)

    def _rows(self) -> Iterator[_Cells]:
        layout, separator, ahead, lines = self.layout, self.separator, self._ahead, self._lines
        quick = not (layout.row or self._spans or separator == " ")
        not_plain, strip = _NOT_PLAIN.search, str.strip
        later: list[int | None] | None = None
        later_width = 0
        while taken := ahead.popleft() if ahead else next(lines, None):
            number, line = taken
            # A logger quotes its time and nothing else.
            if line[:1] == '"' and 0 < line.find('"', 1) < line.find(separator):
                line = line.replace('"', "", 2)
            if quick and later is None and not not_plain(line):
                cells = line.split(separator)
                if any(cells := list(map(strip, cells)) if " " in line or "\t" in line else cells):
                    yield number, cells
                continue
            if layout.end and re.match(layout.end, line):
                return
            if not any(cells := self._cells_of(taken[1].strip("\x00\x1a"))):
                continue
            if _LETTER.search(line) and self._is_header(cells):
                later, later_width = self._places(number, cells), len(_trimmed(cells))
            elif later is None:
                yield number, cells
            elif len(cells) < later_width or any(cells[later_width:]):
                self._problems.append(Problem(self.name, number, _wrong_width(later_width, cells)))
            else:
                yield number, ["" if at is None else cells[at] for at in later]

    def _cells_of(self, line: str) -> list[str]:
        """No cells for a line that is no row."""
        row, ignored = self.layout.row, self.layout.ignored
        if _is_comment(line, self.separator) or (ignored and re.match(ignored, line)):
            return []
        if row and not re.match(row, line):
            return []
        return self._split(self._with_rest_of_cell(line) if line.count('"') % 2 else line)

    def _is_header(self, cells: list[str]) -> bool:
        names = self._names
        words = (parse_heading(cell).name for cell in cells if cell[:1].isalpha())
        if names.isdisjoint(words):
            return False
        shared = names & {parse_heading(cell).name for cell in cells}
        return len(shared) >= min(2, len(names))

    def _places(self, number: int, cells: list[str]) -> list[int | None] | None:
        """Where the first header's columns are in a later one, as when files were joined."""
        before = _identities(self._written, self._units)
        now = _identities(_trimmed(cells), self._read_units() or self._units_of(cells))
        if now == before:
            return None
        self.changes.append(number)
        if new := [cell for cell, each in zip(cells, now, strict=False) if each not in before]:
            cause = "columns that the first header lacks, or has in another unit, are not read"
            self._problems.append(Problem(self.name, number, f"{cause}: {', '.join(new)}"))
        return [now.index(each) if each in now else None for each in before]

    def _units_of(self, cells: list[str]) -> list[str]:
        units = dict(zip(self._written, self._units, strict=False))
        return [units.get(cell, "") for cell in cells]

    def _with_rest_of_cell(self, line: str) -> str:
        """Adds the lines that a quoted cell runs over. A stray quote must not swallow any rows."""
        for count, (_, later) in enumerate(self._peek(), 1):
            if later.partition('"')[0].count(self.separator) >= self._width - 1:
                break
            if '"' in later:
                return "\n".join([line, *(self._ahead.popleft()[1] for _ in range(count))])
        return line


def _best_header(
    head: list[Line], required: Sequence[str], given: Mapping[str, str]
) -> tuple[int, str, list[str]] | None:
    """The first of the widest lines that name the most of the required columns."""
    candidates: list[tuple[tuple[float, ...], int, str, list[str]]] = []
    for at, (_, line) in enumerate(head):
        if len(line) > _LONGEST_HEADER or line.lower().lstrip('"').startswith("sep="):
            continue
        wordy = bool(_LETTER.search(line))
        if candidates and not wordy:
            continue
        for separator in (each for each in _SEPARATORS if each in line or each == ","):
            if any(cells := _split(line.lstrip("# "), separator)):
                words = [cell for cell in cells if _LETTER.search(cell) or cell.isalpha()]
                named = sum(_score(Columns(words, given), column) for column in required)
                width = sum(map(bool, cells))
                plain = not line.lstrip().startswith("#")
                # Blanks part the words of a title too, so they are the last resort.
                parted = separator != " " and width > 1
                rank = (named - (not parted) / 2, parted, plain, width if named else 0, -at)
                candidates.append((rank, at, separator, cells))
    if not candidates:
        return None
    _, at, separator, header = max(candidates, key=lambda candidate: candidate[0])
    return at, separator, _trimmed(header)


def _score(columns: Columns, name: str) -> float:
    """1 if the column is surely among these, and less if it may be."""
    if spelled := columns.given_as(name):
        heading = columns.given[spelled]
        return not heading.startswith("#") and bool(columns.headed(heading))
    if name == "time":
        return 1 if names_a_time(columns) else 0.75 * hints_at_time(columns)
    found = columns.find(name)
    return 1 if not isinstance(found, NoColumn) or found.fatal or found.near else 0


def _missing(header: Sequence[str], required: Sequence[str]) -> str | None:
    columns = Columns(header, {})
    for name in required:
        if _score(columns, name) < 1:
            return f"no column named {name}; the header has {columns.listing()}"
    return None


def _identities(header: Sequence[str], units: Sequence[str]) -> list[tuple[str, str]]:
    headings = (parse_heading(each) for each in header)
    return [(h.name, column_key(_cell(units, at) or h.unit)) for at, h in enumerate(headings)]


def _separator_of(line: str) -> str:
    best = max(_SEPARATORS.rstrip(), key=line.count)
    return best if best in line else " "


def _is_comment(line: str, separator: str) -> bool:
    return line.startswith(("# ", "##", "```", "* ", '"* ')) or (
        line[:1] in ("#", "*") and not (separator and separator in line)
    )


def _cell(cells: Sequence[str], at: int, otherwise: str = "") -> str:
    return cells[at] if at < len(cells) else otherwise


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _wrong_width(width: int, cells: list[str]) -> str:
    return f"the header has {width} columns, and this row has {len(cells)}"


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    return list(map(str.strip, cells))


def _has_number(cells: Sequence[str]) -> bool:
    return any(re.match(r"[+-]?[.,]?\d", cell) for cell in cells)
