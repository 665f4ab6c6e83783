from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from pydantic import ValidationError

from aureole.instruments.photometer.langley import LangleyProcessor
from aureole.instruments.polarimeter.psr import PsrStationSettings
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.settings.station import Site
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.polarimeters import PSR
from aureole.simulation.sky import Aerosol, SimulatedSky
from aureole.times import parse_time
from aureole_drivers.clock import SimulatedClock
from aureole_drivers.errors import DeviceError
from aureole_drivers.links import Link
from aureole_drivers.psr.codec import PROFILE
from aureole_drivers.psr.driver import PsrDriver
from aureole_drivers.psr.settings import PsrSettings
from aureole_drivers.psr.simulator import PsrSimulator
from aureole_drivers.simulator import SimulatorPort
from support.plain_sky import PlainSky
from support.polarised import malus

SHORT = {"short": {"kind": "principal_plane", "angles_deg": [90, 170]}}


class PolarisedSky(PlainSky):
    def stokes(self, time_s, wavelength_nm, view):
        return self.radiance_per_sr, -0.7 * self.radiance_per_sr, 0.0


@asynccontextmanager
async def psr(tmp_path, **values):
    sky, clock = PolarisedSky(radiance_per_sr=0.0016), SimulatedClock(1_750_000_000.0)
    settings = PsrSettings(port=str(tmp_path / "tty"), sequences=SHORT, timeout_s=20, **values)
    device = PsrSimulator(settings, sky, clock)
    async with (
        SimulatorPort(device, path=tmp_path / "tty"),
        Link(settings.link_settings(), clock) as link,
    ):
        yield PsrDriver(link, settings, clock, sky.sun), device


async def test_a_scan_has_every_angle_of_every_filter(tmp_path):
    async with psr(tmp_path) as (driver, device):
        assert await driver.identify() == "PSR-1000 SIMULATED"
        assert all(": ok" in line for line in await driver.probe())
        sun, sky, end = [row async for row in driver.observe("short")]
        await driver.park()
        assert device.parked
    assert [row.kind for row in (sun, sky, end)] == ["sun", "polarised", "polarised_end"]
    assert sun.data["signal"] == pytest.approx([0.7 * v0 for v0 in device.v0.values()], rel=0.003)
    assert (sky.data["view_zenith_deg"], abs(sky.data["relative_azimuth_deg"])) == pytest.approx(
        (45, 180), abs=0.02
    )
    assert sky.data["polariser_deg"] == [0, 45, 90, 135, 135, 90, 45, 0] * 3
    light = [s - d for s, d in zip(sky.data["signal"][:4], sky.data["dark"], strict=False)]
    expected = malus([0, 45, 90, 135], 0.7, 90, 0.99, 1.34)
    assert [4 * each / sum(light) for each in light] == pytest.approx(expected, abs=0.003)
    assert "saturated" not in sky.data


async def test_another_wording_needs_only_the_profile(tmp_path):
    text = PROFILE.read_text().replace("SETP {polariser_deg:d}", "P={polariser_deg:05.1f}")
    text = text.replace("{ scale = 0.01 }", "{ scale = -1, offset = 360 }")
    (tmp_path / "own.toml").write_text(text)
    own = {"profile": tmp_path / "own.toml", "polariser_deg": (0, 60, 120), "wavelength_nm": [670]}
    async with psr(tmp_path, **own) as (driver, _):
        rows = [row async for row in driver.observe("short")]
    assert rows[1].data["polariser_deg"] == [0, 60, 120]


async def test_a_stuck_polariser_is_an_error_and_not_an_unpolarised_sky(tmp_path):
    async with psr(tmp_path) as (driver, device):
        device.polariser.stalled = True
        with pytest.raises(DeviceError, match="polariser stalled on its way to 45"):
            _ = [row async for row in driver.observe("short")]


def test_two_angles_are_too_few():
    with pytest.raises(ValidationError, match="three different angles"):
        PsrSettings(port="/x", polariser_deg=(0, 90, 180))


def test_a_detail_of_one_filter_leaves_the_rest_as_in_the_paper():
    given = {"wavelength_nm": 762.0, "temperature_coefficient_per_k": 0.001}
    settings = PsrStationSettings(port="/x", channels=[given])
    oxygen = settings.details(765)
    assert (oxygen.wavelength_nm, oxygen.bandwidth_nm) == (762, 37)
    assert (len(settings.channels), settings.details(865).bandwidth_nm) == (6, 42)


async def test_a_langley_finds_the_papers_v0_through_the_oxygen_band(tmp_path):
    dawn_s = parse_time("2026-04-01T06:15:00+09:00")
    clock, sky = SimulatedClock(dawn_s), SimulatedSky(*TSUKUBA, aerosol=Aerosol(0.03), water_cm=0.5)
    settings = PsrStationSettings(port=str(tmp_path / "tty"), water_cm=0.5, timeout_s=20)
    device, readings = PSR.build(settings, sky, clock, 0).devices["port"], []
    async with (
        SimulatorPort(device, path=tmp_path / "tty"),
        Link(settings.link_settings(), clock) as link,
    ):
        driver = PsrDriver(link, settings, clock, sky.sun)
        while clock.now() < dawn_s + 7200:
            readings += [
                replace(row, origin=str(row.time_s)) async for row in driver.observe("sun")
            ]
            await clock.sleep(120)
    site = Site(latitude=TSUKUBA[0], longitude=TSUKUBA[1], altitude_m=TSUKUBA[2])
    products = compute(LangleyProcessor(Setup("psr", site), settings), readings)
    found = [each.data for each in products if each.name == "langley"]
    assert [each["v0"] for each in found] == pytest.approx(list(device.v0.values()), rel=0.005)
    assert all(each["accepted"] for each in found)
