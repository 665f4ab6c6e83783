"""A whole station in the test's own event loop: simulators on ptys, store, worker and broker."""

import asyncio
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from dataclasses import dataclass, replace

from aureole.configuration import load_configuration
from aureole.daemon import running_station
from aureole.mqtt.broker import free_port
from aureole.mqtt.operator_client import ask, connect, listen
from aureole.operator.station import Station
from aureole.settings.mqtt import MqttSettings
from aureole.simulation.bench import Bench, simulated_bench
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import SimulatedSky
from aureole.times import parse_time
from aureole_drivers.clock import SimulatedClock

MORNING_S = parse_time("2026-04-01T00:00:00Z")  # 09:00 at Tsukuba
SUN_ONLY = {"type": "pom", "schedule": [{"sequence": "sun", "interval_s": 60}]}


async def until(condition, timeout_s=90):
    """Waits in real time for `condition()` to give something, and returns it."""
    async with asyncio.timeout(timeout_s):
        while not (result := condition()):
            await asyncio.sleep(0.02)
    return result


@asynccontextmanager
async def subscriber(broker, topic="aureole/#"):
    """Gives a list that fills with (topic, message)."""
    heard = []

    async def collect(client):
        async with aclosing(listen(client, topic)) as messages:
            async for pair in messages:
                heard.append(pair)

    async with connect(broker) as client:
        await client.subscribe(topic, qos=1)
        task = asyncio.create_task(collect(client))
        try:
            yield heard
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


@dataclass
class Running:
    station: Station
    bench: Bench
    clock: SimulatedClock
    broker: MqttSettings
    heard: list

    def products(self, product, level=1, instrument=None):
        return [
            message
            for _, message in self.heard
            if (message.get("product"), message.get("level")) == (product, level)
            and instrument in (None, message["instrument"])
        ]

    def alerts(self):
        return [message for topic, message in self.heard if topic.endswith("/alert")]

    def state(self, instrument):
        context = self.station.contexts[instrument]
        return context.state, context.reason

    def device(self, port):
        return self.bench.ports[port].device

    async def ask(self, method, *, command=False, **params):
        async with connect(self.broker) as client:
            return await ask(
                client, self.station.name, method, params, command=command, timeout_s=60
            )

    async def settle(self):
        """Stops the clock until all that can be made so far has reached the subscriber."""
        with self.clock.hold():
            await self.station.shared.writer.flush()
            async with asyncio.timeout(120):
                while any((await self.station.status())["backlog"].values()):
                    await asyncio.sleep(0.05)
            await self.ask("status")  # a round trip, behind what the broker still holds

    @asynccontextmanager
    async def at(self, time_s):
        """Runs until `time_s`, and keeps the clock stopped there, settled, for the block."""
        await self.clock.sleep(time_s - self.clock.now())
        with self.clock.hold():
            await self.settle()
            yield


@asynccontextmanager
async def mixed_bench(folder, instruments, sky, clock, on_tcp):
    """The instruments named in `on_tcp` are behind a serial server, and the others on ptys."""
    wired = {name: table for name, table in instruments.items() if name not in on_tcp}
    served = {name: instruments[name] for name in on_tcp}
    async with (
        simulated_bench(folder, wired, sky, clock) as first,
        simulated_bench(folder, served, sky, clock, first_tcp_port=0) as second,
    ):
        tables = {**first.instruments, **second.instruments}
        yield replace(first, instruments=tables, ports={**first.ports, **second.ports})


@asynccontextmanager
async def simulated_station(
    folder,
    instruments,
    *,
    start_s=MORNING_S,
    sky=None,
    speed=float("inf"),
    mqtt=None,
    subscribe=True,
    clock=None,
    on_tcp=(),
    **tables,
):
    """Time runs as fast as it can whenever the test awaits anything; `Running.at` stops it."""
    clock = clock or SimulatedClock(start_s, speed)
    mqtt = {"port": free_port(), "commands": True, **(mqtt or {})}
    async with AsyncExitStack() as stack:
        with clock.hold():
            bench = await stack.enter_async_context(
                mixed_bench(folder, instruments, sky or SimulatedSky(*TSUKUBA), clock, on_tcp)
            )
            configuration = load_configuration(
                bench.write_configuration("test", mqtt=mqtt, **{"web": {"enabled": False}} | tables)
            )
            station = await stack.enter_async_context(running_station(configuration, clock))
            broker = configuration.settings.mqtt
            heard = []
            if subscribe:
                heard = await stack.enter_async_context(subscriber(broker))
                await until(lambda: any(message.get("state") == "online" for _, message in heard))
        yield Running(station, bench, clock, broker, heard)
