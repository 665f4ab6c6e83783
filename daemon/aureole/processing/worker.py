"""The daemon's worker: it feeds new readings to each processor, in lanes of their own."""

import asyncio
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from sqlalchemy import Connection

from aureole.alerts import Alerts
from aureole.processing.lane import Lane
from aureole.processing.lookout import Lookout
from aureole.processing.processor import Processor
from aureole.processing.progress import BacklogProgress, Progress
from aureole.processing.turns import Failure, Turn, TurnResult
from aureole.store.archive import Archive
from aureole.store.backlog import IdRange
from aureole.store.database import StoreError
from aureole.store.stale import corrected_until_s
from aureole.store.writer import Writer
from aureole.times import DAY_S
from aureole_drivers.clock import Clock

log = logging.getLogger(__name__)

_POLL_S = 1.0  # other processes, such as `aureole import`, write without telling us
_RETRY_S = 2.0
_SHARE_S = 0.5  # a product that has waited this long does not wait for the rest of its round
_IDLE_BOOKMARK_S = 60.0  # how long a bookmark alone waits for a product to share its commit
_LIVE_REACH_S = 5 * DAY_S  # a live reading may have waited two days, and builds on the day before
_LINGER_S = 30.0  # a pile of files comes in bursts, and each start of a process costs a second


@dataclass(frozen=True)
class Workplace:
    """What all of a station's workers share."""

    archive: Archive
    writer: Writer
    alerts: Alerts
    clock: Clock


@dataclass(frozen=True)
class _FinishedTurn:
    """It waits to be stored. `corrections` is how many the store had seen before it began."""

    progress: Progress
    turn: Turn
    result: TurnResult
    corrections: int
    ended_at: float = field(default_factory=time.monotonic)

    def rests_on(self, time_s: float) -> bool:
        """Whether readings up to this time may have gone into it."""
        return not self.result.live or time_s > self.turn.clock_s - _LIVE_REACH_S

    def is_due(self, share_s: float, now_s: float) -> bool:
        if self.result.idle:
            return not 0 <= now_s - self.turn.now_s < _IDLE_BOOKMARK_S
        return time.monotonic() - self.ended_at >= share_s


