"""A long series of samples, kept on disk so that it can be taken in order of time."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from aureole.science.arrays import Array
from aureole.spooled import add_to, spool_file
from aureole.times import DAY_S


class SampleSpool:
    """Blocks of samples in any order. Each sample is a row that holds its time and its value."""

    def __init__(self) -> None:
        self._file = spool_file(self)
        self._blocks: list[tuple[int, int, float, float]] = []
        self._of_day: Counter[float] = Counter()
        self._bytes = 0

    def __len__(self) -> int:
        return self._of_day.total()

    def add(self, time_s: Array, values: Array) -> None:
        if not time_s.size:
            return
        size = add_to(self._file, np.column_stack([time_s, values]).tobytes()) - self._bytes
        self._blocks.append((self._bytes, size, time_s.min(), time_s.max()))
        self._bytes += size
        days, counts = np.unique(time_s // DAY_S, return_counts=True)
        self._of_day.update(dict(zip(days.tolist(), counts.tolist(), strict=True)))

    def periods(self, least: int) -> Iterator[tuple[float, float]]:
        """Runs of whole days, in order. All but the last hold at least so many samples."""
        days, first, count = sorted(self._of_day), 0, 0
        for at, day in enumerate(days):
            count += self._of_day[day]
            if count >= least or day == days[-1]:
                yield days[first] * DAY_S, (day + 1) * DAY_S
                first, count = at + 1, 0

    def between(self, start_s: float, end_s: float) -> Array:
        """In order of time, without the end. A sample that was added twice comes once."""
        pieces = [np.empty((0, 2))]
        for offset, size, first_s, last_s in self._blocks:
            if first_s < end_s and last_s >= start_s:
                rows = self._read(offset, size)
                pieces.append(rows[(rows[:, 0] >= start_s) & (rows[:, 0] < end_s)])
        rows = np.concatenate(pieces)
        if (np.diff(rows[:, 0]) > 0).all():
            return rows
        rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        return rows[np.argsort(rows[:, 0], kind="stable")]

    def every(self, step: int) -> Iterator[list[float]]:
        """One sample in so many, in the order in which they were added."""
        passed = 0
        for offset, size, _, _ in self._blocks:
            rows = self._read(offset, size)
            yield from rows[-passed % step :: step].tolist()
            passed += len(rows)

    def _read(self, offset: int, size: int) -> Array:
        self._file.seek(offset)
        return np.frombuffer(self._file.read(size)).reshape(-1, 2)
