"""A station that only serves its page. Nothing else runs, so a test sets all that it shows."""

from contextlib import asynccontextmanager
from dataclasses import dataclass

import aiohttp

from aureole.acquisition.context import State
from aureole.configuration import build_configuration
from aureole.daemon import _assemble
from aureole.mqtt.broker import free_port
from aureole.operator.station import Station
from aureole.settings.web import WebSettings
from aureole.simulation.bench import simulators
from aureole.store.database import Database, open_database
from aureole.store.records import Product
from aureole.times import parse_time
from aureole.web.server import serving
from aureole_drivers.clock import SimulatedClock
from support.store import add_products

NOON_S = parse_time("2026-04-01T03:00:00Z")  # at Tsukuba
SITE = {"name": "test", "latitude": 36.056, "longitude": 140.125}


@dataclass
class Idle:
    station: Station
    database: Database
    settings: WebSettings

    def add(self, instrument, product, time_s, level=1.0, flags=(), **data):
        """Refuses fields that the real product lacks, so that a renamed one fails the test."""
        known = {
            name
            for processor in self.station.configuration.processors()
            if (processor.setup.instrument, processor.product) == (instrument, product)
            for name in processor.message.model_fields
        }
        assert set(data) <= known
        row = Product(product, level, time_s, {**data, "flags": list(flags)}, {"software": "test"})
        with self.database.write() as connection:
            add_products(connection, instrument, [row], publish=False)

    def add_aod(self, time_s, aod_500, accepted=None, flags=(), **more):
        common = {"reading": int(time_s), "wavelength_nm": [500, 870, 940]}
        values = {"aod": [aod_500, aod_500 / 2, None], "angstrom": 1.25, **more}
        self.add("pom", "aod", time_s, **common, **values)
        if accepted is not None:
            values = values if accepted else {"aod": [None] * 3, "angstrom": None}
            self.add("pom", "aod", time_s, 1.5, flags, accepted=accepted, **common, **values)

    async def get(self, path, method="GET", headers=None, **params):
        """The response, and its body: parsed if it is JSON."""
        url = self.settings.url + path
        async with aiohttp.request(method, url, params=params, headers=headers) as response:
            is_json = response.content_type == "application/json"
            return response, await (response.json() if is_json else response.text())


@asynccontextmanager
async def idle_station(folder, types=("pom", "pyranometer"), *, serve=True, **site):
    known, port = simulators(), str(folder / "unopened.tty")
    instruments = {name: {**known[name].settings, "type": name, "port": port} for name in types}
    tables = {"station": SITE | site, "instruments": instruments}
    configuration = build_configuration(tables, folder)
    settings = WebSettings(port=free_port())
    with open_database(configuration.settings.store.path, create=True) as database:
        station = _assemble(configuration, database, SimulatedClock(NOON_S))
        for context in station.contexts.values():
            context.report(State.OBSERVING, "sun")
        async with serving(station, settings.model_copy(update={"enabled": serve})):
            yield Idle(station, database, settings)
