import numpy as np
import pytest

from aureole.configuration import build_configuration
from aureole.daemon import running_station
from aureole.instruments.sky_radiometer.inversion_processor import InversionProcessor
from aureole.mqtt.broker import free_port
from aureole.science.sky.kernels import sphere_kernels, spheroid_kernels
from aureole.science.sky.optics import Mode
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Cloud, Particles, SimulatedSky
from aureole_drivers.clock import Clock
from support.station import MORNING_S, simulated_station, subscriber, until

HAZE = Particles((Mode(0.08, 0.15, 0.45), Mode(0.05, 2.6, 0.65)))
START_S = MORNING_S - 1.5 * 3600
SOURCES = ("configuration", "improved_langley")


@pytest.fixture(autouse=True)
def _kernels():
    sphere_kernels(), spheroid_kernels()  # so that the worker finds them in the cache


def pom(*schedule, **settings):
    entries = [{"sequence": name, "interval_s": interval_s} for name, interval_s in schedule]
    return {"type": "pom", "schedule": entries, **settings}


async def test_each_scan_is_published_as_an_inversion_and_cloud_is_refused(tmp_path):
    cloud = Cloud(START_S + 1150, START_S + 1500, 0.4)
    sky = SimulatedSky(*TSUKUBA, aerosol=HAZE, clouds=[cloud], albedo=0.25)
    schedule = ("sun", 60), ("almucantar_both", 600), ("principal_plane", 1800)
    instruments = {"pom": pom(*schedule, inversion={"albedo": {"500": 0.25}})}
    async with (
        simulated_station(tmp_path, instruments, start_s=START_S, sky=sky) as running,
        running.at(START_S + 1500),
    ):
        *clear, cloudy = running.products("inversion")
    assert {message["plane"] for message in clear} == {"almucantar", "principal_plane"}
    for message in clear:
        InversionProcessor.message.model_validate(message)
        assert message["accepted"], message["flags"]
        assert message["wavelength_nm"] == [340, 380, 400, 500, 675, 870, 1020, 1627, 2200]
        truth = HAZE.optics(message["wavelength_nm"])
        np.testing.assert_allclose(message["ssa"], truth.ssa, atol=0.02)
        np.testing.assert_allclose(message["real_index"], HAZE.real_index, atol=0.02)
        assert message["fine_volume"] == pytest.approx(0.08, rel=0.08)
        assert message["sphere_fraction"] > 0.8
        if message["plane"] == "almucantar":
            assert (message["sides_difference"] < 0.02, message["pairs_dropped"]) == (True, 0)
    assert not cloudy["accepted"]
    assert "cloud" in cloudy["flags"]


async def test_real_dust_in_a_followed_folder_is_published_as_accepted(tmp_path, shared):
    folder, albedo = shared / "sky-real/as-prede", {"440": 0.048, "675": 0.13, "870": 0.28}
    pom = {"type": "prede-folder", "folder": str(folder), "ins_para": str(folder / "ins.para")}
    site = {"latitude": 41.389, "longitude": 2.112, "altitude_m": 125, "ozone_du": 320}
    tables = {
        "station": {"name": "barcelona", **site},
        "mqtt": {"port": free_port()},
        "web": {"enabled": False},
        "instruments": {"pom": {**pom, "settle_s": 0.1, "inversion": {"albedo": albedo}}},
    }
    configuration = build_configuration(tables, tmp_path)
    async with (
        running_station(configuration, Clock()),
        subscriber(configuration.settings.mqtt) as heard,
    ):
        await until(lambda: any(topic.endswith("/inversion") for topic, _ in heard))
    message = next(message for topic, message in heard if topic.endswith("/inversion"))
    assert message["accepted"], message["flags"]
    assert message["ssa"][1] == pytest.approx(0.99, abs=0.04)
    assert message["sphere_fraction"] < 0.4


async def test_a_station_proposes_its_own_v0_at_dusk(tmp_path):
    def haze(time_s):
        return HAZE.scaled(0.4 + (time_s - START_S) / 40_000)

    sky, afternoon_s = SimulatedSky(*TSUKUBA, aerosol=haze), MORNING_S + 4 * 3600
    instruments = {"pom": pom(("aureole", 1200), model="POM-01")}
    async with (
        simulated_station(tmp_path, instruments, start_s=afternoon_s, sky=sky) as running,
        running.at(afternoon_s + 5.5 * 3600),
    ):
        history = running.station.shared.archive.calibrations("pom", "v0")
        assert len(running.products("improved_langley")) == 5
    declared, proposed = ({c.calibration.source: c for c in history}[s] for s in SOURCES)
    v0 = dict(zip(*map(declared.calibration.data.get, ("wavelength_nm", "value")), strict=True))
    assert proposed.status == "proposed"
    assert proposed.calibration.data["wavelength_nm"] == [400, 500, 675, 870, 1020]
    expected = [v0[nm] for nm in proposed.calibration.data["wavelength_nm"]]
    np.testing.assert_allclose(proposed.calibration.data["value"], expected, rtol=0.01)
