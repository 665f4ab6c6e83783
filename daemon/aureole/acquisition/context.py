"""What the daemon hands to each instrument's task."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from aureole.acquisition.cadence import Cadence
from aureole.acquisition.platform import Platform
from aureole.acquisition.safety import RainWatch
from aureole.alerts import Alerts
from aureole.settings.station import SafetySettings, Site
from aureole.store.archive import Archive
from aureole.store.changes import set_bookmark
from aureole.store.imports import FileIntake, RowFate, file_name
from aureole.store.sharing import ROWS_A_COMMIT
from aureole.store.writer import Writer
from aureole_drivers.clock import Clock
from aureole_drivers.reading import Reading
from aureole_drivers.sky import Direction

log = logging.getLogger(__name__)

_Change = Callable[[Connection], None]

_QUIET_S = 3600.0  # a flickering rain sensor must not fill the log
_ROWS_AT_A_STRETCH = 100  # or a long file would hold up the event loop
_AHEAD_S = 300.0  # a ship's scan is given times that run a few minutes ahead of its rows


class State(StrEnum):
    CONNECTING = "connecting"
    OBSERVING = "observing"
    WAITING = "waiting"
    PARKED = "parked"
    FAULT = "fault"
    STOPPED = "stopped"


@dataclass(slots=True)
class Control:
    """An operator's wishes. `sequences` is what may be asked for: none, if nothing moves."""

    sequences: tuple[str, ...] = ()
    paused: bool = False
    requested: deque[str] = field(default_factory=deque)


@dataclass
class Shared:
    """What all of a station's instruments have in common."""

    site: Site
    safety: SafetySettings
    clock: Clock
    platform: Platform
    writer: Writer
    archive: Archive
    alerts: Alerts
    rain: RainWatch
    delivered: list[int] = field(default_factory=list)
    """Rows of the outbox that the broker has, and that wait to be removed together."""

    async def count_unpublished(self) -> int:
        in_outbox = await asyncio.to_thread(self.archive.outbox_size)
        return max(0, in_outbox - len(self.delivered))

    def clock_trouble(self) -> str | None:
        """Why the time is not good enough to find the sun by, if it is not."""
        quality = self.clock.quality()
        if quality == "unset":
            return "the clock is not set"
        if self.safety.require_synchronised_clock and quality in ("unsynchronised", "unknown"):
            return "the clock is not synchronised"
        return None


class Context:
    """One instrument's view of the station, and the station's view of it."""

    def __init__(self, name: str, shared: Shared) -> None:
        self.name = name
        self.shared = shared
        self.clock = shared.clock
        self.control = Control()
        self.state = State.CONNECTING
        self.reason = "starting"
        self.identity: str | None = None
        self.failures = 0
        self.readings = 0
        self.last_reading_s: float | None = None
        self.cadence: Cadence | None = None
        """When it owes readings. Without one, its silence is no alarm."""
        self.silence_cause: str | None = None
        """The likeliest reason if no reading comes, where its state does not show it."""
        self.on_reading: Callable[[Reading], None] = lambda _: None
        self._logged_at: dict[str, float] = {}

    def sun(self, time_s: float) -> Direction:
        """The ephemeris that a tracking driver needs."""
        sun = self.shared.platform.sun.at(time_s)
        return Direction(sun.azimuth_deg, sun.apparent_elevation_deg)

    def report(self, state: State, reason: str = "") -> None:
        if (state, reason) == (self.state, self.reason):
            return
        self.state, self.reason = state, reason
        level, now = logging.DEBUG, self.clock.monotonic()
        if state is State.PARKED and now - self._logged_at.get(reason, -_QUIET_S) >= _QUIET_S:
            level, self._logged_at[reason] = logging.INFO, now
        log.log(level, "%s: %s: %s", self.name, state, reason)

    def healthy(self) -> None:
        """Call it after real work has succeeded: merely connecting proves little."""
        self.failures = 0
        self.clear_alert("fault")

    def alert(self, code: str, message: str, *, passing: bool = False) -> None:
        self.shared.alerts.raise_(self.name, code, message, passing=passing)

    def clear_alert(self, code: str) -> None:
        self.shared.alerts.clear(self.name, code)

    async def record(self, reading: Reading) -> None:
        self.readings += 1
        self.last_reading_s = reading.time_s
        self.on_reading(reading)
        if position := self.shared.platform.stamp():
            reading = replace(reading, data={**position, **reading.data})
        await self.shared.writer.record(self.name, reading)

    async def record_file(
        self, readings: Sequence[Reading], bookmark: str, value: object, *, path: Path | None = None
    ) -> None:
        """Stores a file's new rows and, with the last of them, how far it has been read.

        With `path`, a row that was mended replaces the first. Unless `value` is None, as it is
        while the file grows, these are then all of its rows, and any that it has lost are retired.
        """
        now_s, file = self.clock.now(), file_name(path) if path else bookmark
        mark = partial(set_bookmark, name=self._bookmarks + bookmark, value=value)
        store = self._store_in_parts if len(readings) > ROWS_A_COMMIT else self._store_at_once
        with self.clock.hold():
            intake = await asyncio.to_thread(
                FileIntake, self.name, file, readings, now_s, followed=True, corrects=bool(path)
            )
            await store(intake, mark, is_whole=bool(path) and value is not None)
            if added := intake.fates[RowFate.NEW]:
                await self._count(readings[-added:], now_s)  # a file grows at its end

    async def _store_at_once(self, intake: FileIntake, mark: _Change, *, is_whole: bool) -> None:
        def store(connection: Connection) -> None:
            intake.add(connection)
            for missing in intake.find_missing(connection) if is_whole else ():
                intake.drop(connection, missing)
            mark(connection)

        await self.shared.writer.apply(store)

    async def _store_in_parts(self, intake: FileIntake, mark: _Change, *, is_whole: bool) -> None:
        writer, batches = self.shared.writer, intake.batches(ROWS_A_COMMIT)
        while places := await asyncio.to_thread(next, batches, None):
            await writer.apply(partial(intake.add, places=places))
        if is_whole:
            for missing in await asyncio.to_thread(self.shared.archive.look, intake.find_missing):
                await writer.apply(partial(intake.drop, missing=missing))
        await writer.apply(mark)

    async def _count(self, new: Sequence[Reading], now_s: float) -> None:
        self.readings += len(new)
        self.last_reading_s = new[-1].time_s
        for number, reading in enumerate(new, 1):
            self.on_reading(reading)
            if number % _ROWS_AT_A_STRETCH == 0:
                await asyncio.sleep(0)
        if (ahead_s := new[-1].time_s - now_s) > _AHEAD_S:
            message = f"its readings are timed {ahead_s / 60:.0f} minutes ahead of our clock"
            self.alert("clock_ahead", message, passing=True)

    def remember(self, bookmark: str, value: object) -> None:
        self.shared.writer.note(partial(set_bookmark, name=self._bookmarks + bookmark, value=value))

    async def recall(self, prefix: str = "") -> dict[str, Any]:
        with self.clock.hold():
            await self.shared.writer.flush()
            return await asyncio.to_thread(self.shared.archive.bookmarks, self._bookmarks + prefix)

    @property
    def _bookmarks(self) -> str:
        return f"instrument/{self.name}/"
