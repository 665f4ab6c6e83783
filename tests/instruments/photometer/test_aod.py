from dataclasses import replace

import numpy as np
import pytest

from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import (
    V0,
    interpolate,
    spectral_calibration,
)
from aureole.processing.scratch import compute
from aureole.store.records import CalibrationStatus
from aureole.times import DAY_S
from aureole_drivers.reading import Reading
from support.calibration import V0S, sky_with, sun_day
from support.photometer import CALIBRATION, SETUP, SITE, SKY, TRUE_V0, sun_reading
from support.station import MORNING_S
from support.store import store_calibration, store_readings

TRUTH = [SKY.aod(MORNING_S, nm) for nm in TRUE_V0]


def level1(reading, setup=SETUP, calibrations=(CALIBRATION,), **photometer):
    processor = AodProcessor(setup, PhotometerSettings(**photometer))
    (product,) = compute(processor, [reading], calibrations)
    return product


def test_fallbacks_are_flagged_and_named():
    product = level1(sun_reading())
    assert product.data["flags"] == ["gas_not_removed", "pressure_assumed", "ozone_assumed"]
    sources = (product.provenance["pressure"], product.provenance["ozone"])
    assert sources == ("standard_atmosphere", "global_mean")

    site = SITE.model_copy(update={"pressure_hpa": 1000.0, "ozone_du": 280.0})
    product = level1(sun_reading(pressure_hpa=5.0), replace(SETUP, site=site))
    assert product.data["flags"] == ["gas_not_removed", "pressure_assumed", "ozone_assumed"]
    assert (product.data["pressure_hpa"], product.provenance["pressure"]) == (1000, "setting")

    measured = level1(sun_reading(pressure_hpa=990.0, ozone_du=310.0))
    assert measured.data["flags"] == ["gas_not_removed"]  # nothing gives the water at 1020 nm
    assert measured.data["aod_uncertainty"][0] < product.data["aod_uncertainty"][0]


def test_the_barometer_counts_for_half_an_hour(database, archive):
    store_readings(database, "wxt", [Reading("weather", MORNING_S, {"pressure_hpa": 987.0})])
    store_readings(database, "pom", [sun_reading(MORNING_S + s) for s in (-5, 600, 2000)])
    processor = AodProcessor(replace(SETUP, providers={"pressure": "wxt"}), PhotometerSettings())
    products = processor.process(archive.readings("pom", "sun"), archive).products
    sources = [product.provenance["pressure"] for product in products]
    assert sources == ["standard_atmosphere", "wxt", "standard_atmosphere"]
    assert products[1].data["pressure_hpa"] == 987


def test_dark_and_temperature_are_corrected():
    signal = np.array(sun_reading().data["signal"])
    signal[2] *= 1 + 0.004 * (35 - 20)
    reading = sun_reading(signal=list(signal + 2e-6), dark=[2e-6] * 6, detector_c=35.0)
    channels = [{"wavelength_nm": 500, "temperature_coefficient_per_k": 0.004}]
    assert level1(reading, channels=channels).data["aod"] == pytest.approx(TRUTH, abs=0.001)
    assert "no_temperature" in level1(sun_reading(), channels=channels).data["flags"]


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"signal": [1e-5, 1e-5, 0.0, 1e-4, 1e-4, 1e-4]}, "no_signal"),
        ({"signal": [1e-5, 1e-5, None, 1e-4, 1e-4, 1e-4]}, "no_signal"),
        ({"saturated": [False, False, True, False, False, False]}, "saturated"),
        ({"wavelength_nm": [380, 400, 550, 675, 870, 1020]}, "no_calibration"),
        ({"wavelength_nm": [380, 400, 940, 675, 870, 1020]}, "gas_band"),
    ],
)
def test_a_missing_value_has_a_flag_and_spoils_no_other(change, flag):
    data = level1(sun_reading(**change)).data
    assert np.isnan(data["aod"]).tolist() == [False, False, True, False, False, False]
    assert flag in data["flags"]


