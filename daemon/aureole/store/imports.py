"""Files into the store, and corrections among them.

No reading is ever changed. One that no longer counts is listed in `retired_readings`.
"""

import hashlib
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from sqlalchemy import Connection, func, insert, select

from aureole.jsontext import dumps, loads
from aureole.spooled import SpooledList, in_batches
from aureole.store import schema
from aureole.store.file_rows import FileRow, FileRows, MeasurementKey
from aureole.store.ledger import RowLedger
from aureole.store.measurements import FileClaim, RowHistory, RowVersion, disagree, same_view
from aureole.store.reviews import Signature
from aureole.store.sharing import ROWS_A_COMMIT
from aureole.store.stale import mark_stale
from aureole_drivers.reading import Reading

RowClaims = Mapping[MeasurementKey, int]
"""Measurements, each with the id of a file's first claim to it."""


class RowFate(StrEnum):
    NEW = "new"
    KNOWN = "known"
    CORRECTED = "corrected"
    OVERRULED = "overruled"  # another file says otherwise, and counts
    DROPPED = "dropped"


@dataclass(frozen=True, slots=True)
class StoredImport:
    id: int
    instrument: str
    file: str
    time_s: float
    rows: int
    withdrawn: Signature | None


def file_name(path: Path) -> str:
    """What the store knows a file by. A name that is not UTF-8 is written with escapes."""
    return os.fsencode(os.path.abspath(path)).decode(errors="backslashreplace")  # noqa: PTH100


