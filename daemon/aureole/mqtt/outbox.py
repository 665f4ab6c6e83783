"""Empties the outbox. A row leaves it only when the broker is known to have the message.

An acknowledgement is not proof of that: under MQTT 3.1.1, a broker acknowledges what its ACL then
drops. So the station subscribes to its own topics, and takes each message's return as the proof.
"""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import aiomqtt

from aureole.acquisition.context import Shared
from aureole.jsontext import dumps
from aureole.messages import product_message
from aureole.mqtt.client import BrokerRefusalError, TooLargeError
from aureole.mqtt.topics import Topics
from aureole.store.backlog import LIVE_S, IdRange
from aureole.store.changes import mark_published
from aureole.store.database import StoreError
from aureole.store.records import Event, Unpublished
from aureole.threads import wait_at_most

_BATCH = 50
_OLD_IN_FLIGHT = 15  # the client allows 20, and makes any more wait in line
_LOOK_AHEAD = 20_000
_POLL_S = 1.0
_RETURN_S = 15.0
_TRY_AGAIN_S = 60.0
_REMOVED_AT_ONCE = 5000
_REMOVE_EVERY_S = 300.0  # each removal is a commit; after a crash, what waited is sent again


@dataclass(frozen=True, slots=True)
class _PendingMessage:
    outbox_id: int
    topic: str
    payload: bytes


