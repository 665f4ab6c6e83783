"""Measurements out of the store and back in. Imports spend their time here, so the SQL is plain."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection

from aureole.jsontext import dumps
from aureole.store.bulk import insert_rows
from aureole.store.changes import FILE_CLOCK
from aureole.store.measurements import FileClaim, RowHistory, RowVersion
from aureole.store.stale import mark_stale

_TIMES_A_QUERY = 5000
_VARIANT = "~~"  # follows the origin of a row whose origin another version has taken
_LISTED = "IN (SELECT value FROM json_each(?))"

_Moment = tuple[str, float]
"""A kind of reading and a time."""


class RowLedger:
    """Reads an instrument's measurements, and gathers changes to them until they are stored."""

    def __init__(self, connection: Connection, instrument: str) -> None:
        self._connection, self._instrument = connection, instrument
        self._run = connection.exec_driver_sql
        self._stored_id = self._last_id = self._run("SELECT max(id) FROM readings").scalar() or 0
        self._readings: list[tuple[int, str, float, str | None, str, str | None]] = []
        self._claims: list[tuple[int | None, int, bool]] = []
        self._unclaimed: set[RowHistory] = set()
        self._changed: set[RowVersion] = set()
        self._corrected_s: list[float] = []

    def times_of(self, origins: Sequence[str | None]) -> dict[str | None, float]:
        """Two spellings of a row may differ in their time by a rounding error."""
        query = f"SELECT origin, time_s FROM readings WHERE instrument = ? AND origin {_LISTED}"
        return {row[0]: row[1] for row in self._run(query, (self._instrument, dumps(origins)))}

    def load(self, moments: Collection[_Moment]) -> dict[_Moment, list[RowHistory]]:
        histories: dict[tuple[str, float, str], RowHistory] = {}
        versions: dict[int, tuple[RowHistory, RowVersion]] = {}
        for kind in {kind for kind, _ in moments}:
            times_s = [time_s for each, time_s in moments if each == kind]
            for row_id, time_s, origin, label, text, current in self._at(kind, times_s):
                identity = kind, time_s, label or str(row_id)
                history = histories.setdefault(identity, RowHistory(*identity))
                version = RowVersion(row_id, origin.partition(_VARIANT)[0], text, bool(current))
                history.versions.append(version)
                versions[row_id] = history, version
        query = (
            "SELECT reading_id, import_id, file, dropped, withdrawal_id FROM import_rows AS c"
            f" LEFT JOIN imports AS i ON i.id = import_id WHERE reading_id {_LISTED} ORDER BY c.id"
        )
        claimed = set()
        for row_id, import_id, file, dropped, withdrawn in self._run(query, (dumps([*versions]),)):
            history, version = versions[row_id]
            claimed.add(history)
            if not withdrawn:
                history.claims.append(FileClaim(import_id, file, version, bool(dropped)))
        found = defaultdict(list)
        for history in histories.values():
            found[history.kind, history.time_s].append(history)
            if history not in claimed:
                history.claims.append(FileClaim(None, None, history.versions[0]))
                self._unclaimed.add(history)
        return found

    def _at(self, kind: str, times_s: Sequence[float]) -> Iterator[Sequence[Any]]:
        for start in range(0, len(times_s), _TIMES_A_QUERY):
            some = times_s[start : start + _TIMES_A_QUERY]
            query = (
                "SELECT id, time_s, origin, label, data, id NOT IN retired_readings FROM readings"
                " INDEXED BY readings_by_time WHERE instrument = ? AND kind = ?"
                f" AND time_s IN ({','.join('?' * len(some))}) AND origin NOTNULL ORDER BY id"
            )
            yield from self._run(query, (self._instrument, kind, *some)).all()

    def add_version(self, history: RowHistory, origin: str | None, text: str) -> RowVersion:
        self._last_id += 1
        version = RowVersion(self._last_id, origin or "", text, current=False)
        if any(each.origin == origin for each in history.versions):
            origin = f"{origin}{_VARIANT}{version.id}"
        label = None if origin is None else history.key
        history.versions.append(version)
        self._readings.append((version.id, history.kind, history.time_s, origin, text, label))
        self._changed.add(version)
        return version

    def claim(self, history: RowHistory, claim: FileClaim) -> None:
        if history in self._unclaimed:  # it must outlast this import's withdrawal
            self._unclaimed.remove(history)
            self._claims.append((None, history.versions[0].id, False))
        history.claims.append(claim)
        self._claims.append((claim.import_id, claim.version.id, claim.dropped))

    def settle(self, history: RowHistory) -> bool:
        """Makes the right version the current one, and says whether that is a change."""
        before, after = history.current, history.winner()
        if before is after:
            return False
        for version in filter(None, (before, after)):
            version.current = version is after
            self._changed.add(version)
        if history.versions[0].id <= self._stored_id:
            self._corrected_s.append(history.time_s)
        return True

    def store(self, now_s: float) -> None:
        columns = "instrument, received_s, clock, id, kind, time_s, origin, data, label"
        insert_rows(
            self._connection,
            f"INSERT INTO readings ({columns}) VALUES {{}}",
            "(?1, ?2, ?3, ?, ?, ?, ?, ?, ?)",
            self._readings,
            shared=(self._instrument, now_s, FILE_CLOCK),
        )
        claim = "INSERT INTO import_rows (import_id, reading_id, dropped) VALUES {}"
        insert_rows(self._connection, claim, "(?, ?, ?)", self._claims)
        retire = "INSERT OR IGNORE INTO retired_readings VALUES {}"
        retired = [(each.id,) for each in self._changed if not each.current]
        insert_rows(self._connection, retire, "(?)", retired)
        if revived := [v.id for v in self._changed if v.current and v.id <= self._stored_id]:
            self._run(f"DELETE FROM retired_readings WHERE reading_id {_LISTED}", (dumps(revived),))
        mark_stale(self._connection, self._instrument, self._corrected_s, corrected=True)
