"""Instruments that stand on a ship's deck, and point by its heading, pitch and roll."""

import math
from dataclasses import replace

import numpy as np
import pytest

from aureole.acquisition.deck import Deck
from aureole.simulation.ship import ShipSky, Voyage
from aureole.times import parse_time
from aureole_drivers.clock import SimulatedClock
from aureole_drivers.nmea.attitude import AttitudeReport
from aureole_drivers.pointing import LEVEL, Attitude
from support.station import MORNING_S, SUN_ONLY, simulated_station

VOYAGE = Voyage(35.0, 140.0, MORNING_S, knots=10, course_deg=135)
HEELED = Attitude(heading_deg=135, pitch_deg=2, roll_deg=-7)


async def test_a_heel_is_taken_up_a_swell_is_flagged_and_a_lost_heading_parks(tmp_path):
    def deck(time_s):
        swell_deg = 0.6 * math.sin(time_s) * (time_s > MORNING_S + 50)
        return replace(HEELED, roll_deg=HEELED.roll_deg + swell_deg)

    sky = ShipSky(VOYAGE, deck)
    instruments = {"gps": {"type": "position"}, "pom": SUN_ONLY | {"model": "POM-01"}}
    async with simulated_station(tmp_path, instruments, start_s=MORNING_S - 1, sky=sky) as run:
        async with run.at(MORNING_S + 100):
            run.device("gps").attitude = None
        async with run.at(MORNING_S + 800):
            calm, *_, rough = run.products("aod")
            screened = run.products("aod", 1.5)[-1]
            assert run.state("pom") == ("parked", "no heading")
            assert run.device("pom").parked
            assert [alert["code"] for alert in run.alerts()] == ["no_heading"]

    green = calm["aod"][calm["wavelength_nm"].index(500)]
    assert green == pytest.approx(sky.aod(parse_time(calm["time"]), 500), abs=0.005)
    assert not {"attitude_unknown", "platform_unsteady"} & set(calm["flags"])
    assert "platform_unsteady" in rough["flags"]
    assert ("platform_unsteady" in screened["flags"], screened["accepted"]) == (True, False)


async def test_a_dobsons_set_is_unsteady_if_any_of_its_readings_was(tmp_path):
    def deck(time_s):
        return replace(HEELED, roll_deg=0.6 * math.sin(time_s) * (time_s < MORNING_S + 45))

    schedule = [{"sequence": "direct_sun", "interval_s": 120}]
    instruments = {"gps": {"type": "position"}, "dobson": {"type": "dobson", "schedule": schedule}}
    sky = ShipSky(VOYAGE, deck)
    async with simulated_station(tmp_path, instruments, sky=sky) as run, run.at(MORNING_S + 240):
        rough, calm = (each for each in run.products("ozone") if each["pair"] == "AD")
    assert "platform_unsteady" in rough["flags"]
    assert "platform_unsteady" not in calm["flags"]


@pytest.mark.parametrize(
    ("mounting", "report", "followed", "used", "unknown"),
    [
        ("deck", (135, 2, -7), True, HEELED, False),
        ("deck", (135,), True, Attitude(135), True),
        ("deck", (135, 2, -7), False, HEELED, True),
        ("gimbal", (135, 2, -7), True, Attitude(135), False),
        ("stabilised", (135, 2, -7), False, LEVEL, False),
        (None, (135, 2, -7), True, LEVEL, True),
    ],
)
def test_what_each_mounting_takes_and_flags(mounting, report, followed, used, unknown):
    deck = Deck(SimulatedClock(MORNING_S))
    deck.mounting = mounting
    deck.hear(AttitudeReport(*report))
    assert deck.attitude(MORNING_S) == used
    assert deck.stamp(MORNING_S, followed=followed).get("attitude_unknown", False) == unknown


async def test_a_row_gets_the_attitude_of_its_middle_and_north_is_no_jump():
    deck = Deck(clock := SimulatedClock(MORNING_S))
    deck.mounting = "gimbal"
    for heading_deg in np.linspace(-0.15, 0.15, 7) % 360:
        deck.hear(AttitudeReport(heading_deg))
        await clock.sleep(1)
    assert deck.stamp(MORNING_S + 4, followed=True) == {"deck_heading_deg": pytest.approx(0.05)}
