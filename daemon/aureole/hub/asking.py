"""Asking one station for things, at a pace that its link bears."""

import asyncio
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection

from aureole.hub import incoming
from aureole.hub.database import HubDatabase, run
from aureole.hub.incoming import IncomingProduct, RefusalReason, RefusedMessageError
from aureole.hub.intake import Intake
from aureole.hub.news import StationNews, write_news
from aureole.hub.uplink import NoAnswerError, Uplink
from aureole.operator.envelope import Reply
from aureole.settings.hub import HubSettings

MAX_REPLY_BYTES = 2 * 2**20

_Found = TypeVar("_Found")
_TIMEOUT_S = 30.0
_QUICK_S, _SLOW_S = 2.0, 8.0
_FIRST_PAGE, _LARGEST_PAGE = 50, 400
_LEAST_PAUSE_S = 0.1  # half of the requests that a station allows are left to people


class DeclinedRequestError(Exception):
    """The station answered with an error."""


class UnknownMethodError(DeclinedRequestError):
    """The station is of a release that lacks the method."""


@dataclass(frozen=True)
class HubParts:
    settings: HubSettings
    database: HubDatabase
    uplink: Uplink
    intake: Intake
    turn: asyncio.Semaphore
    """Held to use the database, so that filling gaps leaves room for the page and live data."""


class StationLine:
    """One request at a time. After each, the link rests for as long as it was in use.

    `page` is how many products to ask for. It grows while replies are quick, and shrinks when
    they are slow, too large or lost.
    """

    def __init__(self, name: str, station_id: int, parts: HubParts) -> None:
        self.name, self.id, self.parts = name, station_id, parts
        self.page = _FIRST_PAGE
        self.received_bytes = 0
        self._free_at = 0.0

    async def ask(self, method: str, *, paged: bool = False, **params: object) -> Any:
        await asyncio.sleep(self._free_at - time.monotonic())
        started = time.monotonic()
        self._free_at = started + _LEAST_PAUSE_S
        try:
            payload = await self.parts.uplink.ask(self.name, method, params, _TIMEOUT_S)
        except NoAnswerError:
            self._resize(0.5 if paged else 1)
            raise
        took_s, size = time.monotonic() - started, len(payload)
        at_the_limit_s = size / (1000 * self.parts.settings.fill_kb_per_s)
        self._free_at = started + max(2 * took_s, at_the_limit_s, _LEAST_PAUSE_S)
        self.received_bytes += size
        try:
            result = self._result(payload)
        except RefusedMessageError:
            self._resize(0.5 if paged else 1)
            raise
        if paged and (max(took_s, at_the_limit_s) > _SLOW_S or size > MAX_REPLY_BYTES / 2):
            self._resize(0.5)
        elif paged and max(took_s, at_the_limit_s) < _QUICK_S:
            self._resize(2)
        return result

    def refuse(self, error: RefusedMessageError) -> None:
        self.parts.intake.refuse(self.name, "reply", error)

    def read_products(self, rows: Iterable[dict[str, Any]]) -> list[IncomingProduct]:
        """The bad ones are counted and left out."""
        products = []
        for row in rows:
            try:
                products.append(incoming.read_product(self.name, row))
            except RefusedMessageError as error:
                self.refuse(error)
        return products

    async def store(self, news: StationNews) -> None:
        written = await self._in_turn(
            partial(write_news, self.parts.database, {self.name: news}, time.time())
        )
        self.parts.intake.on_alerts(written.alerts, True)

    async def read(self, query: Callable[[Connection], _Found]) -> _Found:
        def work() -> _Found:
            with self.parts.database.read() as connection:
                return query(connection)

        return await self._in_turn(work)

    async def write(self, change: Callable[[Connection], object]) -> None:
        def work() -> None:
            with self.parts.database.write() as connection:
                change(connection)

        await self._in_turn(work)

    async def note(self, **columns: object) -> None:
        """Sets columns of the station's row."""
        values = ", ".join(f"{name} = :{name}" for name in columns)
        statement = f"UPDATE hub_stations SET {values} WHERE id = :id"
        await self.write(lambda connection: run(connection, statement, id=self.id, **columns))

    async def _in_turn(self, work: Callable[[], _Found]) -> _Found:
        async with self.parts.turn:
            return await asyncio.to_thread(work)

    def _result(self, payload: bytes) -> Any:
        reply = incoming.checked(Reply, incoming.decode(payload, MAX_REPLY_BYTES))
        self.parts.intake.heard(self.name)
        if reply.ok:
            return reply.result
        if "too large" in (error := incoming.plain(reply.error or "")):
            raise RefusedMessageError(error, RefusalReason.TOO_LARGE)
        raise (UnknownMethodError if "no method" in error else DeclinedRequestError)(error)

    def _resize(self, factor: float) -> None:
        self.page = min(max(int(self.page * factor), 1), _LARGEST_PAGE)
