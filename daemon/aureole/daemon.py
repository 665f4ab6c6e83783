"""Opens a station's store and puts the station together; then runs it, and reloads it."""

import asyncio
import gc
import logging
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from aureole.acquisition.context import Context, Shared
from aureole.acquisition.follower import FolderSettings, followed_readers
from aureole.acquisition.platform import Platform
from aureole.acquisition.safety import RainWatch
from aureole.alerts import Alerts
from aureole.configuration import Configuration, load_configuration
from aureole.errors import AureoleError
from aureole.export.daily import plan_jobs
from aureole.health import notify_systemd
from aureole.mqtt.connection import check_secrets
from aureole.notify.channels import NotifyChannels, read_channels
from aureole.operator.declaring import declare
from aureole.operator.station import Station
from aureole.processing.heap import share_one_heap
from aureole.running import StationParts, needs_restart, workers_of
from aureole.store.archive import Archive
from aureole.store.changes import Arrival
from aureole.store.database import DamagedStoreError, Database, daemon_lock, open_database
from aureole.store.recovery import rescue_calibrations, set_aside
from aureole.store.writer import Writer
from aureole_drivers.clock import Clock

log = logging.getLogger(__name__)

_REJECTED = ("configuration", "rejected")
# While a thread parses a file, every system call of another thread then waits this long to go on.
_THREAD_TURN_S = 0.0005


@dataclass(frozen=True)
class Reloading:
    """Each time that `asked` is set, the configuration is read again from `path`."""

    path: Path
    asked: asyncio.Event


@dataclass(frozen=True)
class _StoreDamage:
    """Why the store must be replaced, and the readings that it would not take."""

    cause: str
    unstored: Sequence[Arrival] = ()


@dataclass(frozen=True)
class _Launch:
    """One start of the whole station. If it fails, the `fallback` runs, and says it `rejected`."""

    configuration: Configuration
    damage: _StoreDamage | None = None
    fallback: Configuration | None = None
    rejected: Exception | None = None


async def serve(
    configuration: Configuration,
    clock: Clock,
    stop: asyncio.Event,
    reloading: Reloading | None = None,
) -> None:
    """Runs until `stop` is set. If the store turns out to be damaged, starts anew without it."""
    launch: _Launch | None = _Launch(configuration)
    while launch:
        async with AsyncExitStack() as stack:
            try:
                opening = _running(launch.configuration, clock, launch.damage)
                parts = await stack.enter_async_context(opening)
            except Exception as error:
                if launch.fallback is None:
                    raise
                launch = _Launch(launch.fallback, rejected=error)
                continue
            station = parts.station
            if launch.rejected:
                _reject(station, launch.rejected)
            gc.freeze()  # or each full collection walks every module, and stalls the event loop
            sys.setswitchinterval(_THREAD_TURN_S)
            log.info("station %s is running: %s", station.name, ", ".join(station.contexts))
            notify_systemd("READY=1")
            launch = await _attend(parts, stop, reloading)
        if (writer := station.shared.writer).damaged.is_set():
            launch = _Launch(
                station.configuration, _StoreDamage(writer.failure or "", writer.unstored)
            )


async def _attend(
    parts: StationParts, stop: asyncio.Event, reloading: Reloading | None
) -> _Launch | None:
    """Returns when the whole station must stop, with the next start if a reload needs one."""
    damaged = parts.station.shared.writer.damaged
    events = [stop, damaged, *([reloading.asked] if reloading else [])]
    while True:
        waits = [asyncio.create_task(event.wait()) for event in events]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()
        if damaged.is_set():
            return None
        if stop.is_set() or not reloading:
            log.info("parking and stopping")
            notify_systemd("STOPPING=1")
            return None
        reloading.asked.clear()
        if launch := await _reload(parts, reloading.path):
            return launch


