"""A running station as its operator sees it."""

import asyncio
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from aureole import __version__
from aureole.acquisition.context import Context, Shared, State
from aureole.configuration import Configuration
from aureole.messages import SCHEMA_VERSION, Message
from aureole.processing.worker import Worker
from aureole.times import iso


class InstrumentStatus(BaseModel):
    type: str
    state: State
    reason: str
    identity: str | None
    readings: int = Field(description="Since the daemon started")
    last_reading: datetime | None


class Backlog(BaseModel):
    unstored: int = Field(description="Readings in memory")
    unprocessed: int = Field(description="Readings that the worker has not reached")
    unpublished: int = Field(description="Messages that have not reached the broker")


class Disk(BaseModel):
    free_bytes: int
    total_bytes: int


class ClockStatus(BaseModel):
    time: datetime
    quality: str


class StationPosition(BaseModel):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    altitude_m: float = Field(default=0.0, ge=-500, le=9000)
    moving: bool = Field(default=False, description="It follows a position receiver")


class StatusMessage(Message):
    """An offline status has only `station` and `state`."""

    station: str
    state: Literal["online", "offline"]
    software: str | None = None
    started: datetime | None = None
    instruments: dict[str, InstrumentStatus] = Field(default={})
    alerts: list[dict[str, str]] = Field(default=[])
    backlog: Backlog | None = None
    disk: Disk | None = None
    clock: ClockStatus | None = None
    position: StationPosition | None = None


@dataclass
class Station:
    """A reload replaces its configuration, contexts and workers."""

    configuration: Configuration
    shared: Shared
    contexts: Mapping[str, Context]
    workers: Sequence[Worker]
    started_s: float

    @property
    def name(self) -> str:
        return self.configuration.settings.station.name

    @property
    def started(self) -> str:
        return iso(self.started_s)

    def offline_status(self) -> dict[str, Any]:
        return self._envelope("offline", self.started_s)

    async def status(self) -> dict[str, Any]:
        archive, clock = self.shared.archive, self.shared.clock
        folder = self.configuration.settings.store.path.parent
        last_id, disk = await asyncio.to_thread(
            lambda: (archive.last_reading_id(), shutil.disk_usage(folder))
        )
        # In the order of the data's way, so that nothing slips between two of the counts.
        unstored = len(self.shared.writer.unstored)
        unprocessed = max((worker.backlog(last_id) for worker in self.workers), default=0)
        unpublished = await self.shared.count_unpublished()
        return {
            **self._envelope("online", clock.now()),
            "software": f"aureole {__version__}",
            "started": self.started,
            "instruments": {name: self._instrument(name) for name in self.contexts},
            "alerts": self.shared.alerts.active(),
            "backlog": {
                "unstored": unstored,
                "unprocessed": unprocessed,
                "unpublished": unpublished,
            },
            "disk": {"free_bytes": disk.free, "total_bytes": disk.total},
            "clock": {"time": iso(clock.now()), "quality": clock.quality()},
            "position": self.shared.platform.position(),
        }

    def _envelope(self, state: str, time_s: float) -> dict[str, Any]:
        message_id = f"{self.name}/status/{state}/{iso(time_s)}"
        return {"schema": SCHEMA_VERSION, "id": message_id, "station": self.name, "state": state}

    def _instrument(self, name: str) -> dict[str, Any]:
        context = self.contexts[name]
        last_s = context.last_reading_s
        return {
            "type": self.configuration.settings.instruments[name]["type"],
            "state": context.state,
            "reason": context.reason,
            "identity": context.identity,
            "readings": context.readings,
            "last_reading": None if last_s is None else iso(last_s),
        }