class Worker:
    """Runs some processors in one lane, in turn. Urgent ones go before each other one.

    It leaves piles of late readings to the `backlog_worker`, if it has one.
    """

    _way: ClassVar[type[Progress]] = Progress

    def __init__(
        self,
        processors: Sequence[Processor],
        lane: Lane,
        place: Workplace,
        backlog_worker: "BacklogWorker | None" = None,
    ) -> None:
        self._progress = [self._way.resume(each, place.archive) for each in processors]
        self._urgent = [each for each in self._progress if each.processor.urgent]
        self._others = [each for each in self._progress if not each.processor.urgent]
        self.lane = lane
        self._place = place
        self._backlog_worker = backlog_worker
        self._lookout = Lookout(place.archive)
        self._now_s = place.writer.committed_until_s
        self._retry_at: dict[str, float] = {}  # for each processor that is stalled
        self._unstored: list[_FinishedTurn] = []
        self._store_failed = False
        self.turned_at = time.monotonic()

    def backlog(self, last_reading_id: int) -> int:
        """Readings that the slowest processor could take now, counting other instruments' too."""
        now_s = self._place.writer.committed_until_s
        behind = (p for p in self._progress if p.has_work(last_reading_id, now_s))
        ahead = (each.count_ahead(last_reading_id) for each in behind)
        return max(ahead, default=sum(not each.result.idle for each in self._unstored))

    async def run(self) -> None:
        try:
            while True:
                self.turned_at = time.monotonic()
                try:
                    commits = self._place.writer.commits
                    if not await self._round():
                        await self._rest(commits)
                except StoreError as error:
                    self._store_failed = True
                    self._stall(str(error))
                    await asyncio.sleep(_RETRY_S)
        finally:
            await self.lane.close()

    async def _rest(self, commits: int) -> None:
        await self._place.writer.next_commit(_POLL_S, after=commits)

    async def _round(self) -> bool:
        worked = await self._serve_urgent()
        for progress in self._others:
            if self._has_work(progress):
                await self._take_turn(progress)
                await self._serve_urgent()
                worked = True
        await self._store_if_due(0.0)
        return worked

    async def _serve_urgent(self) -> bool:
        await self._look()
        waiting = [progress for progress in self._urgent if self._has_work(progress)]
        for progress in waiting:
            await self._take_turn(progress)
        return bool(waiting)

    async def _look(self) -> None:
        # Not the clock: what a screening window needs must be on the disk, not merely measured.
        self._now_s = self._place.writer.committed_until_s
        await self._lookout.look()
        for progress in self._progress:
            if self._lookout.has_nothing_for(progress.processor, progress.position):
                progress.pass_others(self._lookout.last_id)

    def _has_work(self, progress: Progress) -> bool:
        stalled = time.monotonic() < self._retry_at.get(progress.name, 0.0)
        return not stalled and progress.has_work(self._lookout.last_id, self._now_s)

    async def _take_turn(self, progress: Progress) -> None:
        self.turned_at, place = time.monotonic(), self._place
        turn = Turn(
            processor=progress.processor,
            ids=progress.ahead(self._lookout.last_id),
            limit=progress.limit,
            now_s=self._now_s,
            clock_s=place.clock.now(),
            live_first=self._backlog_worker is not None,
        )
        result = await self.lane.take(turn)
        if isinstance(result, Failure) and result.environmental:
            self._retry_at[progress.name] = time.monotonic() + _RETRY_S
            self._stall(result.cause)
            return
        if self._retry_at.pop(progress.name, None):
            self._clear_stall()
        if isinstance(result, Failure):
            log.debug("%s failed: %s\n%s", progress.processor.name, result.cause, result.details)
            if not (past := await asyncio.to_thread(progress.narrow, turn, result, place.archive)):
                return
            result = past
        if progress.worth_storing(result):
            self._unstored.append(_FinishedTurn(progress, turn, result, self._lookout.corrections))
        progress.advance(result, turn.now_s)
        await self._store_if_due(_SHARE_S if self._shares_commits(progress) else 0.0)

    def _shares_commits(self, progress: Progress) -> bool:
        return not (progress.processor.urgent or progress.processor.heavy)

    async def _store_if_due(self, share_s: float) -> None:
        """Each commit rewrites the same few pages, so turns that end together share one."""
        if not any(each.is_due(share_s, self._now_s) for each in self._unstored):
            return
        finished, stored = self._unstored, []

        def store(connection: Connection) -> list[_FinishedTurn]:
            """Turns that a correction has overtaken are taken again."""
            until_s = corrected_until_s(connection, finished[0].corrections)
            overtaken = until_s is not None and any(each.rests_on(until_s) for each in finished)
            fresh = [] if overtaken else finished
            for each in fresh:
                each.progress.store(connection, each.result, each.turn.clock_s)
            return fresh

        try:
            stored = await self._place.writer.apply(store)
        finally:
            self._unstored = []
            for each in () if stored else reversed(finished):
                each.progress.go_back(each.turn, each.result)
        if self._store_failed:
            self._store_failed = False
            self._clear_stall()
        for each in stored:
            self._announce(each.progress, each.result)

    def _announce(self, progress: Progress, result: TurnResult) -> None:
        if result.passed_over and self._backlog_worker:
            self._backlog_worker.add(progress.name, result.passed_over)
        for notice in result.notices:
            source = progress.processor.setup.instrument
            self._place.alerts.raise_(source, notice.code, notice.message, passing=True)

    def _stall(self, cause: str) -> None:
        self._place.alerts.raise_("worker", "stalled", f"products are waiting: {cause}")

    def _clear_stall(self) -> None:
        if not (self._retry_at or self._store_failed):
            self._place.alerts.clear("worker", "stalled")


class BacklogWorker(Worker):
    """Works off what the other workers pass over. It has a process only while it has work."""

    _way = BacklogProgress
    _worked_at = 0.0

    def add(self, name: str, ids: IdRange) -> None:
        for progress in self._progress:
            if progress.name == name and isinstance(progress, BacklogProgress):
                progress.add(ids)

    def _shares_commits(self, progress: Progress) -> bool:
        return False

    async def _look(self) -> None:
        self._now_s = self._place.writer.committed_until_s
        if any(map(self._has_work, self._progress)):
            self._worked_at = time.monotonic()
            await self._lookout.look()

    async def _rest(self, commits: int) -> None:
        if time.monotonic() - self._worked_at > _LINGER_S:
            await self.lane.close()
        await asyncio.sleep(_POLL_S / 4)


def make_workers(processors: Sequence[Processor], store: Path, place: Workplace) -> list[Worker]:
    """One for the quick processors and, at low priority, one each for heavy ones and backlogs."""
    place.writer.urgent = {
        (each.setup.instrument, kind) for each in processors if each.urgent for kind in each.kinds
    }
    backlog_worker = BacklogWorker(processors, Lane(store, 600, niceness=10), place)
    lanes = {False: Lane(store, timeout_s=120, niceness=0), True: Lane(store, 600, niceness=10)}
    live = [
        Worker(mine, lane, place, backlog_worker)
        for heavy, lane in lanes.items()
        if (mine := [processor for processor in processors if processor.heavy is heavy])
    ]
    return [*live, backlog_worker] if live else []
