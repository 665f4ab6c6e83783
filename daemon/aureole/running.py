"""The parts of a running station, which start and stop singly when its configuration changes."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from aureole.acquisition.context import Context
from aureole.acquisition.supervisor import supervise
from aureole.alerts import Alerts
from aureole.configuration import Configuration
from aureole.errors import InputError
from aureole.export.daily import export_daily
from aureole.health import feed_watchdog, watch_health
from aureole.mqtt.broker import embedded_broker, port_is_free
from aureole.mqtt.session import Session
from aureole.notify.channels import NotifyChannels
from aureole.operator.declaring import watch_questions
from aureole.operator.station import Station
from aureole.processing.refresh import keep_fresh
from aureole.processing.worker import Worker, Workplace, make_workers
from aureole.reporting import station_notifier
from aureole.silence.watch import InstrumentWatch, watch_silence
from aureole.store.database import StoreError
from aureole.web.server import serving

log = logging.getLogger(__name__)

_Service = Callable[[], Awaitable[None]]

_RESTART_S = 5.0
_CANCEL_AGAIN_S = 3.0
_LAST_WORDS_S = 5.0


@dataclass(frozen=True)
class _RunningInstrument:
    task: asyncio.Task[None]
    fingerprint: object


class StationParts:
    """Call `start` once, and `stop` however that ends."""

    def __init__(self, station: Station, channels: NotifyChannels) -> None:
        self.station = station
        self._notifier = station_notifier(station, channels)
        self._instruments: dict[str, _RunningInstrument] = {}
        self._watches: dict[str, InstrumentWatch] = {}
        # These last as long as the station, its `[mqtt]` table and its configuration.
        self._core, self._mqtt, self._services = (AsyncExitStack() for _ in range(3))

    async def start(self) -> None:
        station = self.station
        fingerprints = _fingerprints(station.configuration)
        await self._start_mqtt()
        self._launch(self._core, "store", station.shared.writer.run)
        self._launch(self._core, "health", partial(watch_health, station))
        self._launch(self._core, "health", partial(feed_watchdog, station))
        await self._start_services()
        self._start_instruments(fingerprints)

    async def stop(self) -> None:
        """Instruments are parked first."""
        alerts = self.station.shared.alerts
        async with self._core, self._mqtt:
            async with self._services:
                before = alerts.announced
                await self._stop_instruments(list(self._instruments))
                if alerts.announced > before:  # one could not park: tell someone before we go
                    await self._empty_outbox()
            await self._notifier.flush(_LAST_WORDS_S)

    def check_change(self, new: Configuration) -> None:
        """Raises AureoleError if the station cannot take up this configuration now."""
        mqtt, old = new.settings.mqtt, self.station.configuration.settings.mqtt
        ours = old.host is None and old.port == mqtt.port
        if mqtt.host is None and not ours and not port_is_free(mqtt.port):
            raise InputError(f"mqtt.port: the embedded broker cannot listen on {mqtt.port}")
        shared = self.station.shared
        if shared.writer.failure:  # a restart would lose the readings that wait in memory
            raise StoreError(f"the store cannot write: {shared.writer.failure}")

    async def change_to(self, new: Configuration, channels: NotifyChannels) -> list[str]:
        """Returns the instruments that were started, restarted or stopped."""
        station, shared = self.station, self.station.shared
        old, fingerprints = station.configuration.settings, _fingerprints(new)
        stale = [n for n, i in self._instruments.items() if i.fingerprint != fingerprints.get(n)]
        await self._stop_instruments(stale)
        await self._services.aclose()
        if new.settings.mqtt != old.mqtt:
            await self._mqtt.aclose()

        earlier = station.contexts
        station.configuration = new
        station.contexts = {
            name: earlier[name] if name in self._instruments else _context(name, station)
            for name in new.instruments
        }
        shared.site, shared.safety = new.settings.station, new.settings.safety
        shared.rain.use(new.providers("rain"), new.settings.safety)
        for name, table in old.instruments.items():
            if table["type"] != new.settings.instruments.get(name, {}).get("type"):
                shared.alerts.clear_all(name)
        if not new.settings.export.jobs:
            shared.alerts.clear("export", "failed")
        if not new.settings.web.enabled:
            shared.alerts.clear_all("web")
        for watch in self._watches.values():
            watch.watch_products(new)
        self._notifier.use(channels)
        station.workers = workers_of(station)

        started = self._start_instruments(fingerprints)
        if new.settings.mqtt != old.mqtt:
            await self._start_mqtt()
        await self._start_services()
        return list(dict.fromkeys(stale + started))

    async def _start_mqtt(self) -> None:
        settings = self.station.configuration.settings.mqtt
        if settings.host is None:
            await self._mqtt.enter_async_context(embedded_broker(settings.port))
        self._launch(self._mqtt, "mqtt", Session(self.station).run)

    async def _start_services(self) -> None:
        station, stack = self.station, self._services
        configuration, shared = station.configuration, station.shared
        settings, clock, alerts = configuration.settings, shared.clock, shared.alerts
        await stack.enter_async_context(serving(station, settings.web))
        self._launch(stack, "health", partial(watch_questions, station))
        self._launch(stack, "notify", self._notifier.run)
        if configuration.instruments:
            self._launch(stack, "health", partial(watch_silence, station, self._watches.values()))
        if settings.export.jobs:
            self._launch(stack, "export", partial(export_daily, configuration, clock, alerts))
        refreshing = settings.store.path, configuration.processors(), shared.archive, alerts, clock
        self._launch(stack, "worker", partial(keep_fresh, *refreshing))
        for worker in station.workers:
            self._launch(stack, "worker", worker.run)

    def _launch(self, stack: AsyncExitStack, name: str, run: _Service) -> None:
        task = asyncio.create_task(_keep_running(name, run, self.station.shared.alerts), name=name)
        stack.push_async_callback(_stop_service, task)

    def _start_instruments(self, fingerprints: dict[str, object]) -> list[str]:
        configuration = self.station.configuration
        names = [name for name in configuration.instruments if name not in self._instruments]
        for name in names:
            context = self.station.contexts[name]
            self._watches[name] = InstrumentWatch(context, configuration)
            work = supervise(context, configuration.instruments[name].acquire)
            task = asyncio.create_task(work, name=name)
            self._instruments[name] = _RunningInstrument(task, fingerprints[name])
        return names

    async def _stop_instruments(self, names: Collection[str]) -> None:
        """Each is cancelled just once, as a second time would cut its parking short."""
        tasks = [self._instruments.pop(name).task for name in names]
        for name, task in zip(names, tasks, strict=True):
            del self._watches[name]
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _empty_outbox(self) -> None:
        shared = self.station.shared
        with suppress(TimeoutError, StoreError):
            async with asyncio.timeout(_LAST_WORDS_S):
                await asyncio.shield(shared.writer.flush())
                while await shared.count_unpublished():
                    await shared.writer.next_commit(0.2)


def workers_of(station: Station) -> list[Worker]:
    """They take up where the store's bookmarks say."""
    configuration, shared = station.configuration, station.shared
    place = Workplace(shared.archive, shared.writer, shared.alerts, shared.clock)
    return make_workers(configuration.processors(), configuration.settings.store.path, place)