async def _reload(parts: StationParts, path: Path) -> _Launch | None:
    station = parts.station
    old, clock = station.configuration, station.shared.clock
    try:
        with clock.hold():
            new, channels = await asyncio.to_thread(_read_again, path)
            parts.check_change(new)
            if not needs_restart(old, new):
                await station.shared.writer.apply(lambda store: declare(store, new, clock.now()))
    except Exception as error:
        _reject(station, error)
        return None
    station.shared.alerts.clear(*_REJECTED)
    if needs_restart(old, new):
        log.info("reloaded %s; the whole station restarts", path)
        return _Launch(new, fallback=old)
    try:
        changed = await parts.change_to(new, channels)
    except Exception as error:
        return _Launch(old, rejected=error)
    log.info("reloaded %s; instruments changed: %s", path, ", ".join(changed) or "none")
    return None


def _read_again(path: Path) -> tuple[Configuration, NotifyChannels]:
    """Reads every file that the configuration names, so that a bad one stops nothing."""
    configuration = load_configuration(path)
    for instrument in configuration.instruments.values():
        instrument.check()
        if isinstance(instrument.settings, FolderSettings):
            followed_readers(instrument.settings, instrument.file_readers())
    configuration.processors()
    return configuration, _check_services(configuration)


def _reject(station: Station, error: Exception) -> None:
    cause = str(error) if isinstance(error, AureoleError) else repr(error)
    message = f"the new configuration was not taken, and the old one is in use: {cause}"
    if station.shared.alerts.is_active(*_REJECTED):  # then it is not announced again
        log.warning("%s", message)
    station.shared.alerts.raise_(*_REJECTED, message)


def _check_services(configuration: Configuration) -> NotifyChannels:
    check_secrets(configuration.settings.mqtt)
    plan_jobs(configuration)
    return read_channels(configuration.settings.notify)


@asynccontextmanager
async def running_station(configuration: Configuration, clock: Clock) -> AsyncIterator[Station]:
    """Runs a station for the length of the block. On leaving it, instruments are parked first."""
    async with _running(configuration, clock, None) as parts:
        yield parts.station


@asynccontextmanager
async def _running(
    configuration: Configuration, clock: Clock, damage: _StoreDamage | None
) -> AsyncIterator[StationParts]:
    share_one_heap()
    channels = _check_services(configuration)
    async with AsyncExitStack() as stack:
        stack.enter_context(daemon_lock(configuration.settings.store.path))
        database, station = _open_station(configuration, clock, damage)
        stack.enter_context(database)
        stack.push_async_callback(station.shared.writer.close)
        parts = StationParts(station, channels)
        stack.push_async_callback(parts.stop)
        await parts.start()
        yield parts


def _open_station(
    configuration: Configuration, clock: Clock, damage: _StoreDamage | None
) -> tuple[Database, Station]:
    path = configuration.settings.store.path
    aside = set_aside(path, "damaged", clock.now()) if damage else None
    database = None
    try:
        database = open_database(path, create=True)
        rescued = aside and rescue_calibrations(aside, database)
        database.check()
        with database.write() as connection:
            declare(connection, configuration, clock.now())
        station = _assemble(configuration, database, clock)
        station.workers = workers_of(station)  # they read their bookmarks, which may be damaged
    except BaseException as error:
        if database:
            database.close()
        if isinstance(error, DamagedStoreError) and not damage:
            return _open_station(configuration, clock, _StoreDamage(str(error)))
        raise
    if damage:
        station.shared.writer.unstored.extend(damage.unstored)
        message = (
            f"{damage.cause}. It is kept as {aside}, and a new store is in use, "
            f"{'with' if rescued else 'without'} the calibration history"
        )
        station.shared.alerts.raise_("store", "damaged", message)
    return database, station


def _assemble(configuration: Configuration, database: Database, clock: Clock) -> Station:
    settings, site = configuration.settings, configuration.settings.station
    writer, archive = Writer(database, clock), Archive(database)
    alerts = Alerts(site.name, writer, clock)
    shared = Shared(
        site=site,
        safety=settings.safety,
        clock=clock,
        platform=Platform(site, clock, moving=bool(configuration.providers("position"))),
        writer=writer,
        archive=archive,
        alerts=alerts,
        rain=RainWatch(configuration.providers("rain"), settings.safety, clock),
    )
    contexts = {name: Context(name, shared) for name in configuration.instruments}
    return Station(configuration, shared, contexts, (), clock.now())
