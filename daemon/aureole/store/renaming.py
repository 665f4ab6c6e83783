"""Moves an instrument's whole history to another name. No value changes, and nothing is deleted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection

from aureole.store import schema
from aureole.store.changes import find_bookmarks, remove_bookmark, set_bookmark
from aureole.store.versions import EncodedSeries, Series, add_encoded

SET_ASIDE = "~"
"""Marks the name under which duplicates are kept. No instrument's name can hold it."""


@dataclass(frozen=True, slots=True)
class Renamed:
    """`merged` if the new name had readings already, of which `duplicates` were the old one's."""

    readings: int
    merged: bool
    duplicates: int


def rename_instrument(connection: Connection, old: str, new: str, tag: str) -> Renamed:
    """Where both names have one reading, the old one's counts. Where both have one product, the
    new one's does, since its id may have been published. The other is kept as `new~tag`."""
    run = connection.exec_driver_sql
    names = {"old": old, "new": new, "aside": f"{new}{SET_ASIDE}{tag}"}
    merged = run("SELECT 1 FROM readings WHERE instrument = :new LIMIT 1", names).first()
    with _without_triggers(connection):
        duplicates = run(
            "UPDATE readings SET instrument = :aside WHERE instrument = :new AND EXISTS (SELECT 1"
            " FROM readings AS r WHERE r.instrument = :old AND r.origin = readings.origin"
            " UNION ALL SELECT 1 FROM readings AS r WHERE r.instrument = :old AND r.kind ="
            " readings.kind AND r.time_s = readings.time_s AND r.label = readings.label)",
            names,
        ).rowcount
        _carry_over_products(connection, names)
        run(
            "UPDATE products SET superseded = 1 WHERE instrument = :new AND key IN"
            " (SELECT CAST(id AS TEXT) FROM readings WHERE instrument = :aside)",
            names,
        )
        run(
            "UPDATE products SET instrument = :aside, superseded = 1 WHERE instrument = :old"
            " AND EXISTS (SELECT 1 FROM products AS p WHERE p.instrument = :new"
            " AND (p.name, p.level, p.time_s, p.key) ="
            " (products.name, products.level, products.time_s, products.key))",
            names,
        )
        moved = {
            table.name: run(
                f"UPDATE {table.name} SET instrument = :new WHERE instrument = :old", names
            ).rowcount
            for table in schema.metadata.sorted_tables
            if "instrument" in table.columns
        }
        run("UPDATE events SET key = :new WHERE kind = 'review' AND key = :old", names)
    _rename_bookmarks(connection, old, new)
    return Renamed(moved[schema.readings.name], bool(merged), duplicates)


def _carry_over_products(connection: Connection, names: Mapping[str, str]) -> None:
    """The product of a duplicate takes the old name's value, as its next version."""
    query = (
        "SELECT p.name, p.level, p.time_s, p.key, v.data, p.data FROM products AS p"
        " JOIN provenances AS v ON v.id = p.provenance_id JOIN products AS n"
        " ON (n.name, n.level, n.time_s, n.key) = (p.name, p.level, p.time_s, p.key)"
        " JOIN readings AS r ON r.id = json_extract(n.data, '$.reading') WHERE p.instrument = :old"
        " AND n.instrument = :new AND r.instrument = :aside AND NOT (p.superseded OR n.superseded)"
    )
    encoded: dict[Series, EncodedSeries] = defaultdict(EncodedSeries)
    for name, level, time_s, key, provenance, data in connection.exec_driver_sql(
        query, names
    ).all():
        encoded[Series(names["new"], name, level)].add(time_s, key, provenance, data)
    add_encoded(connection, encoded, publish=True)


def _rename_bookmarks(connection: Connection, old: str, new: str) -> None:
    """An instrument's are named `<kind>/<instrument>/...`. The old name's replace the new one's,
    since doing a step again is harmless and leaving one out is not."""
    for name, value in find_bookmarks(connection, "").items():
        kind, *rest = name.split("/")
        if kind == "review":
            if value["series"][0] == old:
                set_bookmark(connection, name, {**value, "series": [new, *value["series"][1:]]})
        elif kind != "station" and rest[:1] == [old]:
            remove_bookmark(connection, name)
            set_bookmark(connection, "/".join([kind, new, *rest[1:]]), value)


@contextmanager
def _without_triggers(connection: Connection) -> Iterator[None]:
    """They keep rows immutable. If the block fails, the transaction's rollback restores them."""
    run = connection.exec_driver_sql
    triggers = run("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").all()
    for name, _ in triggers:
        run(f'DROP TRIGGER "{name}"')
    yield
    for _, statement in triggers:
        run(statement)