def test_night_and_an_old_calibration_are_flagged():
    data = level1(sun_reading(MORNING_S + 400.5 * DAY_S)).data
    assert np.isnan(data["aod"]).all()
    assert {"sun_down", "old_calibration", "no_angstrom"} <= set(data["flags"])


def test_calibrations_are_interpolated_by_channel(database, archive):
    for time_s, values, status in [
        (0.0, {500: 1.0, 870: 5.0}, CalibrationStatus.ACCEPTED),
        (100.0, {500: 9.0}, CalibrationStatus.ACCEPTED),
        (100.0, {500.4: 2.0}, CalibrationStatus.ACCEPTED),  # a later version of the same day
        (50.0, {500: 7.0}, CalibrationStatus.PROPOSED),
    ]:
        store_calibration(database, "pom", spectral_calibration(V0, time_s, values, "t"), status)
    v0 = interpolate(archive.calibrations(), np.array([-9.0, 25.0, 500.0]), [500.0, 870.0])
    assert v0.value.tolist() == [[1.0, 5.0], [1.25, 5.0], [2.0, 5.0]]
    assert v0.ids == [(1,), (1, 3), (1, 3)]


def test_without_irradiance_level_one_and_a_half_says_so():
    processor = ScreenedAodProcessor(SETUP, PhotometerSettings())
    readings = [sun_reading(MORNING_S + 60 * minute) for minute in range(5)]
    readings.append(sun_reading(MORNING_S + 300, pointing_error_deg=0.4))
    *good, bad = (product.data for product in compute(processor, readings, [CALIBRATION]))
    assert all(data["accepted"] and "no_irradiance" in data["flags"] for data in good)
    assert good[0]["aod"] == pytest.approx(TRUTH, abs=0.001)
    assert not bad["accepted"]
    assert np.isnan(bad["aod"]).all()


@pytest.mark.parametrize("water_cm", [0.3, 4.0])
def test_the_readings_own_water_clears_every_channel(water_cm):
    sky = sky_with(0.3, water_cm=water_cm)
    readings = sun_day(sky, hours=(-5.2, 0), step_s=1800)
    calibration = spectral_calibration(V0, MORNING_S, V0S, "test")
    for product in compute(AodProcessor(SETUP, PhotometerSettings()), readings, [calibration]):
        truth = [np.nan if nm in (315, 940) else sky.aod(product.time_s, nm) for nm in V0S]
        np.testing.assert_allclose(product.data["aod"], truth, rtol=0, atol=0.005)
        assert product.data["water_cm"] == pytest.approx(water_cm, rel=0.05)
        assert product.data["flags"] == ["gas_band", "pressure_assumed", "ozone_assumed"]


def test_without_a_reading_of_water_only_a_setting_removes_any():
    reading = sun_reading(sky=sky_with(0.2, water_cm=3.0), pressure_hpa=1010.0, ozone_du=300.0)
    left, removed = level1(reading).data, level1(reading, water_cm=3.0).data
    assert (left["flags"], removed["flags"]) == (["gas_not_removed"], ["water_assumed"])
    assert left["aod"][-1] - TRUTH[-1] > 0.005
    assert removed["aod"] == pytest.approx(TRUTH, abs=0.001)
    assert "water_cm" not in removed


def test_a_filters_files_are_used_and_recorded(tmp_path):
    (tmp_path / "gas.csv").write_text("wavelength_nm,optical_depth\n600,0.05\n750,0.05\n")
    spectrum = {"file": tmp_path / "gas.csv", "gas": "mixed", "pressure_hpa": 1010}
    channel = {"wavelength_nm": 671, "nominal_nm": 675, "spectra": [spectrum]}
    product = level1(sun_reading(), channels=[channel])
    assert product.data["wavelength_nm"][3] == 671
    assert product.data["aod"][3] == pytest.approx(TRUTH[3] - 0.05, abs=0.003)
    assert len(product.provenance["channels"][0]["digest"]) == 16
