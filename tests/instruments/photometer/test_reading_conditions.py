"""What a reading says of its own conditions changes its AOD, its flags and its verdict."""

from dataclasses import replace

import numpy as np
import pytest

from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.langley import LangleyProcessor
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import V0, spectral_calibration
from aureole.processing.scratch import compute
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Aerosol, SimulatedSky
from support.calibration import NOON_S, V0S, sun_day
from support.cli import aureole
from support.photometer import CALIBRATION, SETUP, TRUE_V0, sun_reading
from support.station import MORNING_S


def made(readings, processor=AodProcessor, calibration=CALIBRATION, **settings):
    chosen = processor(SETUP, PhotometerSettings(**settings))
    return [product.data for product in compute(chosen, readings, [calibration])]


def scaled(reading, gain):
    signal = np.multiply(reading.data["signal"], gain).tolist()
    return replace(reading, data=reading.data | {"signal": signal})


def test_each_channel_is_corrected_by_its_own_detectors_temperature():
    v0 = {nm: V0S[nm] for nm in (1020.0, 1627.0)}
    (plain,) = sun_day(hours=(0, 0.01), v0=v0)
    warm = scaled(plain, [1 + 0.004 * (35 - 20), 1 + 0.004 * (-10 - 20)])
    warm.data.update(detector_c=35.0, infrared_detector_c=-10.0)
    silicon_alone = replace(plain, data=plain.data | {"detector_c": 20.0})
    expected, corrected, unknown = made(
        [plain, warm, silicon_alone],
        calibration=spectral_calibration(V0, MORNING_S, v0, "test"),
        channels=[{"wavelength_nm": nm, "temperature_coefficient_per_k": 0.004} for nm in v0],
    )
    assert corrected["aod"] == pytest.approx(expected["aod"], abs=2e-5)
    assert "no_temperature" not in corrected["flags"]
    assert "no_temperature" in unknown["flags"]


def test_a_readings_own_altitude_comes_before_the_sites():
    at_the_site, aloft = made([sun_reading(), sun_reading(altitude_m=3000.0)])
    # The US 1976 atmosphere has 701 hPa at 3 km, and air's depth at 500 nm is 0.1433 an atmosphere.
    assert aloft["pressure_hpa"] == pytest.approx(701, abs=0.5)
    less_air = 0.1433 * (at_the_site["pressure_hpa"] - 701) / 1013.25
    assert aloft["aod"][2] - at_the_site["aod"][2] == pytest.approx(less_air, abs=0.0005)


def test_level_one_and_a_half_refuses_a_sun_beyond_air_mass_7():
    dawn = [sun_reading(NOON_S - 5.7 * 3600 + 60 * minute) for minute in range(20)]
    rows = made(dawn, ScreenedAodProcessor)
    low = [row["air_mass"] > 7 for row in made(dawn)]
    assert 3 < sum(low) < len(low) - 3
    assert ["low_sun" in row["flags"] for row in rows] == low
    assert [not row["accepted"] for row in rows] == low
    assert np.isnan(rows[0]["aod"]).all()


@pytest.mark.parametrize(
    ("flag", "harmless", "harmful"),
    [
        ("pointing", sun_reading(pointing_error_deg=0.2), sun_reading(pointing_error_deg=0.3)),
        ("negative_aod", sun_reading(), scaled(sun_reading(), 1.3)),
        ("utc_assumed", sun_reading(), sun_reading(utc_assumed=True)),
        ("position_stale", sun_reading(), sun_reading(position_stale=True)),
    ],
)
def test_level_one_keeps_a_doubtful_value_and_flags_it(flag, harmless, harmful):
    good, doubtful = made([harmless, harmful])
    following = {"no_angstrom", "no_fine_coarse", "impossible_aod"}
    assert set(doubtful["flags"]) - set(good["flags"]) - following == {flag}
    assert np.isfinite(doubtful["aod"]).all()


