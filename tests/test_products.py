"""A product's declaration is all that the ways out need, even if it lies in another package."""

import pkgutil
import sys

import pytest
import xarray

from aureole import catalogue
from aureole.cli import summary
from aureole.configuration import build_configuration
from aureole.export.layout import layout_of
from aureole.simulation.bench import simulators
from aureole.store.records import Product
from support.browser import visit
from support.exports import MORNING_S, SITE, aod, empty_station, read_csv, store_products
from support.page import NOON_S, idle_station

MODULE = """
from pathlib import Path
from typing import Annotated

from aureole import plugin
from aureole.simulation.bench import Simulator


class EchoData(plugin.ProductData):
    range_m: Annotated[list[float], plugin.CfNames("distance from the lidar", "m")]
    wavelength_nm: list[float]
    echo: Annotated[list[float | None], plugin.Along("range_m"), plugin.CfNames("echo", "sr-1")]
    base: Annotated[float | None, plugin.CfNames("cloud base", "m", "cloud_base_altitude")]


def draw(products, path):
    path.write_text(f"bases: {[each.data['base'] for each in products]}")


ECHO = plugin.ProductType(
    "echo",
    EchoData,
    summary=lambda data: f"cloud at {data['base']:.0f} m",
    figure=plugin.Plot("outside_lidar:draw"),
    panel=Path(__file__).with_name("echo.js"),
)


class EchoProcessor(plugin.Processor):
    name, kinds, product, message = "echo", ("shot",), ECHO.name, ECHO.message

    def process(self, readings, archive):
        return plugin.Outcome()


class Undeclared(EchoProcessor):
    name, product, message = "plain", "plain", plugin.ProductMessage


class Lidar(plugin.Instrument):
    settings_model = plugin.LinkSettings
    product_types = (ECHO,)

    async def acquire(self, context):
        pass

    def processors(self, setup):
        return [EchoProcessor(setup), Undeclared(setup)]


SIMULATOR = Simulator(None)
"""
PANEL = """
export default {
  title: "Lidar echo",
  fields: ["base"],
  draw: (rows) => ({ figures: [["Cloud base", `${rows.at(-1).base} m`]] }),
};
"""
ENTRY_POINTS = """
[aureole.instruments]
lidar = outside_lidar:Lidar
broken = outside_lidar:Missing
[aureole.simulators]
lidar = outside_lidar:SIMULATOR
"""
LIDAR = {"type": "lidar", "port": "/dev/absent"}
# Both axes have two labels, so only the declaration can tell which one the echo runs along.
ECHO = {"wavelength_nm": [532, 1064], "range_m": [30, 60], "echo": [0.5, 0.25], "base": 900.0}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (about := site / "outside_lidar-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Name: outside-lidar\nVersion: 1\n")
    (about / "entry_points.txt").write_text(ENTRY_POINTS)
    (site / "outside_lidar.py").write_text(MODULE)
    (site / "echo.js").write_text(PANEL)
    monkeypatch.syspath_prepend(site)
    caches = catalogue._installed, summary._describer
    for each in caches:
        each.cache_clear()
    yield site
    for each in caches:
        each.cache_clear()
    sys.modules.pop("outside_lidar", None)


def test_an_outside_product_has_its_summary_line(installed, caplog):
    assert summary.summarise("aureole/test/lidar/echo", ECHO).endswith("cloud at 900 m")
    assert summary.summarise("aureole/test/lidar/plain", ECHO).endswith("base=900")
    refused = summary.summarise("aureole/test/lidar/echo", ECHO | {"accepted": False})
    assert refused.endswith("rejected: cloud at 900 m")
    assert "the instrument type broken cannot be loaded" in caplog.text


@pytest.mark.parametrize("instruments", [{"lidar": LIDAR}, {}], ids=["configured", "removed"])
def test_an_outside_product_is_drawn_and_exported(installed, database, tmp_path, instruments):
    station = empty_station(database, **instruments)
    store_products(database, [Product("echo", 1.0, MORNING_S, ECHO, {})], "lidar")
    assert station.run("plot", "echo", "-o", tmp_path / "a.svg").status == 0
    assert (tmp_path / "a.svg").read_text() == "bases: [900.0]"
    assert station.run("export", "netcdf", tmp_path / "a.nc", "--product", "echo").status == 0
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert file.echo.sel(range_m=60).item() == 0.25
        assert (file.echo.units, file.range_m.long_name) == ("sr-1", "distance from the lidar")
        assert file.base.standard_name == "cloud_base_altitude"


def test_a_product_that_declares_nothing_is_still_exported(installed, database, tmp_path):
    station = empty_station(database, lidar=LIDAR)
    data = {"wavelength_nm": [532, 1064], "echo": [0.5, 0.25], "pressure_hpa": 990, "top_km": 9}
    store_products(database, [Product("plain", 1.0, MORNING_S, data, {})], "lidar")
    assert station.run("export", "netcdf", tmp_path / "a.nc", "--product", "plain").status == 0
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert file.echo.sel(wavelength_nm=1064).item() == 0.25
        assert (file.pressure_hpa.standard_name, file.top_km.units) == ("air_pressure", "km")


def test_the_series_of_a_removed_photometer_is_chosen_by_name(database, tmp_path):
    store_products(database, [aod(MORNING_S, {500: 0.2}), aod(MORNING_S, {500: 0.3}, 1.0)], "old")
    station, target = empty_station(database), tmp_path / "a.csv"
    export = "export", "csv", target, "--product", "aod", "--instrument"
    assert station.run(*export, "old").status == 0
    assert [row["aod_500"] for row in read_csv(target)] == ["0.2"]
    assert "no instrument is named 'odd'" in station.run(*export, "odd").err


async def test_an_outside_product_has_its_panel(installed, tmp_path):
    async with idle_station(tmp_path, ["lidar"]) as idle:
        idle.add("lidar", "echo", NOON_S, base=900)
        async with visit(idle.settings.url) as seen:
            assert await seen.panel("Lidar echo").locator("dd").inner_text() == "900 m"


async def test_a_package_that_forgot_its_panel_does_not_stop_the_page(installed, tmp_path):
    (installed / "echo.js").unlink()
    async with idle_station(tmp_path, ["lidar", "pyranometer"]) as idle:
        assert (await idle.get("page/day"))[1]["panels"] == ["cloud"]


def test_our_instruments_declare_all_that_they_make(tmp_path):
    ours = "pom", "psr", "dobson", "microtops", "occultation", "backscatter", "position", "wxt"
    known = simulators()
    tables = {
        name: {**known[name].settings, "type": name, "port": f"/dev/absent-{name}"} for name in ours
    }
    configuration = build_configuration({"station": SITE, "instruments": tables}, tmp_path)
    for processor in configuration.processors():
        declared = configuration.instrument(processor.setup.instrument).product_types
        assert processor.product in [each.name for each in declared]


def test_each_declaration_names_what_exists():
    for product in catalogue.declared_products():
        for plot in filter(None, [product.figure, *(c.plot for c in product.calibration_plots)]):
            assert callable(pkgutil.resolve_name(plot.function))
        assert product.panel is None or product.panel.is_file()
        axes = layout_of([product.message]).axes.values()
        named = {name for each in axes for name in (each.axis, each.inner)}
        assert named - {None, "view", "true_layer"} <= product.message.model_fields.keys()
    for each in catalogue.known_types():
        assert all(pkgutil.resolve_name(name).write for name in each.archive_formats.values())
