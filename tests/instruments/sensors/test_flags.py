"""The flags of the cloud screen's minutes and of the weather's."""

import pytest

from aureole.instruments.sensors.cloud import CloudProcessor
from aureole.instruments.sensors.weather import WeatherProcessor
from aureole.processing.scratch import compute
from aureole_drivers.reading import Reading
from support.cli import aureole
from support.photometer import SETUP
from support.station import MORNING_S


@pytest.mark.parametrize(
    ("start_s", "ghi_w_m2", "flags", "clear"),
    [
        (MORNING_S, [700, 700, 700], [], True),
        (MORNING_S, [200, 200, 200], ["dim"], False),
        (MORNING_S, [500, 700, 500], ["unsteady"], False),
        (MORNING_S, [700], ["no_neighbour"], True),
        (MORNING_S, [700] * 21, ["frozen"], False),
        (MORNING_S + 12 * 3600, [0, 0, 0], ["sun_down"], False),
    ],
)
def test_a_minutes_flags_give_the_reason_for_its_verdict(start_s, ghi_w_m2, flags, clear):
    readings = [
        Reading("irradiance", start_s + 60 * minute, {"ghi_w_m2": value})
        for minute, value in enumerate(ghi_w_m2)
    ]
    middle = list(compute(CloudProcessor(SETUP), readings))[len(readings) // 2].data
    assert (middle["flags"], middle["clear"]) == (flags, clear)


def test_a_minute_without_one_of_its_sensors_is_flagged():
    whole = {"pressure_hpa": 990, "temperature_c": 5, "humidity_percent": 60}
    whole |= {"rain_mm_per_h": 0, "raining": False}
    readings = [
        Reading("weather", MORNING_S, whole),
        Reading("weather", MORNING_S + 60, whole | {"humidity_percent": None}),
    ]
    good, bad = (product.data for product in compute(WeatherProcessor(SETUP), readings))
    assert (good["flags"], bad["flags"]) == ([], ["sensor_invalid"])
    assert (bad["pressure_hpa"], bad["humidity_percent"]) == (990, None)


def test_smooth_overcast_under_a_low_sun_at_lyngby(fault_files):
    site = "--latitude", 55.79064, "--longitude", 12.52505, "--altitude", 50
    rows = aureole("screen", fault_files / "overcast_low_sun.csv", *site, "--json").rows
    assert [row["clear"] for row in rows] == [False] * 50


def test_a_pyranometer_stuck_for_a_day_and_a_night_is_never_clear(tmp_path):
    lines = (f"2024-04-01T{m // 60:02}:{m % 60:02}:30Z,650.0\n" for m in range(1440))
    (tmp_path / "ghi.csv").write_text("time,ghi\n" + "".join(lines))
    site = "--latitude", 46.8, "--longitude", 6.9
    rows = aureole("screen", tmp_path / "ghi.csv", *site, "--json").rows
    assert {(*row["flags"], row["clear"]) for row in rows} == {
        ("frozen", False),
        ("sun_down", False),
    }


@pytest.mark.parametrize("step_s", [20, 900])
def test_a_minute_screened_as_it_comes_gets_the_verdict_of_the_whole_day(monkeypatch, step_s):
    """Under a dim sky, only the hour before shows that a value is frozen."""
    readings = [
        Reading("irradiance", MORNING_S + at, {"ghi_w_m2": 100 + (at < 1800) * at % 7})
        for at in range(0, 6000, step_s)
    ]

    def verdicts():
        return [each.data["flags"] for each in compute(CloudProcessor(SETUP), readings)]

    whole = verdicts()
    assert {flag for flags in whole for flag in flags} >= {"dim", "frozen"}
    monkeypatch.setattr(CloudProcessor, "batch", max(60 // step_s, 1))
    assert verdicts() == whole
