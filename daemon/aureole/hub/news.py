"""What has come from each station since the last write, and how it is written."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import Connection

from aureole.acquisition.context import State
from aureole.hub.database import HubDatabase, run_with_rows
from aureole.hub.incoming import IncomingEvent, IncomingProduct, plain, site_in, storable
from aureole.hub.versions import MAX_SERIES, add_products
from aureole.jsontext import loads
from aureole.operator.station import StatusMessage

_CHANGES = (
    "heard_s FLOAT, state TEXT, bridged BOOLEAN, status TEXT, status_s FLOAT, software TEXT,"
    " faults INTEGER, alerts INTEGER, trouble TEXT, latitude FLOAT, longitude FLOAT,"
    " altitude_m FLOAT, moving BOOLEAN, last_id BIGINT, refused BIGINT, refusal TEXT"
)
_UPDATE = "UPDATE hub_stations SET {} FROM {{rows}} WHERE hub_stations.id = w.id".format(
    ", ".join(
        f"{name} = coalesce(w.{name}, hub_stations.{name})"
        for name in (column.split()[0] for column in _CHANGES.split(","))
    )
)


@dataclass
class StationNews:
    products: list[IncomingProduct] = field(default_factory=list)
    events: list[IncomingEvent] = field(default_factory=list)
    columns: dict[str, Any] = field(default_factory=dict)
    """New values for its row of `hub_stations`."""
    refused: int = 0

    def take_status(self, status: StatusMessage, fields: Mapping[str, Any], now_s: float) -> None:
        """`fields` is the status as it came."""
        self.columns["state"] = status.state
        if status.state != "online":
            return
        faulty = [name for name, each in status.instruments.items() if each.state is State.FAULT]
        alerts = [f"{each.get('source')}: {each.get('message')}" for each in status.alerts]
        trouble = [f"{name}: {status.instruments[name].reason}" for name in faulty] + alerts
        self.columns |= {
            "status": storable({"instruments": {}, "alerts": [], **fields}),
            "status_s": now_s,
            "software": plain(status.software or "", 60),
            "faults": len(faulty),
            "alerts": len(alerts),
            "trouble": plain(trouble[0]) if trouble else "",
        }
        if status.position:
            self.columns |= status.position.model_dump()


@dataclass(frozen=True, slots=True)
class NewAlert:
    station: str
    time_s: float
    source: str
    state: str
    message: str


@dataclass(frozen=True)
class WrittenNews:
    refused: int
    """How many products were refused because their station has too many series."""
    alerts: Sequence[NewAlert]
    """Those that no hub of this database had stored before, the oldest first."""


def write_news(database: HubDatabase, news: Mapping[str, StationNews], now_s: float) -> WrittenNews:
    with database.write() as connection:
        if len(rows := lock_stations(connection, news)) == len(news):
            return _write(connection, rows, news, now_s)
    # New stations get a transaction of their own. Locks are then always taken in one order, so
    # two hubs cannot wait for each other.
    with database.write() as connection:
        run_with_rows(
            connection,
            "INSERT INTO hub_stations (name, first_s) SELECT * FROM {rows} WHERE TRUE"
            " ON CONFLICT DO NOTHING",
            "name TEXT, first_s FLOAT",
            [{"name": name, "first_s": now_s} for name in sorted(news.keys() - rows.keys())],
        )
    return write_news(database, news, now_s)


def _write(
    connection: Connection, rows: Mapping[str, Any], news: Mapping[str, StationNews], now_s: float
) -> WrittenNews:
    added = add_products(
        connection,
        {row.id: news[name].products for name, row in rows.items()},
        {row.id: row.last_id for row in rows.values()},
    )
    changes, events = [], []
    for name, row in rows.items():
        own = news[name]
        change = {"id": row.id, "last_id": row.last_id + added.added[row.id]}
        change["refused"] = row.refused + own.refused + added.refused[row.id]
        if added.refused[row.id]:
            change["refusal"] = f"it has more than {MAX_SERIES} series"
        newest = added.newest.get(row.id)
        if row.moving is None and newest and (site := site_in(newest.provenance)):
            change |= site.model_dump(include={"latitude", "longitude", "altitude_m"})
        changes.append(change | own.columns)
        events += [(row.id, each) for each in own.events]
        if (state := own.columns.get("state", row.state)) != row.state:
            events.append((row.id, IncomingEvent("state", round(now_s * 1000), "", state)))
    run_with_rows(connection, _UPDATE, f"id INTEGER, {_CHANGES}", changes)
    names, alerts = {row.id: name for name, row in rows.items()}, []
    for event in add_events(connection, events):
        if event.kind == "alert":
            data = loads(event.data)
            alerts.append(
                NewAlert(
                    station=names[event.station_id],
                    time_s=event.time_s,
                    source=data["source"],
                    state=data["state"],
                    message=data["message"],
                )
            )
    return WrittenNews(sum(added.refused.values()), sorted(alerts, key=lambda each: each.time_s))


def lock_stations(connection: Connection, names: Collection[str]) -> dict[str, Any]:
    """Those that exist. On SQLite the transaction has locked everything already."""
    lock = " FOR UPDATE" if connection.dialect.name == "postgresql" else ""
    rows = run_with_rows(
        connection,
        "SELECT id, name, last_id, refused, state, moving FROM hub_stations"
        f" WHERE name IN (SELECT w.name FROM {{rows}}) ORDER BY id{lock}",
        "name TEXT",
        [{"name": name} for name in names],
    )
    return {row.name: row for row in rows}


def add_events(
    connection: Connection, events: Iterable[tuple[int, IncomingEvent]]
) -> Sequence[Any]:
    """Each comes with its station's id. Returns the rows of those that were not there already."""
    return run_with_rows(
        connection,
        "INSERT INTO hub_events SELECT station_id, kind, CAST(time_ms AS FLOAT) / 1000, key, state,"
        " data FROM {rows} WHERE TRUE ON CONFLICT DO NOTHING"
        " RETURNING station_id, kind, time_s, data",
        "station_id INTEGER, kind TEXT, time_ms BIGINT, key TEXT, state TEXT, data TEXT",
        [{"station_id": station_id, **asdict(event)} for station_id, event in events],
    )
