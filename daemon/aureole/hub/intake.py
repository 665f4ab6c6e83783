"""Takes each message from the broker, refuses what is bad or too much, and stores the rest."""

import asyncio
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from aureole.hub import incoming
from aureole.hub.database import HubDatabase
from aureole.hub.incoming import RefusalReason, RefusedMessageError
from aureole.hub.news import NewAlert, StationNews, write_news
from aureole.settings.hub import HubSettings
from aureole.store.database import StoreError

log = logging.getLogger(__name__)

BURST_S = 60.0
"""A station may send this many seconds' worth of messages at once."""
MAX_WAITING_BYTES = 32 * 2**20

_UNIT_BYTES = 4096  # a larger message counts as several
_ALERT_COST = 20
_OVERHEAD_BYTES = 500  # of a message that waits in memory
_GATHER_S = 0.5
_RETRY_S = 1.0
_LOG_EVERY_S = 60.0


class Intake:
    """`on_return` is called when a station has restarted, or can be reached again.

    `on_alerts` is given the alerts that are new, and whether the hub had to fetch them.
    """

    def __init__(
        self,
        database: HubDatabase,
        settings: HubSettings,
        on_return: Callable[[str], None],
        on_alerts: Callable[[Sequence[NewAlert], bool], None],
    ) -> None:
        self.on_alerts = on_alerts
        self._database, self._settings, self._on_return = database, settings, on_return
        self._news: dict[str, StationNews] = defaultdict(StationNews)
        self._waiting_bytes = 0
        self._allowances: dict[str, tuple[float, float]] = {}
        self._starts: dict[str, object] = {}
        self._logged_at: dict[RefusalReason, float] = {}
        self.stations: set[str] = set()
        self.received = 0
        self.refusals: Counter[RefusalReason] = Counter()
        self.failure: str | None = None
        """Why nothing can be stored now."""

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        _, station, *levels = topic.split("/")
        if not payload:  # a retained message is being cleared
            return
        self.received += 1
        try:
            self._admit(station, levels, len(payload))
            self._take(station, levels, payload, retained)
        except RefusedMessageError as error:
            self.refuse(station, "/".join(levels), error)
        except Exception as error:  # whatever one message does, the others must go on
            self.refuse(station, "/".join(levels), RefusedMessageError(repr(error)))

    def heard(self, station: str) -> None:
        # Being heard outweighs a `0` that a bridge left behind when it was removed.
        self._news[station].columns |= {"heard_s": time.time(), "bridged": True}

    def refuse(self, station: str, what: str, error: RefusedMessageError, count: int = 1) -> None:
        self.refusals[error.reason] += count
        if station in self.stations:
            news = self._news[station]
            news.refused += count
            news.columns["refusal"] = f"{incoming.plain(what, 80)}: {error}"
        now = time.monotonic()
        if now - self._logged_at.get(error.reason, -_LOG_EVERY_S) >= _LOG_EVERY_S:
            self._logged_at[error.reason] = now
            log.warning("refused %.120r (%s): %s", f"{station}/{what}", error.reason, error)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_GATHER_S)
            await self.flush()

    async def flush(self) -> None:
        """While the database is away, it keeps trying."""
        news, self._news, self._waiting_bytes = self._news, defaultdict(StationNews), 0
        while news and not await self._store(news):
            await asyncio.sleep(_RETRY_S)

    async def _store(self, news: dict[str, StationNews]) -> bool:
        """Removes from `news` what is dealt with, and returns whether that is all."""
        try:
            await self._write(news)
        except Exception as error:
            self.failure = str(error)
        else:
            return True
        # If the database answers, the fault may lie in what one station sent.
        for name in list(news):
            try:
                await asyncio.to_thread(self._database.check)
            except StoreError:
                return False
            try:
                await self._write({name: news[name]})
            except Exception as error:
                refusal = RefusedMessageError(str(error), RefusalReason.UNSTORABLE)
                self.refuse(name, "products", refusal, len(news[name].products))
            del news[name]
        return True

    async def _write(self, news: dict[str, StationNews]) -> None:
        written = await asyncio.to_thread(write_news, self._database, news, time.time())
        self.refusals[RefusalReason.TOO_MANY_SERIES] += written.refused
        self.failure = None
        self.on_alerts(written.alerts, False)

    def _admit(self, station: str, levels: list[str], size: int) -> None:
        settings = self._settings
        if settings.accept is not None and station not in settings.accept:
            raise RefusedMessageError("it is not in hub.accept", RefusalReason.NOT_ACCEPTED)
        if station not in self.stations:
            if not incoming.NAME.fullmatch(station):
                raise RefusedMessageError("that is no station's name")
            if len(self.stations) >= settings.max_stations:
                raise RefusedMessageError("hub.max_stations is reached", RefusalReason.NOT_ACCEPTED)
            return
        rate, now = settings.messages_per_s, time.monotonic()
        left, then = self._allowances.get(station, (rate * BURST_S, now))
        left = min(left + (now - then) * rate, rate * BURST_S)
        cost = _ALERT_COST if levels == ["alert"] else 1
        cost += min(size, incoming.MAX_PRODUCT_BYTES) // _UNIT_BYTES
        if left < cost:
            raise RefusedMessageError(f"over {rate:g} messages a second", RefusalReason.FLOOD)
        self._allowances[station] = left - cost, now

    def _take(self, station: str, levels: list[str], payload: bytes, retained: bool) -> None:
        if levels == ["bridge"]:
            self._take_bridge(station, payload)
            return
        alive = True
        if levels == ["status"]:
            alive = self._take_status(station, payload)
        elif levels == ["alert"]:
            alert = incoming.read_alert(
                station, incoming.decode(payload, incoming.MAX_NOTICE_BYTES)
            )
            self._room_for(station, payload).events.append(alert)
        else:
            fields = incoming.decode(payload, incoming.MAX_PRODUCT_BYTES)
            product = incoming.read_product(station, fields)
            if [product.id.instrument, product.id.name] != levels:
                raise RefusedMessageError("its topic names another instrument or product")
            self._room_for(station, payload).products.append(product)
        self.stations.add(station)
        if alive and not retained:  # a retained message may be a dead station's last
            self.heard(station)

    def _room_for(self, station: str, payload: bytes) -> StationNews:
        if self._waiting_bytes > MAX_WAITING_BYTES:
            raise RefusedMessageError("the database is not keeping up", RefusalReason.OVERLOAD)
        self._waiting_bytes += len(payload) + _OVERHEAD_BYTES
        return self._news[station]

    def _take_status(self, station: str, payload: bytes) -> bool:
        fields = incoming.decode(payload, incoming.MAX_NOTICE_BYTES)
        status = incoming.read_status(station, fields)
        self._news[station].take_status(status, fields, time.time())
        start = (status.state, status.started)
        if status.state == "online" and self._starts.get(station) != start:
            self._on_return(station)
        self._starts[station] = start
        return status.state == "online"

    def _take_bridge(self, station: str, payload: bytes) -> None:
        if payload not in (b"0", b"1"):
            raise RefusedMessageError("is neither 0 nor 1")
        self.stations.add(station)
        self._news[station].columns["bridged"] = payload == b"1"
        if payload == b"1":
            self._on_return(station)
