"""Results to standard output; progress and warnings to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from aureole.formats.text import Note

if TYPE_CHECKING:
    from aureole.store.records import Product

T = TypeVar("T")
Row = Mapping[str, Any]

_PROBLEMS_SHOWN = 10
_LINES_AT_ONCE = 500


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def warn_of_problems(problems: Iterable[object]) -> None:
    """Keeps only those that it shows, however many come."""
    notes: list[object] = []
    faults: list[object] = []
    count = 0
    for each in problems:
        kept = notes if isinstance(each, Note) else faults
        count += kept is faults
        if len(kept) < _PROBLEMS_SHOWN:
            kept.append(each)
    for note in notes:
        print(f"note: {printable(str(note))}", file=sys.stderr)
    for fault in faults:
        warn(str(fault))
    if count:
        more = count - len(faults)
        warn(f"lines left out: {count}" + (f", {more} not shown" if more else ""))


def printable(text: str) -> str:
    """Text from a file, an instrument or a broker must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def number(value: float | None, decimals: int) -> str:
    return formatted(value, f".{decimals}f")


def formatted(value: float | None, spec: str) -> str:
    """A missing number is NaN when it is made and null once stored. Both are shown as a dash."""
    return "-" if value is None or value != value else format(value, spec)


def print_rows(
    rows: Iterable[Row], cells: Callable[[Row], Mapping[str, str]], *, json: bool
) -> None:
    """One JSON object a line, or a table whose headings and texts `cells` gives for each row.

    `cells` is given a row as its JSON has it, so a missing number is always None, and never NaN.
    """
    from aureole.jsontext import dumps, loads  # not at the top, where it would slow --help

    if json:
        for row in rows:
            print(dumps(row))
    else:
        print_table(cells(loads(dumps(row))) for row in rows)


def print_products(
    products: Iterable["Product"], cells: Callable[[Row], Mapping[str, str]], *, json: bool
) -> None:
    from aureole.messages import product_fields  # not at the top, where it would slow --help

    print_rows(map(product_fields, products), cells, json=json)


def print_table(rows: Iterable[Mapping[str, str]]) -> None:
    """Plain aligned text that is never wrapped or cut. The last column is set to the left."""
    from aureole.spooled import SpooledList  # not at the top, where it would slow --help

    if not (kept := SpooledList(rows)):
        return
    last = list(kept[0])[-1]
    headings = [*(h for h in {h: None for row in kept for h in row} if h != last), last]
    print_long_table(headings, ([printable(row.get(h, "-")) for h in headings] for row in kept))


def print_long_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As `print_table`, for cells of our own making. They wait on disk for the columns' widths."""
    from aureole.spooled import SpooledList, in_batches

    widths, batches = (
        [len(each) for each in headings[:-1]],
        SpooledList[list[Sequence[str]]](chunk=1),
    )
    for lines in in_batches(rows, _LINES_AT_ONCE):
        columns = zip(widths, zip(*lines, strict=True), strict=False)
        widths = [max(width, *map(len, cells)) for width, cells in columns]
        batches.append(lines)
    print(_aligned(headings, widths))
    for lines in batches:
        print("\n".join([_aligned(line, widths) for line in lines]))


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    return "  ".join([*map(str.rjust, cells, widths), cells[-1]]).rstrip()


def with_progress(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    if not sys.stderr.isatty():
        return iter(items)
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return iter(track(items, description, total=total, console=console, transient=True))
