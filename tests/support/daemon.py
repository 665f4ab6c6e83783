"""The real daemon as a process, on real time, with simulators and Mosquitto beside it."""

import asyncio
import json
import os
import sqlite3
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

from aureole.mqtt.broker import free_port
from aureole.mqtt.operator_client import ask, connect
from aureole.settings.mqtt import MqttSettings
from aureole.simulation.bench import simulated_bench
from aureole.simulation.demo import morning_longitude_deg
from aureole.simulation.sky import SimulatedSky
from aureole.times import DAY_S
from aureole_drivers.clock import Clock
from support.mosquitto import Mosquitto
from support.station import subscriber

QUICK_POM = {
    "type": "pom",
    "model": "POM-01",
    "motor_deg_per_s": 100,
    "wheel_step_s": 0.01,
    "schedule": [{"sequence": "sun", "interval_s": 1}],
}
QUICK_PYRANOMETER = {"type": "pyranometer", "interval_s": 0.05}


class Rig:
    def __init__(self, bench, config, broker, heard):
        self.bench, self.config, self.broker, self.heard = bench, config, broker, heard
        self.store = config.with_name("aureole.db")
        self.process = None
        self._log = bytearray()

    @property
    def log(self):
        return self._log.decode()

    async def start(self, program=("-m", "aureole"), **environment):
        self.process = await asyncio.create_subprocess_exec(
            *(sys.executable, *program, "run", "--config", self.config),
            stderr=asyncio.subprocess.PIPE,
            env={**os.environ, **environment},
        )
        self._logging = asyncio.create_task(self._collect_log(self.process.stderr))

    async def _collect_log(self, stream):
        while data := await stream.read(4096):
            self._log += data

    async def stop(self, *, kill=False):
        """Returns the exit status."""
        process, self.process = self.process, None
        if process.returncode is None:
            process.kill() if kill else process.terminate()
        await self._logging  # it ends only when the daemon's children have gone too
        return await process.wait()

    def children(self):
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(pid) for task in tasks for pid in task.read_text().split()]

    def readings(self, instrument):
        """(id, time, data) of each, read as another program would."""
        query = "SELECT id, time_s, data FROM readings WHERE instrument = ? ORDER BY id"
        return [(i, t, json.loads(data)) for i, t, data in self.sql(query, instrument)]

    def sql(self, query, *parameters):
        try:
            with closing(sqlite3.connect(f"{self.store.as_uri()}?mode=ro", uri=True)) as connection:
                return connection.execute(query, parameters).fetchall()
        except sqlite3.OperationalError as error:
            if "unable to open" in str(error) or "no such table" in str(error):
                return []  # the daemon has not made it yet
            raise

    def products(self, name="aod", level=1):
        return [m for _, m in self.heard if (m.get("product"), m.get("level")) == (name, level)]

    def alerts(self, state="raised"):
        return [
            (message["source"], message["code"])
            for topic, message in self.heard
            if topic.endswith("/alert") and message["state"] == state
        ]

    def status(self):
        return next((m for t, m in reversed(self.heard) if t.endswith("/status")), {})

    def reason(self, instrument):
        return self.status().get("instruments", {}).get(instrument, {}).get("reason", "")

    async def ask(self, method, **params):
        async with connect(self.broker) as client:
            return (await ask(client, "test", method, params, timeout_s=60))["result"]


@asynccontextmanager
async def daemon_rig(
    folder, instruments, *, unsimulated=None, night=False, topic="aureole/#", **tables
):
    """The daemon is not started yet. The site is wherever it is morning now, or `night`."""
    sky = SimulatedSky(10.0, morning_longitude_deg(time.time() + night * DAY_S / 2))
    async with AsyncExitStack() as stack:
        mosquitto = stack.enter_context(Mosquitto(folder))
        bench = await stack.enter_async_context(simulated_bench(folder, instruments, sky, Clock()))
        bench.instruments.update(unsimulated or {})
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port}
        tables = {"web": {"port": free_port()}} | tables
        config = bench.write_configuration("test", mqtt=mqtt, **tables)
        broker = MqttSettings(**mqtt)
        rig = Rig(bench, config, broker, await stack.enter_async_context(subscriber(broker, topic)))
        try:
            yield rig
        finally:
            if rig.process:
                await rig.stop(kill=True)
