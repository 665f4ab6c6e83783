"""Lists that may be longer than the memory allows."""

import heapq
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from operator import itemgetter
from typing import IO, Any, Self, TypeVar, overload

from aureole.errors import AureoleError

T = TypeVar("T")

SPOOL_BYTES = 4 * 2**20
"""What is set aside stays in memory up to this size, and then goes to a temporary file."""

_SORTED_AT_ONCE = 5000
_MERGED_CHUNK = 25  # so many items of each sorted run are in memory while the runs are merged


def spool_file(owner: object) -> IO[bytes]:
    """It has no name, so nothing is left of it after its owner, however the process ends."""
    file = tempfile.SpooledTemporaryFile(SPOOL_BYTES)  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file


def add_to(file: IO[bytes], data: bytes) -> int:
    """Writes at the end of a spool's file, and returns its new size."""
    try:
        file.seek(0, 2)
        file.write(data)
        file.flush()
    except OSError as error:
        raise AureoleError(
            f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}; "
            "set TMPDIR to a folder with more room"
        ) from None
    return file.tell()


class _LikeAList(Sequence[T]):
    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | _LikeAList) and list(self) == list(other)


class SpooledList(_LikeAList[T]):
    """Its items are pickled, `chunk` at a time, so one that is read back may be a copy.

    Reading in order is quick. For reading in any order, choose a `chunk` of 1.
    """

    def __init__(self, items: Iterable[T] = (), *, chunk: int = 1000) -> None:
        self._chunk = chunk
        self._file: IO[bytes] | None = None
        self._offsets = [0]
        self._stored = 0
        self._tail: list[T] = []
        self._last_read: tuple[int, list[T]] = (-1, [])
        self.extend(items)

    def append(self, item: T) -> None:
        if len(self._tail) == self._chunk:
            self._file = self._file or spool_file(self)
            data = pickle.dumps(self._tail, pickle.HIGHEST_PROTOCOL)
            self._offsets.append(add_to(self._file, data))
            self._stored, self._tail = self._stored + self._chunk, []
        self._tail.append(item)

    def extend(self, items: Iterable[T]) -> None:
        for item in items:
            self.append(item)

    def __iadd__(self, items: Iterable[T]) -> Self:
        self.extend(items)
        return self

    def __len__(self) -> int:
        return self._stored + len(self._tail)

    def __iter__(self) -> Iterator[T]:
        return self.between(0, len(self))

    def between(self, start: int, stop: int) -> Iterator[T]:
        """Several of these can be read side by side, since each holds its own chunk."""
        for first in range(start - start % self._chunk, stop, self._chunk):
            yield from self._items_of(first // self._chunk)[max(start - first, 0) : stop - first]

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[T]: ...
    def __getitem__(self, at: int | slice) -> T | Sequence[T]:
        if isinstance(at, slice):
            return Picked(self, range(len(self))[at])
        number, place = divmod(range(len(self))[at], self._chunk)
        return self._items_of(number)[place]

    def _items_of(self, number: int) -> list[T]:
        if self._file is None or number == len(self._offsets) - 1:
            return self._tail
        if self._last_read[0] != number:
            self._file.seek(self._offsets[number])
            self._last_read = number, pickle.load(self._file)
        return self._last_read[1]


class Picked(_LikeAList[T]):
    """The items at these places in a sequence, which stay where they are."""

    def __init__(self, items: Sequence[T], places: Sequence[int]) -> None:
        self._items, self._places = items, places

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[T]:
        return map(self._items.__getitem__, self._places)

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[T]: ...
    def __getitem__(self, at: int | slice) -> T | Sequence[T]:
        if isinstance(at, slice):
            return Picked(self._items, self._places[at])
        return self._items[self._places[at]]


def in_batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


def in_order(items: Iterable[T], key: Callable[[T], Any]) -> Iterator[T]:
    """As `sorted`, but many items are sorted on the disk. It takes them all before it returns."""
    runs, borders = SpooledList[T](chunk=_MERGED_CHUNK), [0]
    last: list[T] = []
    for batch in in_batches(items, _SORTED_AT_ONCE):
        runs += last
        borders.append(len(runs))
        last = sorted(batch, key=key)
    return heapq.merge(*(runs.between(*each) for each in pairwise(borders)), last, key=key)


def grouped(items: Iterable[T], key: Callable[[T], Any]) -> Iterator[list[T]]:
    """The items that share a key, in the order of a dictionary. Keys must be sortable."""
    first = itemgetter(0)
    by_key = in_order(((key(item), at, item) for at, item in enumerate(items)), first)
    groups = (list(members) for _, members in groupby(by_key, first))
    placed = ((members[0][1], item) for members in groups for _, _, item in members)
    return ([item for _, item in same] for _, same in groupby(in_order(placed, first), first))
