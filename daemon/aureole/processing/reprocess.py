"""Computes a period's products again, in short transactions, each of which records how far."""

import math
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby, permutations

from aureole import __version__
from aureole.processing.fingerprint import fingerprint
from aureole.processing.level2 import follow_a_page, series_of
from aureole.processing.pieces import (
    Piece,
    PieceResult,
    collector_paused,
    compute_pieces,
    compute_readings,
)
from aureole.processing.processor import Processor, Proposal
from aureole.processing.retiring import StaleProductSearch, retire_products, retire_proposals
from aureole.processing.steps import BOOKMARKS, bookmark_name, store_products, store_proposals
from aureole.store.archive import Archive
from aureole.store.changes import remove_bookmark, set_bookmark
from aureole.store.database import Database
from aureole.store.records import CalibrationStatus
from aureole.store.sharing import PausingWriter
from aureole.store.stale import StalePeriod

_BOOKMARKS = "reprocess/"
_BATCH_BESIDE_DAEMON = 1000  # live readings and products wait for each transaction


@dataclass(frozen=True, slots=True)
class ReprocessedBatch:
    """What one piece did. `changed` counts the products that are new or differ."""

    processor: Processor
    readings: int
    changed: int
    proposals: int
    failures: Sequence[str]
    retired: int
    warnings: Sequence[str]


@dataclass(frozen=True, slots=True)
class _RemainingWork:
    """All that is left for one processor and kind of reading. `makers` are those it sweeps for."""

    rest: Piece
    makers: Sequence[Processor]
    fingerprint: str
    done_before: int


def _bookmark(processor: Processor, kind: str) -> str:
    return f"{bookmark_name(processor)}/{kind}"


