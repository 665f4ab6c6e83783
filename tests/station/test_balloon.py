import asyncio

import numpy as np
import pytest

from aureole.formats.table import DEFAULT_OPTIONS
from aureole.instruments.balloon.flight_files import read_channels, read_flight
from aureole.instruments.balloon.occultation import OccultationProcessor, levels_of
from aureole.instruments.balloon.receiver import Telemetry, TelemetrySettings
from aureole.instruments.balloon.telemetry import LinkProcessor, TrackProcessor
from aureole.simulation import bench
from aureole.simulation.balloon import TELEMETRY
from aureole.simulation.limb import HEIGHT_KM, Stratosphere
from aureole_drivers.clock import Clock
from aureole_drivers.errors import NoReplyError
from aureole_drivers.simulator import Fault, SimulatorPort
from aureole_drivers.telemetry import ukhas
from aureole_drivers.telemetry.simulator import Radio, Transmitter
from support.flights import median_errors
from support.reference import BALLOON_SIMULATED
from support.station import MORNING_S, simulated_station, until


async def delivered(running):
    """Lets the last frames off the wire, and their minutes end."""
    with running.clock.hold():
        await asyncio.sleep(0.1)
    await running.clock.sleep(600)
    await running.settle()


async def test_a_reference_flight_with_over_a_fifth_of_its_frames_lost(tmp_path, monkeypatch):
    channels = read_channels(BALLOON_SIMULATED / "channels.csv", DEFAULT_OPTIONS)
    wavelengths_nm = [channel.wavelength_nm for channel in channels]
    rows, _ = read_flight(BALLOON_SIMULATED / "flight1.csv", wavelengths_nm, DEFAULT_OPTIONS)

    def build(settings, sky, clock, seed):
        values = [{"counter": n, "time": r.time_s, **r.data["fields"]} for n, r in enumerate(rows)]
        frames = [(v["time"], ukhas.encode("TEST", settings.field_map(), v)) for v in values]
        device = Transmitter(frames, clock)
        device.radio = Radio(loss=0.1, damage=0.1, noise=0.2)
        return bench.Simulated({"port": device})

    monkeypatch.setattr(bench, "simulators", lambda: {"occultation": bench.Simulator(build)})
    payload = {"type": "occultation", "track_interval_s": 600}
    payload["channels"] = [channel.model_dump(exclude_none=True) for channel in channels]
    # On a busy machine a pty hands its bytes over late, and overflows at this speed.
    start_s = rows[0].time_s - 60
    async with simulated_station(
        tmp_path, {"b": payload}, start_s=start_s, on_tcp=["b"]
    ) as running:
        await running.clock.sleep(rows[-1].time_s + 1 - running.clock.now())
        await delivered(running)
        fates, profile = running.device("b").fates, running.products("profile")[-1]
        minutes = {
            each["time"]: LinkProcessor.message(**each) for each in running.products("link")
        }.values()

    assert 0.7 < fates["whole"] / len(rows) < 0.8
    assert sum(minute.ok for minute in minutes) == fates["whole"]
    assert sum(minute.missed for minute in minutes) == pytest.approx(
        len(rows) - fates["whole"], abs=3
    )
    assert 0.7 < np.mean([minute.quality for minute in minutes if minute.ok > 5]) < 0.85
    ozone, aerosol = median_errors("flight1", list(levels_of(profile | {"provenance": 0})))
    print(f"ozone {ozone:.2%}, aerosol {aerosol:.2%}, whole {fates['whole']} of {len(rows)}")
    assert ozone < 0.03
    assert aerosol < 0.08


async def test_the_simulated_payloads_profile_is_refined_as_the_sun_sets(tmp_path):
    xdata = {"protocol": "imet", "xdata_type": 200, "xdata_fields": ["signal[4]"]}
    async with simulated_station(tmp_path, {"b": {"type": "occultation", **xdata}}) as running:
        async with running.at(MORNING_S + 68 * 60):
            early = OccultationProcessor.message(**running.products("profile")[-1])
        async with running.at(MORNING_S + 85 * 60):
            late = OccultationProcessor.message(**running.products("profile")[-1])
            heights_m = [
                TrackProcessor.message(**each).altitude_m for each in running.products("track")
            ]

    assert (late.time, late.event) == (early.time, "sunset")
    assert late.clock_offset_s == 0  # the iMet's 18 s were taken off beforehand
    assert late.version > early.version
    assert late.altitude_km[0] < 10 < 15 < early.altitude_km[0]
    true = np.interp(late.altitude_km, HEIGHT_KM, Stratosphere().ozone_cm3)
    assert np.median(np.abs(late.ozone_cm3 / true - 1)) < 0.03
    assert heights_m[0] < 22_000 < 27_900 < heights_m[-1]


async def test_a_receiver_that_is_unplugged_comes_back(tmp_path):
    async with simulated_station(tmp_path, {"b": {"type": "telemetry"}}, speed=2000) as running:
        await until(lambda: running.state("b") == ("observing", "receiving"))
        await running.bench.ports["b"].set_fault(Fault.UNPLUG)
        await until(lambda: running.state("b")[0] == "fault")
        await running.clock.sleep(200)
        await running.bench.ports["b"].set_fault(None)
        await until(lambda: any(each["missed"] >= 10 for each in running.products("link")))


@pytest.mark.parametrize(("sent", "expected"), [("nmea", "nmea"), ("ukhas", "imet")])
async def test_probe_over_tcp(sent, expected):
    class Hurried(Clock):
        async def sleep(self, seconds):
            await asyncio.sleep(0.01)

    sender = TelemetrySettings(port="/dev/radio", protocol=sent)
    async with SimulatorPort(
        TELEMETRY.build(sender, None, Hurried(), 0).devices["port"], tcp_port=0
    ) as port:
        timeout_s = 2 if sent == expected else 0.05
        settings = TelemetrySettings(port=port.port, protocol=expected, timeout_s=timeout_s)
        probe = Telemetry("b", settings).probe(lambda *_: None)
        if sent == expected:
            assert "altitude_m" in (await probe)[1]
        else:
            with pytest.raises(NoReplyError, match="no good imet frame"):
                await probe
