"""The daemon's one writer: a thread of its own, fed with batches."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError, OperationalError

from aureole.jsontext import dumps, loads
from aureole.store.changes import Arrival, add_event, add_readings
from aureole.store.database import DamagedStoreError, Database, StoreError
from aureole.store.records import Event
from aureole.threads import wait_at_most
from aureole_drivers.clock import Clock
from aureole_drivers.reading import Reading

T = TypeVar("T")

log = logging.getLogger(__name__)

BATCH_S = 0.25
"""How long a reading waits for others to share its commit; a crash costs about this much."""

_HURRY_EVERY_S = 0.5  # for each instrument, so that a fast one cannot cause a commit for each row
_MAX_WAITING = 50_000  # days of a usual station's readings, held while the disk is full
_MAX_NOTES = 1000
_MAX_TEXT = 100_000
_LAST_TIME_S = 5e10  # a time in milliseconds is beyond it, and could never be written as a date


class Writer:
    """While the store refuses to write, readings wait in `unstored` and `failure` says why.

    Every reading recorded before `committed_until_s` is on the disk. One whose instrument and
    kind are among the `urgent` is committed at once.
    """

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")
        self.unstored: list[Arrival] = []
        self._notes: deque[Callable[[Connection], object]] = deque(maxlen=_MAX_NOTES)
        self._flushing = asyncio.Lock()
        self._committed = asyncio.Event()
        self.commits = 0
        self.committed_until_s = -math.inf
        self.urgent: Collection[tuple[str, str]] = ()
        self._hurry = asyncio.Event()
        self._hurried_at: dict[str, float] = {}
        self.failure: str | None = None
        self.damaged = asyncio.Event()
        self.turned_at = time.monotonic()

    async def record(self, instrument: str, reading: Reading) -> None:
        """Queues a reading. It waits only if the queue is full, and drops nothing."""
        copy = _snapshot(instrument, reading)
        self.unstored.append(Arrival(instrument, copy, self._clock.now(), self._clock.quality()))
        if (instrument, copy.kind) in self.urgent and self.failure is None:
            now = time.monotonic()
            if now - self._hurried_at.get(instrument, -math.inf) >= _HURRY_EVERY_S:
                self._hurried_at[instrument] = now
                self._hurry.set()
        with self._clock.hold():
            while len(self.unstored) >= _MAX_WAITING:
                await self.next_commit(1.0)

    def note(self, change: Callable[[Connection], object]) -> None:
        """Queues a small change, such as an alert, to go with the next batch."""
        self._notes.append(change)

    async def apply(self, change: Callable[[Connection], T]) -> T:
        """Makes a change in a transaction of its own, now. Raises StoreError if it failed."""

        def transact() -> T:
            with self._database.write() as connection:
                return change(connection)

        try:
            result = await asyncio.get_running_loop().run_in_executor(self._thread, transact)
        except DamagedStoreError as error:
            self.failure = str(error)
            self.damaged.set()
            raise
        self.commits += 1
        self._committed.set()
        self._committed = asyncio.Event()
        return result

    async def next_commit(self, timeout_s: float, *, after: int | None = None) -> None:
        """Returns after the next commit, or after `timeout_s` of real time.

        To miss none, give as `after` what `commits` was before you last looked at the store.
        """
        if after in (None, self.commits):
            await wait_at_most(self._committed, timeout_s)

    async def run(self) -> None:
        while True:
            await wait_at_most(self._hurry, BATCH_S if self.failure is None else 1.0)
            self._hurry.clear()
            # Shielded: a batch cancelled half way would be both committed and still waiting.
            await asyncio.shield(self.flush())

    async def flush(self) -> None:
        async with self._flushing:
            now_s = self._clock.now()
            if (self.unstored or self._notes) and not self.damaged.is_set():
                await self._commit_waiting()
            if self.failure is None:
                self.committed_until_s = now_s
            self.turned_at = time.monotonic()

    async def close(self) -> None:
        await self.flush()
        if self.unstored and not self.damaged.is_set():
            log.error("%d readings could not be stored: %s", len(self.unstored), self.failure)
        self._thread.shutdown()

    async def _commit_waiting(self) -> None:
        arrivals, notes = list(self.unstored), list(self._notes)
        self._notes.clear()

        def write(connection: Connection) -> None:
            if _refusal(connection, partial(add_readings, arrivals=arrivals)):
                for arrival in arrivals:
                    _add_alone(connection, arrival)
            for note in notes:
                if cause := _refusal(connection, note):
                    log.error("a note could not be stored: %s", cause)

        try:
            await self.apply(write)
        except StoreError as error:
            self._notes.extendleft(reversed(notes))
            self.failure = str(error)
        else:
            del self.unstored[: len(arrivals)]
            self.failure = None


def _snapshot(instrument: str, reading: Reading) -> Reading:
    """A copy, as a driver may fill its dictionary again before the commit.

    Refused here, a driver's mistake costs its own reading and shows as that instrument's fault.
    """
    kind, origin, data = loads(dumps([reading.kind, reading.origin, reading.data]))
    if not (isinstance(kind, str) and isinstance(origin, str | None) and isinstance(data, dict)):
        raise ValueError(f"a reading of {instrument} needs text as kind and origin, and named data")
    if not abs(reading.time_s) < _LAST_TIME_S:
        raise ValueError(f"a reading of {instrument} has no time in seconds: {reading.time_s}")
    return Reading(kind, float(reading.time_s), data, origin)


def _refusal(connection: Connection, change: Callable[[Connection], object]) -> str | None:
    """Makes a change, or undoes it and says why, if the fault is its own and not the disk's."""
    connection.exec_driver_sql("SAVEPOINT change")
    try:
        change(connection)
    except Exception as error:
        if type(error) in (DatabaseError, OperationalError):
            raise
        connection.exec_driver_sql("ROLLBACK TO change")
        return repr(getattr(error, "orig", error))
    return None


def _add_alone(connection: Connection, arrival: Arrival) -> None:
    """A reading that the store will not take is kept as an event, in words."""
    if cause := _refusal(connection, partial(add_readings, arrivals=[arrival])):
        log.error("%s: a reading could not be stored: %s", arrival.instrument, cause)
        data = {"reading": ascii(arrival.reading)[:_MAX_TEXT], "message": cause}
        add_event(connection, Event("unstorable", arrival.instrument, arrival.received_s, data))