class Outbox:
    """One connection's worth of sending."""

    def __init__(
        self, client: aiomqtt.Client, topics: Topics, shared: Shared, *, confirm: bool
    ) -> None:
        self._client = client
        self._topics = topics
        self._shared = shared
        self._confirm = confirm
        self._old: deque[IdRange] = deque()  # rows that wait their turn, in order
        self._more_old = asyncio.Event()
        self._new_after = 0
        self._awaited: dict[bytes, tuple[_PendingMessage, float]] = {}
        # For each topic that the broker drops, one message is kept to try it again.
        self._dropped: dict[str, _PendingMessage] = {}
        self._try_again_at = 0.0
        self._delivered = shared.delivered
        self._remove_at = 0.0

    def returned(self, payload: bytes) -> None:
        """To be called with each message that comes in on a product's topic or the alerts'."""
        if found := self._awaited.pop(payload, None):
            self._arrived(found[0])

    def _arrived(self, message: _PendingMessage) -> None:
        self._delivered.append(message.outbox_id)
        if self._dropped.pop(message.topic, None):
            self._old = deque([IdRange(0, self._new_after)])
            self._more_old.set()
            self._remove_at = 0.0  # or going back would send the delivered ones again
            if not self._dropped:
                self._shared.alerts.clear("mqtt", "dropped")

    async def run(self) -> None:
        """What waited for this connection goes out in order, beside what is new.

        So does a pile of old products, as an import or a reprocessing makes.
        """
        archive = self._shared.archive
        self._shared.alerts.clear("mqtt", "dropped")  # this connection finds out for itself
        self._new_after = await asyncio.to_thread(archive.last_outbox_id)
        self._old = deque([IdRange(0, self._new_after)])
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_sending_new())
                tasks.create_task(self._keep_sending_old())
        finally:
            # The writer outlasts the connection, so neither a stop nor a new one repeats these.
            while ids := self._take_delivered():
                self._shared.writer.note(partial(mark_published, outbox_ids=ids))

    async def _keep_sending_new(self) -> None:
        writer = self._shared.writer
        while True:
            commits, after = writer.commits, self._new_after
            new = [self._message(row) for row in await self._next_new()]
            await self._send_all(self._messages_to_try_again() + new, _BATCH)
            await self._send_unstored_alerts()
            if self._new_after == after:
                await writer.next_commit(_POLL_S, after=commits)

    async def _keep_sending_old(self) -> None:
        """It also removes what was delivered, since that may wait for the store's lock."""
        while True:
            if len(self._delivered) >= _BATCH or time.monotonic() >= self._remove_at:
                await self._remove_delivered()
            old = [self._message(row) for row in await self._next_old()]
            await self._send_all(old, _OLD_IN_FLIGHT)
            if not self._old:
                self._more_old.clear()
                await wait_at_most(self._more_old, _POLL_S)

    async def _send_all(self, messages: Sequence[_PendingMessage], in_flight: int) -> None:
        rest = iter(messages)

        async def send() -> None:
            for message in rest:
                await self._send(message)

        async with asyncio.TaskGroup() as sending:
            for _ in messages[:in_flight]:
                sending.create_task(send())

    async def _next_new(self) -> list[Unpublished]:
        """If more have come than one batch, the live ones; the others join the old."""
        archive, after = self._shared.archive, self._new_after
        rows = await asyncio.to_thread(archive.outbox, _BATCH, after)
        if len(rows) < _BATCH:
            self._new_after = rows[-1].id if rows else after
            return rows
        last_id = await asyncio.to_thread(archive.last_outbox_id)
        ids = IdRange(after, min(after + _LOOK_AHEAD, last_id))
        since_s = self._shared.clock.now() - LIVE_S
        live = await asyncio.to_thread(archive.outbox, _BATCH, *ids, since_s=since_s)
        self._new_after = live[-1].id if len(live) == _BATCH else ids.until
        for before, beyond in pairwise([after, *(row.id for row in live), self._new_after + 1]):
            if before + 1 < beyond:
                self._old.append(IdRange(before, beyond - 1))
                self._more_old.set()
        return live

    async def _next_old(self) -> list[Unpublished]:
        if not (old := self._old):
            return []
        # If a mended topic sends us back meanwhile, `_old` is another queue, and stays whole.
        rows = await asyncio.to_thread(self._shared.archive.outbox, _BATCH, *old[0])
        if len(rows) < _BATCH:
            old.popleft()
        else:
            old[0] = old[0]._replace(after=rows[-1].id)
        return rows

    def _message(self, row: Unpublished) -> _PendingMessage:
        content, topics = row.content, self._topics
        if isinstance(content, Event):
            return _PendingMessage(row.id, topics.alert, dumps(content.data).encode())
        topic = topics.of(content.instrument, content.product.name)
        return _PendingMessage(
            row.id, topic, dumps(product_message(topics.station, content)).encode()
        )

    async def _send(self, message: _PendingMessage) -> None:
        if self._confirm:
            self._awaited[message.payload] = (message, time.monotonic() + _RETURN_S)
        try:
            await self._client.publish(message.topic, message.payload, qos=1)
        except TooLargeError as error:  # no use trying again: the limit lasts for the connection
            self._awaited.pop(message.payload, None)
            text = f"a message for {message.topic} is kept unsent: {error}"
            self._shared.alerts.raise_("mqtt", "too_large", text, passing=True)
        except BrokerRefusalError as error:
            self._awaited.pop(message.payload, None)
            self._keep(message, f"it answers: {error}")
        else:
            if not self._confirm:
                self._arrived(message)

    def _keep(self, message: _PendingMessage, cause: str) -> None:
        if not self._dropped:
            self._try_again_at = time.monotonic() + _TRY_AGAIN_S
        self._dropped.setdefault(message.topic, message)
        topics = ", ".join(sorted(self._dropped))
        text = f"the broker does not pass on {topics}: {cause}. The messages are kept"
        self._shared.alerts.raise_("mqtt", "dropped", text)

    def _messages_to_try_again(self) -> list[_PendingMessage]:
        now = time.monotonic()
        for message in [message for message, due in self._awaited.values() if due < now]:
            del self._awaited[message.payload]
            self._keep(message, "its ACL must let this account write and read there")
        if not self._dropped or now < self._try_again_at:
            return []
        self._try_again_at = now + _TRY_AGAIN_S
        return list(self._dropped.values())

    async def _remove_delivered(self) -> None:
        # On a full disk they stay on this list, and so are neither forgotten nor sent again.
        shared = self._shared
        while ids := self._take_delivered():
            self._remove_at = time.monotonic() + _REMOVE_EVERY_S
            try:
                await shared.writer.apply(partial(mark_published, outbox_ids=ids))
            except asyncio.CancelledError:
                self._delivered.extend(ids)
                raise
            except StoreError as error:
                self._delivered.extend(ids)
                self._remove_at = 0.0
                if not shared.writer.failure:  # which has an alert of its own
                    shared.alerts.raise_("store", "outbox", f"sent messages stay in it: {error}")
                return
            shared.alerts.clear("store", "outbox")

    def _take_delivered(self) -> list[int]:
        ids = self._delivered[:_REMOVED_AT_ONCE]
        del self._delivered[:_REMOVED_AT_ONCE]
        return ids

    async def _send_unstored_alerts(self) -> None:
        """The alert that the store is failing cannot wait for the store."""
        unstored = self._shared.alerts.unstored
        while unstored:
            with suppress(BrokerRefusalError):  # its copy in the outbox will report that
                await self._client.publish(self._topics.alert, dumps(unstored[0]), qos=1)
            unstored.popleft()
