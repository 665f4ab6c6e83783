"""Watches over what no instrument owns: the disk, the clock, and the daemon's own progress."""

import asyncio
import os
import shutil
import socket
import time
from contextlib import suppress
from pathlib import Path

from aureole.operator.station import Station
from aureole.processing.heap import HeapTrimmer
from aureole.store.durability import file_identities, is_in_memory
from aureole.times import iso

_CHECK_S = 1.0
_CLOCK_STEP_S = 2.0  # 0.008 degrees of the sun's travel; a time server slews by far less
_LONG_WAL_BYTES = 256 * 2**20
_WRITER_PATIENCE_S = 45.0  # longer than the store waits for another process's lock


async def watch_health(station: Station) -> None:
    clock, alerts = station.shared.clock, station.shared.alerts
    offset_s = clock.now() - clock.monotonic()
    store = station.configuration.settings.store.path.resolve()
    files, heap = file_identities(store), HeapTrimmer()
    if is_in_memory(store):
        alerts.raise_("store", "volatile", f"{store} is in memory, so a power cut would erase it")
    while True:
        troubles = await asyncio.to_thread(_troubles, station, store, files)
        for (source, code), trouble in troubles.items():
            alerts.set(source, code, trouble)
        alerts.announce_held()
        step_s = clock.now() - clock.monotonic() - offset_s
        offset_s += step_s
        if abs(step_s) > _CLOCK_STEP_S:
            message = f"the clock was stepped by {step_s:+.0f} s, to {iso(int(clock.now()))}"
            alerts.raise_("clock", "stepped", message, passing=True)
        heap.trim_if_due()
        await asyncio.sleep(_CHECK_S)


def _troubles(
    station: Station, store: Path, files: dict[str, int | None]
) -> dict[tuple[str, str], str | None]:
    settings, shared = station.configuration.settings.store, station.shared
    if lost := [
        path for path, now in file_identities(store).items() if files[path] not in (now, None)
    ]:
        message = (
            f"{lost[0]} was deleted, moved or replaced while in use, so what is being stored will "
            "not last. Restart the daemon"
        )
        return {("store", "replaced"): message}
    free_mib = shutil.disk_usage(store.parent).free >> 20
    wal_bytes = 0
    with suppress(FileNotFoundError):
        wal_bytes = store.with_name(store.name + "-wal").stat().st_size
    failure, clock_trouble = shared.writer.failure, shared.clock_trouble()
    return {
        ("store", "replaced"): None,
        ("store", "cannot_write"): failure and f"readings wait in memory: {failure}",
        ("store", "disk_low"): (
            f"less than {settings.warn_below_mib} MiB are free in {store.parent}"
            if free_mib < settings.warn_below_mib
            else None
        ),
        ("store", "slow_reader"): (
            "another program has long been reading the store, whose log grows until it stops"
            if wal_bytes > _LONG_WAL_BYTES
            else None
        ),
        ("clock", "not_set"): clock_trouble and f"{clock_trouble}, so nothing points at the sun",
    }


def making_progress(station: Station) -> bool:
    """Whether the writer and the workers still come round. One that fails and says so, as on a
    full disk, counts: a restart would mend nothing, and would lose what waits in memory."""
    now = time.monotonic()
    return now - station.shared.writer.turned_at < _WRITER_PATIENCE_S and all(
        now - worker.turned_at < worker.lane.timeout_s + 2 * _WRITER_PATIENCE_S
        for worker in station.workers
    )


def notify_systemd(message: str) -> None:
    """sd_notify(3). Does nothing outside a unit of Type=notify."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, suppress(OSError):
            abstract = address.startswith("@")
            sender.sendto(
                message.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if abstract else address
            )


async def feed_watchdog(station: Station) -> None:
    period_s = int(os.environ.get("WATCHDOG_USEC", 0)) / 1e6
    if not period_s or int(os.environ.get("WATCHDOG_PID", os.getpid())) != os.getpid():
        await asyncio.Event().wait()
    while True:
        if making_progress(station):
            states = ", ".join(f"{name} {each.state}" for name, each in station.contexts.items())
            notify_systemd(f"WATCHDOG=1\nSTATUS={states}")
        await asyncio.sleep(period_s / 4)
