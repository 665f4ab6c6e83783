"""Finds the products and proposals that a reprocessing no longer makes, and retires them.

A product's time need not be a reading's, so one that a run has not made may yet come from readings
that the run has not seen. Those within its processor's reach are tried before it is retired.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum

from sqlalchemy import Connection

from aureole.processing.level2 import LEVEL, series_of
from aureole.processing.pieces import Piece, PieceResult, ReadingFailure, compute_readings
from aureole.processing.processor import Processor
from aureole.processing.steps import WORKER
from aureole.processing.withholding import withheld
from aureole.store.archive import Archive
from aureole.store.calibrations import decide
from aureole.store.database import Database
from aureole.store.records import (
    Calibration,
    CalibrationStatus,
    Decision,
    Product,
    StoredCalibration,
    StoredReading,
)
from aureole.store.versions import (
    Identity,
    Series,
    add_encoded,
    current_products,
    encode_products,
    identities,
    product_times,
)
from aureole.times import DAY_S, iso

_A_TRANSACTION = 1000
_GROWTH = 8


class RetirementFlag(StrEnum):
    RETIRED = "retired"


def retire_products(
    connection: Connection, maker: Processor, which: Collection[Identity], *, publish: bool
) -> int:
    """With their level 2. Each last version keeps its shape, and loses its values."""
    source, times_s, ended = series_of(maker), [time_s for time_s, _ in which], []
    for series in (source, source._replace(level=LEVEL)):
        for product, _ in current_products(connection, series, times_s):
            if (product.time_s, product.key) in which:
                data = {**withheld(product.data, maker.message), "flags": [RetirementFlag.RETIRED]}
                data |= {"accepted": False} if "accepted" in data else {}
                ended.append(replace(product, data=data))
    encoded = encode_products(source.instrument, ended)
    return add_encoded(connection, encoded, publish=publish, retired=True)


def retire_proposals(
    connection: Connection, entries: Sequence[StoredCalibration], now_s: float
) -> None:
    decision = Decision(CalibrationStatus.WITHDRAWN, now_s, WORKER, "the data no longer give it")
    for entry in entries:
        decide(connection, entry.id, decision)


class StaleProductSearch:
    """Follows one processor through `rest`, piece by piece.

    `makers` are the processors whose products it answers for. A product with a version above
    `until_id` was made while the run went on, and is left alone.
    """

    def __init__(
        self, database: Database, rest: Piece, makers: Sequence[Processor], until_id: int
    ) -> None:
        self._database, self._archive = database, Archive(database)
        self._rest, self._until_id = rest, until_id
        with database.read() as connection:  # A period without products has none to retire.
            self._makers = [
                each
                for each in makers
                if product_times(connection, series_of(each), rest.start_s, rest.end_s, 1)
            ]
        self._instrument, self._reach_s = rest.processor.setup.instrument, rest.processor.reach_s
        self._computed_s = self._from_s = self._until_s = rest.start_s
        self._made: dict[Series, set[Identity]] = {series_of(each): set() for each in self._makers}
        self._kept: set[Identity] = set()  # the proposals that the run has stored
        self._proposed: set[Identity] = set()  # and those that it has only tried
        self._failures: list[ReadingFailure] = []
        sources = {s for m in makers for s in (m.name, m.product, f"{m.product}_unsettled")}
        self._found = [
            each
            for each in self._archive.calibrations(self._instrument)
            if each.log[0].author == WORKER and each.calibration.source in sources
        ]

    def advance(self, piece: Piece, result: PieceResult) -> None:
        """Moves on to the time from this piece's first reading to the next piece's."""
        rest = self._rest
        following = self._archive.reading_times(
            self._instrument, rest.kind, piece.end_s, rest.end_s, rest.ids, 1
        )
        self._computed_s, self._from_s = piece.end_s, self._until_s
        self._until_s = following[0] if following else rest.end_s
        for series, made in self._made.items():
            self._made[series] = {each for each in made if each[0] >= self._from_s}
        self._failures = [f for f in self._failures if f.time_s >= self._from_s - self._reach_s]
        self._note(result)

    def products(self) -> Iterator[tuple[Processor, set[Identity]]]:
        """Those to retire now, a transaction's worth at a time."""
        for maker in self._makers:
            series = series_of(maker)
            with self._database.read() as connection:
                stored = identities(connection, series, self._from_s, self._until_s, self._until_id)
            missing = sorted(stored - self._made[series])
            for start in range(0, len(missing), _A_TRANSACTION):
                some = set(missing[start : start + _A_TRANSACTION])
                with self._database.read() as connection:
                    found = current_products(connection, series, (time_s for time_s, _ in some))
                current = {(p.time_s, p.key): p for p, _ in found if (p.time_s, p.key) in some}
                unmade = self._unmade(set(current), self._made[series])
                if gone := {each for each in unmade if not self._spared(current[each])}:
                    yield maker, gone

    def proposals(self, result: PieceResult) -> list[StoredCalibration]:
        """Those to retire now. What a person has decided stays decided."""
        self._kept.update(_identity(each.calibration) for each in result.proposals)
        self._proposed = set(self._kept)
        waiting = [
            each
            for each in self._found
            if each.status is CalibrationStatus.PROPOSED
            and self._from_s <= each.calibration.time_s < self._until_s
        ]
        unmade = self._unmade({_identity(each.calibration) for each in waiting}, self._proposed)
        return [
            each
            for each in waiting
            if _identity(each.calibration) in unmade
            and not self._failed_near(each.calibration.time_s)
        ]

    def warnings(self, retired: Collection[Identity]) -> list[str]:
        """Of accepted calibrations that were found on the day of a product that is now retired."""
        return [
            f"{self._instrument}: calibration {each.id} of {iso(each.calibration.time_s)} is "
            f"accepted, but its {each.calibration.source} is retired; you may want to reject it"
            for each in self._found
            if each.status is CalibrationStatus.ACCEPTED
            and any(abs(time_s - each.calibration.time_s) < DAY_S / 2 for time_s, _ in retired)
        ]

    def _note(self, result: PieceResult) -> None:
        for series, made in self._made.items():
            if series in result.products:
                made.update(result.products[series].identities())
        self._proposed.update(_identity(each.calibration) for each in result.proposals)
        self._failures += result.failures

    def _unmade(self, doubtful: set[Identity], made: set[Identity]) -> set[Identity]:
        """Tries the readings that the run has not seen, the nearest first. That adds to `made`."""
        processor, left, unmade = self._rest.processor, doubtful - made, set()
        while left:
            first_s = min(left)[0]
            near = {each for each in left if each[0] <= first_s + self._reach_s}
            unseen = self._unseen(first_s - self._reach_s, max(near)[0] + self._reach_s)
            unseen.sort(key=lambda reading: abs(reading.time_s - first_s))
            size = 1
            while unseen and near - made:
                self._note(compute_readings(processor, unseen[:size], self._archive))
                unseen, size = unseen[size:], min(size * _GROWTH, processor.batch)
            unmade |= near - made
            left -= near | made
        return unmade

    def _unseen(self, start_s: float, end_s: float) -> list[StoredReading]:
        rest, end_s = self._rest, math.nextafter(end_s, math.inf)
        return [
            each
            for kind in rest.processor.kinds
            for each in self._archive.readings(self._instrument, kind, start_s, end_s)
            if not (
                kind == rest.kind
                and each.id in rest.ids
                and rest.start_s <= each.time_s < self._computed_s
            )
        ]

    def _spared(self, product: Product) -> bool:
        """A reading that raises keeps its old products."""
        if isinstance(reading_id := product.data.get("reading"), int):
            return any(each.reading_id == reading_id for each in self._failures)
        return self._failed_near(product.time_s)

    def _failed_near(self, time_s: float) -> bool:
        return any(abs(each.time_s - time_s) <= self._reach_s for each in self._failures)


def _identity(calibration: Calibration) -> Identity:
    return calibration.time_s, f"{calibration.quantity}/{calibration.source}"
