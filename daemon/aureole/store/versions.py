"""Products and their versions. Reprocessing spends its time here, so the SQL is written out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

from sqlalchemy import Connection

from aureole.jsontext import dumps, loads
from aureole.store.bulk import insert_rows
from aureole.store.epochs import first_version
from aureole.store.product_table import ProductChain, ProductTable
from aureole.store.records import Product

_TIMES_A_QUERY = 5000  # well under SQLite's limit on a statement's parameters
_INSERT = (
    "INSERT INTO products (instrument, name, level, superseded, retired, unsent,"
    " time_s, key, version, provenance_id, data) VALUES {}"
)
_PLACES = "(?1, ?2, ?3, ?4, ?4, ?5, ?, ?, ?, ?, ?)"
_IN_SERIES = "instrument = ? AND name = ? AND level = ?"
_AMONG = "id IN (SELECT value FROM json_each(?))"


class Series(NamedTuple):
    instrument: str
    name: str
    level: float


Identity = tuple[float, str]
"""A product's time and key, which its versions share."""

_NewRow = tuple[float, str, int, int, str]


@dataclass(slots=True)
class EncodedSeries:
    """Products of one series, with their provenance and data as JSON. Each list has one entry for
    each product. Of two with the same time and key, the later counts."""

    times_s: list[float] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    provenances: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def add(self, time_s: float, key: str, provenance: str, text: str) -> None:
        self.times_s.append(time_s)
        self.keys.append(key)
        self.provenances.append(provenance)
        self.texts.append(text)

    def add_table(self, table: ProductTable) -> None:
        self.times_s += table.times_s
        self.keys += table.keys
        self.provenances += _shared_texts(table.provenances)
        self.texts += table.texts()

    def identities(self) -> Iterator[Identity]:
        return zip(self.times_s, self.keys, strict=True)

    def distinct(self) -> "EncodedSeries":
        if len(set(self.keys)) == len(self.keys):
            return self
        distinct, rows = EncodedSeries(), {each: at for at, each in enumerate(self.identities())}
        for identity, at in rows.items():
            distinct.add(*identity, self.provenances[at], self.texts[at])
        return distinct


Encoded = Mapping[Series, EncodedSeries]


def encode_products(instrument: str, products: Iterable[Product]) -> Encoded:
    """The part of storing that needs no store, and so can be done without holding its lock."""
    found: dict[tuple[str, float], EncodedSeries] = defaultdict(EncodedSeries)
    for part in products.parts if isinstance(products, ProductChain) else [list(products)]:
        if not isinstance(part, ProductTable):
            provenances = _shared_texts([each.provenance for each in part])
            for each, provenance in zip(part, provenances, strict=True):
                found[each.name, each.level].add(
                    each.time_s, each.key, provenance, dumps(each.data)
                )
        elif part:
            found[part.name, part.level].add_table(part)
    return {Series(instrument, *series): members for series, members in found.items()}


def _shared_texts(values: Sequence[object]) -> Iterator[str]:
    """The JSON of each. An object that repeats is written once."""
    last, text = None, ""
    for value in values:
        if value is not last:
            last, text = value, dumps(value)
        yield text


def add_encoded(
    connection: Connection,
    encoded: Encoded,
    *,
    publish: bool,
    send_unsent: bool = False,
    retired: bool = False,
) -> int:
    """Stores each product that differs from its last version, and returns how many did.

    The outbox is written in the same transaction, so that a stored product is always published.
    `send_unsent` also publishes those that are unchanged, but were stored without `publish`.
    """
    if not encoded:
        return 0
    run = connection.exec_driver_sql
    last_id = run("SELECT max(id) FROM products").scalar() or 0
    added = 0
    for series, members in encoded.items():
        rows, superseded, unsent = _next_versions(connection, series, members.distinct())
        if superseded:
            # OR FAIL spares a copy of each page, for undoing this statement alone.
            run(f"UPDATE OR FAIL products SET superseded = 1 WHERE {_AMONG}", (dumps(superseded),))
        if unsent and send_unsent:
            run(f"UPDATE products SET unsent = 0 WHERE {_AMONG}", (dumps(unsent),))
            run("INSERT INTO outbox (product_id) VALUES (?)", [(each,) for each in unsent])
        # A retirement is superseded from the start, so that no reader takes it for a value.
        added += insert_rows(connection, _INSERT, _PLACES, rows, (*series, retired, not publish))
    if publish and added:
        run(
            "INSERT INTO outbox (product_id) SELECT id FROM products WHERE id > ? ORDER BY id",
            (last_id,),
        )
    return added