class FileIntake:
    """Takes in what one file holds now, in one transaction or in several.

    A file that is `followed` comes again whenever it grows, and stays one import. Unless it
    `corrects`, it may add to a stored row but never contradicts one.
    """

    def __init__(
        self,
        instrument: str,
        file: str,
        readings: Iterable[Reading],
        now_s: float,
        *,
        followed: bool = False,
        corrects: bool = True,
    ) -> None:
        self._instrument, self._file, self._now_s = instrument, file, now_s
        self._followed, self._corrects = followed, corrects
        self.fates: Counter[RowFate] = Counter()
        self._rows, digest = FileRows(), hashlib.blake2b(digest_size=12)
        for reading in readings:
            row = FileRow(str(reading.kind), reading.time_s, reading.origin, dumps(reading.data))
            if self._rows.add(row):
                digest.update(f"{row.time_s}{row.text}".encode())
            else:
                self.fates[RowFate.KNOWN] += 1
        self._digest = "" if followed else digest.hexdigest()
        self.import_id: int | None = None

    def batches(self, size: int) -> Iterator[list[int]]:
        """Places in the file, for `add`. Rows of one time stay together."""
        batch: list[int] = []
        for places in self._rows.places_by_time():
            if len(batch) >= size:
                yield sorted(batch)
                batch = []
            batch += places
        if batch:
            yield sorted(batch)

    def add(self, connection: Connection, places: Sequence[int] | None = None) -> None:
        if not (rows := self._rows.at(places)):
            return
        ledger = RowLedger(connection, self._instrument)
        self.import_id = self.import_id or self._find_import(connection)
        added_s = []
        for row, history in zip(rows, self._match(ledger, rows), strict=True):
            fate = self._take(ledger, row, history)
            self.fates[fate] += 1
            if fate is RowFate.NEW:
                added_s.append(row.time_s)
        ledger.store(self._now_s)
        # The worker may have taken an earlier part of this file without its neighbours.
        if places is not None or not self._followed:
            mark_stale(connection, self._instrument, added_s, corrected=False)

    def adopt(self, connection: Connection, places: Sequence[int]) -> None:
        """Puts down to this file the stored readings of unknown source that are just its rows."""
        ledger, rows = RowLedger(connection, self._instrument), self._rows.at(places)
        for row, history in zip(rows, self._match(ledger, rows), strict=True):
            version = history.by_file().get(None)
            if version and not disagree(version.text, row.text):
                self.import_id = self.import_id or self._find_import(connection)
                ledger.claim(history, FileClaim(None, None, version, dropped=True))
                ledger.claim(history, FileClaim(self.import_id, self._file, version))
        ledger.store(self._now_s)

    def find_missing(self, connection: Connection) -> Iterable[RowClaims]:
        """The rows that this file once had between its first and last, and has lost, in batches
        for `drop`. It only reads, since for a long file it takes too long to hold the lock.

        If the file has lost most of them, it is taken for another file under the old name.
        """
        held, first_s, last_s = self._rows.held()
        if not held:
            return ()
        query = (
            "SELECT kind, r.time_s, coalesce(label, CAST(r.id AS TEXT)), min(import_rows.id)"
            " FROM imports AS i CROSS JOIN import_rows ON import_id = i.id"
            " CROSS JOIN readings AS r ON r.id = reading_id WHERE i.instrument = ? AND file = ?"
            " AND withdrawal_id IS NULL AND r.time_s BETWEEN ? AND ? GROUP BY 1, 2, 3"
        )
        values = self._instrument, self._file, first_s, last_s
        gone = SpooledList[tuple[MeasurementKey, int]]()
        kept, first_kept = 0, math.inf
        for kind, time_s, key, claim_id in connection.exec_driver_sql(query, values):
            if self._rows.holds((kind, time_s, key)):
                kept, first_kept = kept + 1, min(first_kept, claim_id)
            else:
                gone.append(((kind, time_s, key), claim_id))
        lost = last_lost = 0
        for some in in_batches(gone, ROWS_A_COMMIT):
            for _, _, claim_id in self._lost(RowLedger(connection, self._instrument), dict(some)):
                lost, last_lost = lost + 1, max(last_lost, claim_id)
        if not lost or lost > held - self.fates[RowFate.NEW]:
            return ()
        # A followed file's new rows were taken while it grew, so only their order shows them.
        if kept == held and first_kept > last_lost:
            return ()
        return map(dict, in_batches(gone, ROWS_A_COMMIT))

    def drop(self, connection: Connection, missing: RowClaims) -> None:
        ledger = RowLedger(connection, self._instrument)
        for history, version, _ in self._lost(ledger, missing):
            ledger.claim(history, FileClaim(self.import_id, self._file, version, dropped=True))
            ledger.settle(history)
            self.fates[RowFate.DROPPED] += history.current is None
        ledger.store(self._now_s)

    def _lost(
        self, ledger: RowLedger, claims: RowClaims
    ) -> list[tuple[RowHistory, RowVersion, int]]:
        """Those of these measurements for which the file still vouches, each with its claim."""
        return [
            (history, version, claims[key])
            for histories in ledger.load({each[:2] for each in claims}).values()
            for history in histories
            if (key := (history.kind, history.time_s, history.key)) in claims
            and (version := history.by_file().get(self._file))
        ]

    def _find_import(self, connection: Connection) -> int:
        """A file that has not changed is the same import as before."""
        c, own = schema.imports.c, {"instrument": self._instrument, "file": self._file}
        query = select(c.id, c.digest).filter_by(**own, withdrawal_id=None).order_by(c.id.desc())
        last = connection.execute(query.limit(1)).first()
        if last and last.digest == self._digest:
            return int(last.id)
        row = {**own, "time_s": self._now_s, "digest": self._digest}
        return connection.execute(insert(schema.imports), row).lastrowid

    def _match(self, ledger: RowLedger, rows: Sequence[FileRow]) -> list[RowHistory]:
        """The measurement that each row is of, which is a new one if it has no versions."""
        stored_s = ledger.times_of([row.origin for row in rows])
        places = defaultdict(list)
        for at, row in enumerate(rows):
            places[row.kind, stored_s.get(row.origin, row.time_s)].append(at)
        stored, found = ledger.load(places), {}
        for moment, group in places.items():
            free = list(histories := stored[moment])
            for at in group if free else ():
                origin = rows[at].origin
                if same := next(
                    (h for h in free if any(v.origin == origin for v in h.versions)), None
                ):
                    free.remove(same)
                    found[at] = same
            for at in (at for at in group if at not in found):
                if free and (rival := self._rival(rows, at, group, free, histories)):
                    free.remove(rival)
                    found[at] = rival
                else:
                    histories.append(RowHistory(*moment, f"r{len(histories) + 1}"))
                    found[at] = histories[-1]
        return [found[at] for at in range(len(rows))]

    def _rival(
        self,
        rows: Sequence[FileRow],
        at: int,
        group: Sequence[int],
        free: Sequence[RowHistory],
        histories: Sequence[RowHistory],
    ) -> RowHistory | None:
        """The measurement of the same time that a row with a new origin mends, if any."""
        if not self._corrects or rows[at].origin is None:
            return None
        data = loads(rows[at].text)
        alike = [h for h in histories if h.versions and same_view(loads(h.versions[-1].text), data)]
        own = [each for each in free if self._file in each.by_file()]
        # Another file's rows are mended only one for one: the two may have split a minute.
        fellows = sum(same_view(loads(rows[other].text), data) for other in group)
        one_for_one = fellows == sum(each.current is not None for each in alike)
        others = [each for each in free if each in alike and one_for_one == bool(each.current)]
        return next(iter([*(each for each in own if each in alike), *own, *others]), None)

    def _take(self, ledger: RowLedger, row: FileRow, history: RowHistory) -> RowFate:
        self._rows.hold((history.kind, history.time_s, history.key))
        before, text = history.current, row.text
        if before and not self._corrects and disagree(before.text, text):
            return RowFate.OVERRULED
        version = next(
            (v for v in history.versions if v.text == text or loads(v.text) == loads(text)), None
        ) or ledger.add_version(history, row.origin, text)
        claim = FileClaim(self.import_id, self._file, version)
        if claim not in history.claims or history.by_file().get(self._file) is not version:
            ledger.claim(history, claim)
        ledger.settle(history)
        if before is None:
            return RowFate.NEW
        if history.current is not before:
            return RowFate.CORRECTED
        return RowFate.OVERRULED if disagree(before.text, text) else RowFate.KNOWN


def find_imports(connection: Connection) -> list[StoredImport]:
    """The oldest first, withdrawn ones too."""
    imports, rows, events = schema.imports, schema.import_rows.c, schema.events
    count = select(func.count()).where(rows.import_id == imports.c.id, ~rows.dropped)
    query = select(imports, count.scalar_subquery().label("rows"), events.c.data)
    query = query.add_columns(events.c.time_s.label("withdrawn_s"))
    return [
        StoredImport(
            id=row.id,
            instrument=row.instrument,
            file=row.file,
            time_s=row.time_s,
            rows=row.rows,
            withdrawn=row.data and Signature(row.withdrawn_s, **loads(row.data)),
        )
        for row in connection.execute(query.outerjoin(events).order_by(imports.c.id))
    ]
