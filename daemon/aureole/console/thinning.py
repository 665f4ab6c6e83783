"""How much of a long result a plot shows."""

import random
import sys
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

MOST_PLOTTED = 20_000


def thinned(rows: Sequence[T], most: int = MOST_PLOTTED) -> list[T]:
    """The first, the last and a sample, in order. An even step could miss all rows of one kind."""
    if len(rows) <= most:
        return list(rows)
    print(f"note: the plot shows a sample of {most:,} of the {len(rows):,} rows", file=sys.stderr)
    between = sorted(random.Random(0).sample(range(1, len(rows) - 1), most - 2))
    return [rows[at] for at in (0, *between, len(rows) - 1)]
