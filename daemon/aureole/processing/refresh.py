"""Makes products again where a file has changed the readings that they were made from."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sqlalchemy import Connection

from aureole.alerts import Alerts
from aureole.errors import AureoleError
from aureole.processing.child import Child
from aureole.processing.lane import database_at
from aureole.processing.processor import Processor
from aureole.processing.reprocess import Reprocessing
from aureole.store.archive import Archive
from aureole.store.backlog import without_backlog
from aureole.store.database import Database
from aureole.store.stale import StalePeriod, clear_stale, find_stale
from aureole.store.withdrawals import finish_withdrawals, unfinished_withdrawals
from aureole.times import DAY_S
from aureole_drivers.clock import Clock

_NEIGHBOURS_S = 3600.0  # wider than any screening window
_POLL_S = 2.0
_RETRY_S = 30.0


@dataclass
class Refreshed:
    changed: int = 0
    retired: int = 0
    warnings: list[str] = field(default_factory=list)


def refresh(database: Database, processors: Sequence[Processor], now_s: float) -> Refreshed:
    """Publishes what changes. It leaves to the worker the readings that it had yet to reach."""
    finish_withdrawals(database, now_s)
    with database.read() as connection:
        notes = find_stale(connection)
    done = Refreshed()
    for affected, stale in _work(notes, processors):
        period = stale.start_s, stale.end_s
        with database.read() as connection:
            reached = without_backlog(connection, stale.reached, *period)
        run = Reprocessing(
            database, affected, *period, publish=True, stale=replace(stale, reached=reached)
        )
        for batch in run.run(now_s):
            done.changed += batch.changed
            done.retired += batch.retired
            done.warnings += [*batch.failures, *batch.warnings]
    if notes:
        with database.write() as connection:
            clear_stale(connection, notes)
    return done


def _work(
    notes: Mapping[str, StalePeriod], processors: Sequence[Processor]
) -> Iterator[tuple[list[Processor], StalePeriod]]:
    """For each instrument, its periods with their margins, joined where they overlap."""
    periods = defaultdict(list)
    for name, note in notes.items():
        own = name.partition("/")[0]
        for other in {p.setup.instrument for p in processors if _looks_at(p, own)}:
            # A new reading sets its own day's products going. A Dobson's ozone serves for a day.
            margin_s = DAY_S if note.corrected or other != own else _NEIGHBOURS_S
            wider = replace(note, start_s=note.start_s - margin_s, end_s=note.end_s + margin_s)
            periods[other].append(wider)
    for instrument, found in sorted(periods.items()):
        joined: list[StalePeriod] = []
        for each in sorted(found, key=lambda period: period.start_s):
            if joined and each.start_s <= joined[-1].end_s:
                earlier = joined.pop()
                newer = max(earlier, each, key=lambda p: (p.product_id, sum(p.reached.values())))
                end_s = max(earlier.end_s, each.end_s)
                joined.append(replace(newer, start_s=earlier.start_s, end_s=end_s))
            else:
                joined.append(each)
        for period in joined:
            yield [p for p in processors if p.setup.instrument == instrument], period


def _looks_at(processor: Processor, instrument: str) -> bool:
    setup, reference = processor.setup, getattr(processor, "reference", None)
    return instrument in (setup.instrument, reference, *setup.providers.values())


async def keep_fresh(
    store: Path, processors: Sequence[Processor], archive: Archive, alerts: Alerts, clock: Clock
) -> None:
    """The daemon's service. It refreshes in a process of its own, at low priority."""
    while True:
        await asyncio.sleep(_POLL_S)
        if not await asyncio.to_thread(archive.look, _has_work):
            continue
        child = Child(niceness=10)
        try:
            await child.start()
            done = await child.call(_refresh_at, store, processors, clock.now())
        except (AureoleError, OSError, EOFError) as error:
            alerts.raise_("worker", "stale", f"corrected products are waiting: {error}")
            await asyncio.sleep(_RETRY_S)
        else:
            alerts.clear("worker", "stale")
            if done.warnings:
                alerts.raise_("worker", "corrected", done.warnings[0], passing=True)
        finally:
            await child.close()


def _has_work(connection: Connection) -> bool:
    return bool(find_stale(connection) or unfinished_withdrawals(connection))


def _refresh_at(store: Path, processors: Sequence[Processor], now_s: float) -> Refreshed:
    return refresh(database_at(store), processors, now_s)