class Reprocessing:
    """Takes up an interrupted run if nothing that its products depend on has changed.

    With `beside_daemon`, readings that the daemon's worker has yet to reach are left to it. A run
    for a `stale` period takes only what was there at that time, and keeps no bookmarks.
    """

    def __init__(
        self,
        database: Database,
        processors: Iterable[Processor],
        start_s: float = -math.inf,
        end_s: float = math.inf,
        *,
        publish: bool = False,
        restart: bool = False,
        beside_daemon: bool = False,
        stale: StalePeriod | None = None,
    ) -> None:
        self._database, self._archive, self._publish = database, Archive(database), publish
        archive, self._resumable, processors = self._archive, stale is None, list(processors)
        self._until_id = stale.product_id if stale else archive.last_product_id()
        accepted = [
            (c.id, c.serial)
            for c in archive.calibrations()
            if c.status is CalibrationStatus.ACCEPTED
        ]
        facts = accepted, [entry.id for entry in archive.log()], archive.count_corrections()
        reached = stale.reached if stale else archive.bookmarks(BOOKMARKS)
        earlier = {} if stale or restart else archive.bookmarks(_BOOKMARKS)
        self._shares_store = beside_daemon or stale is not None
        last_id = None if self._shares_store else archive.last_reading_id()
        last_ids = [(p, last_id or reached.get(bookmark_name(p), 0)) for p in processors]
        # If two processors make one series, neither can tell what the other no longer makes.
        shared = {series for series, n in Counter(map(series_of, processors)).items() if n > 1}
        self._tasks = []
        for processor, ids, makers in sorted(_joined(last_ids), key=lambda each: _stage(each[0])):
            instrument = processor.setup.instrument
            digest = fingerprint((__version__, processor, facts, start_s, end_s, publish))
            swept = [each for each in makers if series_of(each) not in shared]
            for kind in processor.kinds:
                mark = earlier.get(_bookmark(processor, kind), {})
                from_s = mark["next_s"] if mark.get("fingerprint") == digest else start_s
                size = archive.count_readings(instrument, kind, from_s, end_s, ids)
                done = archive.count_readings(instrument, kind, start_s, from_s, ids)
                rest = Piece(processor, kind, from_s, end_s, ids, size)
                self._tasks.append(_RemainingWork(rest, swept, digest, done))
                swept = []

    @property
    def done_before(self) -> int:
        """Here and in `to_do`, a reading counts once for each processor that takes it."""
        return sum(task.done_before for task in self._tasks)

    @property
    def to_do(self) -> int:
        return sum(task.rest.size for task in self._tasks)

    def run(
        self, now_s: float, *, jobs: int = 1, scheduler: str | None = None
    ) -> Generator[ReprocessedBatch, None, None]:
        """A calibration found on the way is only proposed, lest it change the run under way."""
        writer = PausingWriter(self._database)
        # A stage may read the products of those before it, so none looks ahead into the next.
        for _, stage in groupby(self._tasks, key=lambda task: _stage(task.rest.processor)):
            tasks = {(id(task.rest.processor), task.rest.kind): task for task in stage}
            sweeps = {
                key: StaleProductSearch(self._database, task.rest, task.makers, self._until_id)
                for key, task in tasks.items()
            }
            rests = [task.rest for task in tasks.values()]
            with closing(self._results(rests, jobs, scheduler)) as results:
                for piece, result in results:
                    key = id(piece.processor), piece.kind
                    batch = self._store(writer, tasks[key], sweeps[key], piece, result, now_s)
                    if batch.readings or batch.retired:
                        yield batch
        with writer.write() as connection:
            for task in self._tasks if self._resumable else ():
                name = _bookmark(task.rest.processor, task.rest.kind)
                remove_bookmark(connection, _BOOKMARKS + name)

    def _results(
        self, rests: Sequence[Piece], jobs: int, scheduler: str | None
    ) -> Generator[tuple[Piece, PieceResult], None, None]:
        """A period without readings makes nothing, and may have products to retire."""
        for rest in rests:
            if not rest.size:
                yield replace(rest, end_s=rest.start_s), PieceResult({}, (), ())
        if full := [rest for rest in rests if rest.size]:
            pieces = (piece for rest in full for piece in self._pieces(rest))
            yield from compute_pieces(self._database, pieces, jobs, scheduler)

    @collector_paused()
    def _store(
        self,
        writer: PausingWriter,
        task: _RemainingWork,
        sweep: StaleProductSearch,
        piece: Piece,
        result: PieceResult,
        now_s: float,
    ) -> ReprocessedBatch:
        processor, retired, warnings = piece.processor, 0, []
        sweep.advance(piece, result)
        for maker, gone in sweep.products():
            with writer.write() as connection:
                retired += retire_products(connection, maker, gone, publish=self._publish)
            warnings += sweep.warnings(gone)
        if retired and result.proposals:  # they were pooled with what has just been retired
            result = compute_readings(processor, piece.readings(self._archive), self._archive)
        unmade = sweep.proposals(result)
        proposals = [Proposal(each.calibration) for each in result.proposals]
        with writer.write() as connection:
            if self._resumable and piece.size:
                mark = {"fingerprint": task.fingerprint, "next_s": piece.end_s}
                set_bookmark(connection, _BOOKMARKS + _bookmark(processor, piece.kind), mark)
            retire_proposals(connection, unmade, now_s)
            new = store_proposals(connection, processor.setup.instrument, proposals, now_s)
            changed = store_products(connection, processor, result.products, publish=self._publish)
        return ReprocessedBatch(
            processor=processor,
            readings=piece.size,
            changed=changed,
            proposals=new,
            failures=[each.message for each in result.failures],
            retired=retired + len(unmade),
            warnings=warnings,
        )

    def _pieces(self, rest: Piece) -> Iterator[Piece]:
        """Readings of one time stay together, so that a time alone says how far we have come."""
        stream, start_s = (rest.processor.setup.instrument, rest.kind), rest.start_s
        most = rest.processor.batch
        if self._shares_store and not rest.processor.heavy:
            most = min(most, _BATCH_BESIDE_DAEMON)
        while times_s := self._archive.reading_times(*stream, start_s, rest.end_s, rest.ids, most):
            start_s = math.nextafter(times_s[-1], math.inf)
            at_the_end = self._archive.count_readings(*stream, times_s[-1], start_s, rest.ids)
            size = times_s.index(times_s[-1]) + at_the_end
            yield replace(rest, start_s=times_s[0], end_s=start_s, size=size)


def _joined(
    last_ids: Sequence[tuple[Processor, int]],
) -> Iterator[tuple[Processor, range, list[Processor]]]:
    """Who takes which ids and for whom, with two as one over the readings that both may take."""
    shares = [(processor, range(last_id + 1), [processor]) for processor, last_id in last_ids]
    for mine, theirs in permutations(range(len(shares)), 2):
        (processor, ids, _), (other, other_ids, _) = shares[mine], shares[theirs]
        if ids.stop <= other_ids.stop and (both := processor.joined_with(other)):
            shares[mine] = both, ids, [other, processor]
            shares[theirs] = other, range(ids.stop, other_ids.stop), []
    return (share for share in shares if share[1])


def _stage(processor: Processor) -> tuple[bool, bool, float]:
    """Instruments that others depend on come first, and slow retrievals after the quick."""
    provides = processor.setup.instrument in processor.setup.providers.values()
    return not provides, processor.heavy, processor.level


def finish_reviews(database: Database, processors: Sequence[Processor]) -> Iterator[int]:
    """Makes level 2 follow every review; yields the number of products changed, page by page."""
    writer = PausingWriter(database)
    while True:
        with writer.write() as connection:
            changed = follow_a_page(connection, processors)
        if changed is None:
            return
        yield changed
