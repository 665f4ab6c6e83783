"""Puts a hub together, and runs it."""

import asyncio
import logging
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from aureole.health import notify_systemd
from aureole.hub.asking import HubParts
from aureole.hub.configuration import HubFile
from aureole.hub.database import HubDatabase, open_hub_database, prepare, run, sqlite_path
from aureole.hub.filling import GapFiller
from aureole.hub.forwarding import AlertForwarder
from aureole.hub.intake import Intake
from aureole.hub.overview import StationHealth, describe_network
from aureole.hub.pages import serving_pages
from aureole.hub.uplink import Uplink
from aureole.hub.watching import take_the_lead, update_silence
from aureole.mqtt.broker import embedded_broker
from aureole.mqtt.connection import check_secrets
from aureole.notify.channels import NotifyChannels, read_channels
from aureole.notify.notifier import Notifier
from aureole.store.database import StoreError, daemon_lock
from aureole_drivers.clock import Clock

log = logging.getLogger(__name__)

_TICK_S = 1.0
_TROUBLE_PATIENCE_S = 60.0
_START_PATIENCE_S = 20.0
_PARTING_S = 5.0
_SUMMARY_LINES = 50


def check_hub(settings: HubFile) -> NotifyChannels:
    """Reads the files that the settings name, and connects to nothing."""
    check_secrets(settings.mqtt)
    open_hub_database(settings.database).close()
    return read_channels(settings.notify)


@asynccontextmanager
async def running_hub(settings: HubFile) -> AsyncIterator[HubParts]:
    channels = check_hub(settings)
    async with AsyncExitStack() as stack:
        if path := sqlite_path(settings.database):
            stack.enter_context(daemon_lock(path))
        database = stack.enter_context(open_hub_database(settings.database))
        await _prepare_patiently(database)
        if settings.mqtt.host is None:
            await stack.enter_async_context(embedded_broker(settings.mqtt.port))
        hub = _Hub(settings, database, channels)
        await asyncio.to_thread(hub.recall_stations)
        if settings.web.enabled:
            await stack.enter_async_context(serving_pages(hub.parts, settings.web))
            log.info("the network's page is at %s", settings.web.url)
        stack.push_async_callback(hub.part)
        # As part of the stack, the group would wrap the block's own errors in an ExceptionGroup.
        group = await asyncio.TaskGroup().__aenter__()
        stack.push_async_callback(group.__aexit__, None, None, None)
        for work in hub.work():
            stack.callback(group.create_task(work).cancel)
        notify_systemd("READY=1")
        yield hub.parts


async def _prepare_patiently(database: HubDatabase) -> None:
    """After a power cut, the database's server may come up later than the hub."""
    deadline, said = time.monotonic() + _START_PATIENCE_S, False
    while True:
        try:
            return await asyncio.to_thread(prepare, database)
        except StoreError as error:
            if not database.is_shared or time.monotonic() > deadline:
                raise
            if not said:
                log.warning("%s; trying for %g s", error, _START_PATIENCE_S)
            said = True
        await asyncio.sleep(_TICK_S)


class _Hub:
    def __init__(self, settings: HubFile, database: HubDatabase, channels: NotifyChannels) -> None:
        self._identity = secrets.token_hex(8)
        self._troubled_since: dict[str, float] = {}
        self._announced: set[str] = set()
        self._notifier = Notifier(
            settings.hub.name,
            channels,
            Clock(),
            summary=lambda: asyncio.to_thread(self._summary),
            alive=lambda: not self._troubled_since,
            on_trouble=lambda code, cause: log.warning("notify: %s", cause) if cause else None,
            utc_offset_s=time.localtime().tm_gmtoff,
        )
        forwarder = AlertForwarder(self._notifier)
        intake = Intake(
            database,
            settings.hub,
            on_return=lambda station: self._filler.returned(station),
            on_alerts=forwarder.forward if settings.hub.forward_alerts else lambda *_: None,
        )
        uplink = Uplink(settings.mqtt, settings.hub.group, intake.receive)
        self.parts = HubParts(settings.hub, database, uplink, intake, asyncio.Semaphore(1))
        self._filler: GapFiller = GapFiller(self.parts)

    def recall_stations(self) -> None:
        with self.parts.database.read() as connection:
            names = run(connection, "SELECT name FROM hub_stations").scalars()
            self.parts.intake.stations.update(names)

    def work(self) -> list[Coroutine[Any, Any, None]]:
        parts = self.parts
        return [
            parts.uplink.run(),
            parts.intake.run(),
            self._notifier.run(),
            self._watch(),
            _beat(),
        ]

    async def part(self) -> None:
        with suppress(TimeoutError, StoreError):
            async with asyncio.timeout(_PARTING_S):
                await self.parts.intake.flush()
                await asyncio.to_thread(take_the_lead, self.parts.database, self._identity, for_s=0)
        await self._notifier.flush(_PARTING_S)

    async def _watch(self) -> None:
        """Fills gaps and watches for silence, for as long as this hub has the lead."""
        parts, filling, well_since_s = self.parts, None, time.time()
        async with asyncio.TaskGroup() as tasks:
            while True:
                failure, leads = parts.intake.failure, filling is not None
                if failure or not parts.uplink.connected.is_set():
                    well_since_s = time.time()
                try:
                    leads = await asyncio.to_thread(take_the_lead, parts.database, self._identity)
                    if leads:
                        for alert in await asyncio.to_thread(self._silence, well_since_s):
                            self._announce(*alert)
                except StoreError as error:
                    failure, well_since_s = str(error), time.time()
                if leads and filling is None:
                    filling = tasks.create_task(self._filler.run())
                elif filling and not leads:
                    filling.cancel()
                    filling = None
                self._report("database", failure)
                self._report("mqtt", parts.uplink.failure)
                await asyncio.sleep(_TICK_S)

    def _silence(self, listening_since_s: float) -> list[tuple[str, str, str]]:
        with self.parts.database.write() as connection:
            return update_silence(connection, self.parts.settings, listening_since_s, time.time())

    def _report(self, source: str, trouble: str | None) -> None:
        """The hub's own trouble is announced once it has lasted."""
        if not trouble:
            self._troubled_since.pop(source, None)
            if source in self._announced:
                self._announced.remove(source)
                self._announce(source, "cleared", "it works again")
            return
        lasted_s = time.monotonic() - self._troubled_since.setdefault(source, time.monotonic())
        if lasted_s >= _TROUBLE_PATIENCE_S and source not in self._announced:
            self._announced.add(source)
            self._announce(source, "raised", trouble)

    def _announce(self, source: str, state: str, message: str) -> None:
        log.log(logging.WARNING if state == "raised" else logging.INFO, "%s: %s", source, message)
        self._notifier.alert(source, state, message, time.time())

    def _summary(self) -> str:
        try:
            with self.parts.database.read() as connection:
                stations = describe_network(connection, self.parts.settings, time.time())
        except StoreError as error:
            return str(error)
        counts = Counter(each["health"] for each in stations)
        lines = [
            ", ".join(f"{count} {health}" for health, count in counts.items()) or "No stations"
        ]
        unwell = [each for each in stations if each["health"] is not StationHealth.GOOD]
        lines += [f"{each['station']}: {each['cause']}" for each in unwell[:_SUMMARY_LINES]]
        return "\n".join(lines)


async def _beat() -> None:
    """Tells systemd that the event loop turns. A restart would not mend a broker or a database."""
    while True:
        notify_systemd("WATCHDOG=1")
        await asyncio.sleep(10)