def _next_versions(
    connection: Connection, series: Series, new: EncodedSeries
) -> tuple[Iterable[_NewRow], list[int], list[int]]:
    """The rows to add, the ids that they supersede, and the ids that stay and were never sent."""
    known = {text: _provenance_id(connection, text) for text in dict.fromkeys(new.provenances)}
    provenance_ids = [known[text] for text in new.provenances]
    # Data made in another way is a new version in any case, and need not be fetched.
    made_alike = f"provenance_id IN ({','.join(map(str, known.values()))})"
    columns = f"time_s, key, id, version, unsent, provenance_id, iif({made_alike}, data, NULL)"
    last = _last(connection, series, new.times_s, columns)
    places = {each: at for at, each in enumerate(new.identities())} if last else {}
    floor, size = first_version(connection), len(new.keys)
    versions, differs, superseded, unsent = [floor] * size, [True] * size, [], []
    for time_s, key, old_id, version, held, provenance_id, text in last:
        if (at := places.get((time_s, key))) is None:
            continue
        if text != new.texts[at] or provenance_id != provenance_ids[at]:
            versions[at] = floor if version < floor else version + 1
            superseded.append(old_id)
        else:
            differs[at] = False
            if held:
                unsent.append(old_id)
    rows = zip(new.times_s, new.keys, versions, provenance_ids, new.texts, strict=True)
    return compress(rows, differs), superseded, unsent


def _provenance_id(connection: Connection, text: str) -> int:
    run = connection.exec_driver_sql
    known: int | None = run("SELECT id FROM provenances WHERE data = ?", (text,)).scalar()
    return known or run("INSERT INTO provenances (data) VALUES (?)", (text,)).lastrowid


def _last(
    connection: Connection, series: Series, times_s: Collection[float], columns: str
) -> Sequence[Sequence[Any]]:
    """The last version of each product at these times, and perhaps of some between them."""

    def find(when: str, times: Sequence[float], limit: int = -1) -> Sequence[Sequence[Any]]:
        # The index alone finds the last version, so a long history costs next to nothing.
        query = (
            f"SELECT {columns} FROM products WHERE id IN (SELECT max(id) FROM products"
            f" WHERE {_IN_SERIES} AND time_s {when} GROUP BY time_s, key LIMIT ?)"
        )
        return connection.exec_driver_sql(query, (*series, *times, limit)).all()

    if not times_s:
        return []
    # One sweep is quicker than a search for each time, unless much else lies between them.
    too_many = 2 * len(times_s)
    if len(rows := find("BETWEEN ? AND ?", (min(times_s), max(times_s)), too_many)) < too_many:
        return rows
    times = sorted(set(times_s))
    groups = (times[at : at + _TIMES_A_QUERY] for at in range(0, len(times), _TIMES_A_QUERY))
    return [row for some in groups for row in find(f"IN ({','.join('?' * len(some))})", some)]


def current_products(
    connection: Connection, series: Series, times_s: Iterable[float]
) -> list[tuple[Product, int]]:
    """Those at these times that are not retired, each with its provenance's id."""

    @cache
    def provenance(number: int) -> Any:
        query = "SELECT data FROM provenances WHERE id = ?"
        return loads(connection.exec_driver_sql(query, (number,)).scalar_one())

    wanted = set(times_s)
    rows = _last(connection, series, wanted, "time_s, key, provenance_id, data, retired")
    return [
        (Product(series.name, series.level, time_s, loads(data), provenance(number), key), number)
        for time_s, key, number, data, retired in rows
        if time_s in wanted and not retired
    ]


def identities(
    connection: Connection, series: Series, start_s: float, end_s: float, until_id: int
) -> set[Identity]:
    """Of a period's products, retired ones too, that have no version with a higher id."""
    query = (
        f"SELECT time_s, key FROM products WHERE {_IN_SERIES} AND time_s >= ? AND time_s < ?"
        " GROUP BY time_s, key HAVING max(id) <= ?"
    )
    rows = connection.exec_driver_sql(query, (*series, start_s, end_s, until_id)).all()
    return set(map(tuple, rows))


def product_times(
    connection: Connection, series: Series, start_s: float, end_s: float, limit: int
) -> list[float]:
    """The first distinct times of a period."""
    query = (
        f"SELECT DISTINCT time_s FROM products WHERE {_IN_SERIES}"
        " AND time_s >= ? AND time_s < ? ORDER BY time_s LIMIT ?"
    )
    return list(connection.exec_driver_sql(query, (*series, start_s, end_s, limit)).scalars())
