"""Where a processor stands in the raw data, and how it gets past a reading that breaks it."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from sqlalchemy import Connection

from aureole.processing.processor import Notice, Processor
from aureole.processing.steps import (
    BOOKMARKS,
    SCAN_IDS,
    bookmark_name,
    store_products,
    store_proposals,
)
from aureole.processing.turns import Failure, Turn, TurnResult
from aureole.store.archive import Archive
from aureole.store.backlog import (
    IdRange,
    add_to_backlog,
    backlog_of,
    ranges_after,
    shorten_backlog,
    with_range,
)
from aureole.store.changes import add_event, set_bookmark
from aureole.store.records import Event
from aureole.times import iso

_SET_ASIDE = "set_aside"
_NOT_WAITING = (math.inf, -math.inf)
_TRIES_ALONE = 2  # a process that was killed once proves nothing about its reading


@dataclass
class Progress:
    """A processor's way through the readings, in their order of arrival."""

    processor: Processor
    position: int
    limit: int = field(init=False)
    _stored_position: int = field(init=False)
    _waiting_s: tuple[float, float] = field(init=False, default=_NOT_WAITING)
    _failures_alone: int = field(init=False, default=0)

    def __post_init__(self) -> None:
        self.limit, self._stored_position = self.processor.batch, self.position

    @classmethod
    def resume(cls, processor: Processor, archive: Archive) -> Self:
        return cls(processor, archive.bookmarks(BOOKMARKS).get(bookmark_name(processor), 0))

    @property
    def name(self) -> str:
        return bookmark_name(self.processor)

    def ahead(self, last_reading_id: int) -> IdRange:
        return IdRange(self.position, last_reading_id)

    def count_ahead(self, last_reading_id: int) -> int:
        return last_reading_id - self.position

    def pass_others(self, last_reading_id: int) -> None:
        """Goes past readings of which none is its own. Now and then a turn stores the bookmark."""
        if self.position < last_reading_id < self._stored_position + SCAN_IDS:
            self.position = last_reading_id

    def has_work(self, last_reading_id: int, now_s: float) -> bool:
        (after, until), (since_s, due_s) = self.ahead(last_reading_id), self._waiting_s
        return after < until and not since_s <= now_s < due_s

    def worth_storing(self, result: TurnResult) -> bool:
        """Merely passing other instruments' readings is not worth a write each time."""
        far = result.position - self._stored_position >= SCAN_IDS
        return far or bool(result.taken or result.passed_over)

    def store(self, connection: Connection, result: TurnResult, now_s: float) -> int:
        """Returns the number of products. They go in one transaction with the bookmark, so a
        crash neither skips nor repeats."""
        self._store_position(connection, result.position)
        if result.passed_over:
            add_to_backlog(connection, self.name, result.passed_over)
        if result.set_aside:
            data = {"reading": result.position, "message": result.set_aside}
            add_event(connection, Event(_SET_ASIDE, self.name, now_s, data))
        store_proposals(connection, self.processor.setup.instrument, result.proposals, now_s)
        # A reprocessing may have made these first, while the daemon was stopped.
        return store_products(
            connection, self.processor, result.products, publish=True, send_unsent=True
        )

    def _store_position(self, connection: Connection, position: int) -> None:
        set_bookmark(connection, BOOKMARKS + self.name, position)

    def advance(self, result: TurnResult, now_s: float) -> None:
        if self.worth_storing(result):
            self._stored_position = result.position
        self.position = result.position
        self._waiting_s = (now_s, -math.inf if result.due_s is None else result.due_s)
        self.limit = min(2 * self.limit, self.processor.batch)
        self._failures_alone = 0

    def go_back(self, turn: Turn, result: TurnResult) -> None:
        """Undoes `advance` for a turn that was not stored."""
        self.position = self._stored_position = turn.ids.after
        self._waiting_s = _NOT_WAITING

    def narrow(self, turn: Turn, failure: Failure, archive: Archive) -> TurnResult | None:
        """Halves the batch after a failure, until one reading is left to blame.

        Then it returns the way past that reading, which stays in the store.
        """
        if self.limit > 1:
            self.limit //= 2
            return None
        self._failures_alone += 1
        if self._failures_alone < _TRIES_ALONE:
            return None
        processor, (after, until) = self.processor, turn.ids
        found = archive.arrivals(
            processor.setup.instrument, processor.kinds, after, min(until, after + SCAN_IDS), 1
        )
        if not found:
            return None
        message = (
            f"{processor.name} set aside reading {found[0].id} of {iso(found[0].time_s)}: "
            f"{failure.cause}"
        )
        return TurnResult(found[0].id, 1, notices=[Notice(_SET_ASIDE, message)], set_aside=message)


@dataclass
class BacklogProgress(Progress):
    """A processor's way through the readings that it has passed over."""

    ranges: list[IdRange] = field(default_factory=list)

    @classmethod
    def resume(cls, processor: Processor, archive: Archive) -> Self:
        return cls(processor, 0, archive.look(partial(backlog_of, name=bookmark_name(processor))))

    def ahead(self, last_reading_id: int) -> IdRange:
        return self.ranges[0] if self.ranges else IdRange(0, 0)

    def count_ahead(self, last_reading_id: int) -> int:
        return sum(until - after for after, until in self.ranges)

    def worth_storing(self, result: TurnResult) -> bool:
        return result.position > self.ranges[0].after

    def _store_position(self, connection: Connection, position: int) -> None:
        shorten_backlog(connection, self.name, position)

    def add(self, ids: IdRange) -> None:
        self.ranges = with_range(self.ranges, ids)

    def advance(self, result: TurnResult, now_s: float) -> None:
        super().advance(result, now_s)
        self.ranges = ranges_after(self.ranges, result.position)

    def go_back(self, turn: Turn, result: TurnResult) -> None:
        super().go_back(turn, result)
        self.add(IdRange(turn.ids.after, result.position))