def needs_restart(old: Configuration, new: Configuration) -> bool:
    """Whether something has changed that every instrument depends on."""

    def foundations(configuration: Configuration) -> object:
        settings = configuration.settings
        place = settings.station.model_dump(exclude={"pressure_hpa", "ozone_du", "no2_du"})
        return place, settings.store.path, bool(configuration.providers("position"))

    return foundations(old) != foundations(new)


def _context(name: str, station: Station) -> Context:
    """A restarted instrument's count of readings goes on."""
    context = Context(name, station.shared)
    if before := station.contexts.get(name):
        context.readings, context.last_reading_s = before.readings, before.last_reading_s
    return context


def _fingerprints(configuration: Configuration) -> dict[str, object]:
    """Each changes with its instrument's settings, and with any file that they name."""
    fingerprints: dict[str, object] = {}
    for name, instrument in configuration.instruments.items():
        settings = instrument.settings.model_dump(warnings=False)
        fingerprints[name] = type(instrument), settings, list(_file_digests(settings))
    return fingerprints


def _file_digests(value: object) -> Iterator[bytes]:
    if isinstance(value, dict):
        # A followed folder is passed over, since its share may hang.
        value = [inner for key, inner in value.items() if key != "folder"]
    if isinstance(value, list | tuple):
        for inner in value:
            yield from _file_digests(inner)
    elif isinstance(value, Path):
        with suppress(OSError):  # whoever needs the file will say so
            if value.is_file():
                yield hashlib.sha256(value.read_bytes()).digest()


async def _keep_running(name: str, run: _Service, alerts: Alerts) -> None:
    """A bug in one service must not end the recording of data."""
    last_error = None
    while True:
        try:
            await run()
        except Exception as error:
            if repr(error) != last_error:
                log.exception("%s: unexpected error", name)
            last_error = repr(error)
            alerts.raise_(name, "restarted", f"restarted after {error!r}", passing=True)
        await asyncio.sleep(_RESTART_S)


async def _stop_service(task: asyncio.Task[None]) -> None:
    # A cancellation can be lost while aiomqtt connects or disconnects.
    while task.cancel():
        await asyncio.wait([task], timeout=_CANCEL_AGAIN_S)
