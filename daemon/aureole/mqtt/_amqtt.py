"""amqtt, with two faults mended."""

import asyncio
from typing import Any

from amqtt.broker import Broker
from amqtt.session import Session

_CLOSING_S = 1.0
_TURNS_TO_ACCEPT = 6


class LoopbackBroker(Broker):  # type: ignore[misc]
    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        self._open: dict[asyncio.StreamWriter, asyncio.Future[None]] = {}

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        # amqtt 0.12 leaves a socket open unless its session began and ended in good order.
        self._open[writer] = asyncio.get_running_loop().create_future()
        try:
            await super().stream_connected(reader, writer, listener_name)
        finally:
            writer.close()
            self._open.pop(writer).set_result(None)

    async def shutdown(self) -> None:
        # A connection that has been accepted, but has not reached us yet, would be left open.
        for _ in range(_TURNS_TO_ACCEPT):
            await asyncio.sleep(0)
        for writer in self._open:
            writer.close()
        if self._open:
            await asyncio.wait(self._open.values(), timeout=_CLOSING_S)
        for writer in self._open:  # its client has stopped reading
            writer.transport.abort()
        await super().shutdown()

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt 0.12 greets each client with the retained messages of everyone's subscriptions,
        # so that one who asks for AOD alone would get the status first.
        if any(owner is session for owner, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)