def test_a_water_channel_without_its_v0_is_flagged():
    readings = sun_day(hours=(0, 0.01), v0={nm: V0S[nm] for nm in (870.0, 940.0)})
    for known, flagged in (((870.0, 940.0), False), ((870.0,), True)):
        calibration = spectral_calibration(V0, MORNING_S, {nm: V0S[nm] for nm in known}, "test")
        (row,) = made(readings, calibration=calibration)
        assert ("no_water" in row["flags"], np.isnan(row["water_cm"])) == (flagged, flagged)


def test_sparse_readings_are_judged_by_their_rate_of_change():
    readings = [sun_reading(MORNING_S + 600 * step) for step in range(3)]
    readings[1] = scaled(readings[1], 0.7)
    rows = made(readings, ScreenedAodProcessor)
    assert all("no_triplet" in row["flags"] for row in rows)
    assert ["cloud_rate_of_change" in row["flags"] for row in rows] == [False, True, False]
    assert [row["accepted"] for row in rows] == [True, False, True]


def test_a_spectrum_steeper_than_any_aerosols_is_refused():
    steeper = np.exp(-0.5 * (np.array([*TRUE_V0]) / 500) ** -6)
    sky = SimulatedSky(*TSUKUBA, aerosol=Aerosol(0.02, 1.3), water_cm=0)
    (row,) = made([scaled(sun_reading(sky=sky), steeper)], ScreenedAodProcessor)
    assert "angstrom_range" in row["flags"]
    assert not row["accepted"]


def langley_flags(readings):
    rows = made(readings, LangleyProcessor)
    return [
        (row["accepted"], set(row["flags"]) - {"pressure_assumed", "ozone_assumed"}) for row in rows
    ]


def test_a_langley_of_water_needs_a_channel_that_gives_the_aerosol():
    morning = sun_day(hours=(-6, 0), step_s=300, v0={500.0: 1.0, 940.0: 1.0})
    assert langley_flags(morning) == [(True, set()), (False, {"no_aerosol"})]


def test_a_langley_is_not_tried_in_an_absorbing_band():
    morning = sun_day(hours=(-6, 0), step_s=300, v0={315.0: 1.0, 500.0: 1.0})
    assert langley_flags(morning) == [(False, {"gas_band"}), (True, set())]


def test_a_langley_of_a_mostly_cloudy_morning_is_refused():
    rng = np.random.default_rng(0)

    def gain(hours):
        return 1.0 if round(hours * 60) % 5 == 0 else rng.uniform(0.4, 0.9)

    morning = sun_day(hours=(-6, 0), step_s=60, v0={500.0: 1.0}, gain=gain)
    assert langley_flags(morning) == [(False, {"cloud"})]


def test_a_langley_whose_signal_wanders_is_too_uncertain():
    def gain(hours):
        return 1 + 0.007 * np.sin(8 * hours)

    morning = sun_day(hours=(-6, 0), v0={500.0: 1.0}, gain=gain)
    assert langley_flags(morning) == [(False, {"uncertain"})]


def test_a_microtops_whose_signal_shook_is_flagged(tmp_path):
    (tmp_path / "m.txt").write_text(
        "REC#0002\nFIELDS:\n"
        "SN,DATE,TIME,LATITUDE,LONGITUDE,ALTITUDE,PRESSURE,SZA,AM,SDCORR,SIG500,STD500,AOT500\n"
        "20002,04/01/2026, 0:05:00,36.056,140.125,25,1013,47.90,1.490,0.998,659.40,0.015,0.200\n"
        "20002,04/01/2026, 0:06:00,36.056,140.125,25,1013,47.70,1.484,0.998,659.40,0.025,0.200\n"
        "END.\n"
    )
    rows = aureole("microtops", tmp_path / "m.txt", "--json").rows
    assert ["unsteady_signal" in row["flags"] for row in rows] == [False, True]
