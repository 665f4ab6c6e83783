"""Reprocessing's unit of work, computed here, on other cores or on a cluster: always alike."""

import gc
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from aureole.processing.lane import database_at
from aureole.processing.level2 import series_of
from aureole.processing.parallel import ordered_map
from aureole.processing.placing import process_by_site
from aureole.processing.processor import Outcome, Processor, Proposal
from aureole.processing.turns import is_environmental
from aureole.store.archive import Archive
from aureole.store.database import Database
from aureole.store.excerpt import Excerpt, Periods, WatchedArchive, take_excerpt
from aureole.store.product_table import ProductChain
from aureole.store.records import StoredReading
from aureole.store.versions import Encoded, encode_products
from aureole.times import iso

_SPARE_S = 3600.0  # around what a processor has been seen to look up


@dataclass(frozen=True, slots=True)
class Piece:
    """About one batch: a processor's readings of one kind and period, among these ids."""

    processor: Processor
    kind: str
    start_s: float
    end_s: float
    ids: range
    size: int

    def readings(self, archive: Archive, limit: int | None = None) -> list[StoredReading]:
        instrument = self.processor.setup.instrument
        found = archive.readings(instrument, self.kind, self.start_s, self.end_s, limit=limit)
        return [reading for reading in found if reading.id in self.ids]


@dataclass(frozen=True, slots=True)
class ReadingFailure:
    reading_id: int
    time_s: float
    message: str


@dataclass(frozen=True, slots=True)
class PieceResult:
    products: Encoded
    proposals: Sequence[Proposal]
    failures: Sequence[ReadingFailure]


def compute_pieces(
    database: Database, pieces: Iterable[Piece], jobs: int, scheduler: str | None
) -> Generator[tuple[Piece, PieceResult], None, None]:
    started: deque[Piece] = deque()

    def noted() -> Iterator[Piece]:
        for piece in pieces:
            started.append(piece)
            yield piece

    results: Generator[PieceResult | None, None, None]
    watcher = _LookUpWatcher(database)
    if scheduler is not None:
        parcels = ((piece, watcher.excerpt(piece)) for piece in noted())
        results = ordered_map(_from_excerpt, parcels, scheduler=scheduler)
    elif jobs == 1:
        results = ordered_map(partial(_compute, Archive(database)), noted())
    else:
        sent = (None if watcher.keeps(piece) else piece for piece in noted())
        results = ordered_map(partial(_from_disk, Path(database.name)), sent, jobs=jobs)
    with closing(results):
        for result in results:
            piece = started.popleft()
            yield piece, result or watcher.compute(piece)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A batch is many small lists that all die with it, so searching them for cycles is waste."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@collector_paused()
def _compute(archive: Archive, piece: Piece, limit: int | None = None) -> PieceResult:
    return compute_readings(piece.processor, piece.readings(archive, limit), archive)


def compute_readings(
    processor: Processor, readings: Sequence[StoredReading], archive: Archive
) -> PieceResult:
    failures: list[ReadingFailure] = []
    outcomes = list(_outcomes(processor, readings, archive, failures))
    products = ProductChain(outcome.products for outcome in outcomes)
    proposals = [proposal for outcome in outcomes for proposal in outcome.proposals]
    return PieceResult(encode_products(processor.setup.instrument, products), proposals, failures)


def _outcomes(
    processor: Processor,
    readings: Sequence[StoredReading],
    archive: Archive,
    failures: list[ReadingFailure],
) -> Iterator[Outcome]:
    """Halves a batch that raises, until the readings to blame stand alone."""
    if not readings:
        return
    try:
        outcome = process_by_site(processor, readings, archive)
    except Exception as error:
        if is_environmental(error) or isinstance(error, MemoryError):
            raise
        cause = f"{type(error).__name__}: {error}"
    else:
        yield outcome
        return
    if half := len(readings) // 2:
        yield from _outcomes(processor, readings[:half], archive, failures)
        yield from _outcomes(processor, readings[half:], archive, failures)
    else:
        where = f"reading {readings[0].id} of {iso(readings[0].time_s)}"
        message = f"{processor.setup.instrument}/{processor.name}: {where}: {cause}"
        failures.append(ReadingFailure(readings[0].id, readings[0].time_s, message))


def _builds_on_itself(processor: Processor, archive: WatchedArchive) -> bool:
    """Then a piece, such as a day that proposes a calibration, must wait for those before it."""
    return series_of(processor) in archive.periods


def _from_disk(store: Path, piece: Piece | None) -> PieceResult | None:
    """None leaves the piece to be computed in its turn by the process that stores."""
    if piece is None:
        return None
    archive = WatchedArchive(database_at(store))
    result = _compute(archive, piece)
    return None if _builds_on_itself(piece.processor, archive) else result


def _from_excerpt(parcel: tuple[Piece, Excerpt | None]) -> PieceResult | None:
    """None too if the processor looked beyond the excerpt, which voids its answer."""
    piece, excerpt = parcel
    if excerpt is None:
        return None
    with excerpt.open() as archive:
        result = _compute(archive, piece)
    sound = excerpt.answered(archive) and not _builds_on_itself(piece.processor, archive)
    return result if sound else None


class _LookUpWatcher:
    """Learns what each processor looks up by watching it, so that none need declare it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._reach: dict[tuple[int, str], Periods] = {}  # from a piece's start and end
        self._kept: set[int] = set()

    def keeps(self, piece: Piece) -> bool:
        return id(piece.processor) in self._kept

    def excerpt(self, piece: Piece) -> Excerpt | None:
        if (key := (id(piece.processor), piece.kind)) not in self._reach:
            self.compute(piece, limit=1)
        if self.keeps(piece):
            return None
        periods = {
            stream: (piece.start_s + before_s - _SPARE_S, piece.end_s + after_s + _SPARE_S)
            for stream, (before_s, after_s) in self._reach[key].items()
        }
        return take_excerpt(self._database, periods)

    def compute(self, piece: Piece, limit: int | None = None) -> PieceResult:
        archive = WatchedArchive(self._database)
        result = _compute(archive, piece, limit)
        if archive.needs_whole_store or _builds_on_itself(piece.processor, archive):
            self._kept.add(id(piece.processor))
        reach = self._reach.setdefault((id(piece.processor), piece.kind), {})
        for stream, (start_s, end_s) in archive.periods.items():
            before_s, after_s = reach.get(stream, (0.0, 0.0))
            reach[stream] = (
                min(before_s, start_s - piece.start_s),
                max(after_s, end_s - piece.end_s),
            )
        return result
