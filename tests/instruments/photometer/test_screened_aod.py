from dataclasses import replace

import numpy as np
import pytest

from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.jsontext import dumps
from aureole.processing.scratch import compute
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Aerosol, Cloud, SimulatedSky
from aureole.times import iso
from aureole_drivers.reading import Reading
from support.cli import aureole
from support.photometer import CALIBRATION, SETUP, TRUE_V0, sun_reading
from support.station import MORNING_S
from support.store import store_calibration, store_readings
from support.stored_station import stored_station

WATCHED = replace(SETUP, providers={"irradiance": "pyranometer"})
TIMES_S = MORNING_S + 60.0 * np.arange(40)


def cloudy_sky(depth):
    return SimulatedSky(*TSUKUBA, clouds=[Cloud(MORNING_S + 570, MORNING_S + 1230, depth)])


def light(sky):
    times_s = np.arange(MORNING_S, MORNING_S + 2400, 10).tolist()
    return [Reading("irradiance", t, {"ghi_w_m2": sky.global_irradiance_w_m2(t)}) for t in times_s]


def screened(sky, setup, times_s=TIMES_S):
    readings = [sun_reading(time_s, sky) for time_s in times_s.tolist()]
    processor = ScreenedAodProcessor(setup, PhotometerSettings())
    products = compute(processor, readings, [CALIBRATION], others={"pyranometer": light(sky)})
    return [product.data for product in products]


@pytest.mark.parametrize("depth", [0.15, 1, 20])
def test_the_sun_alone_shows_cloud(depth):
    rows = screened(cloudy_sky(depth), SETUP)
    assert [n for n, row in enumerate(rows) if not row["accepted"]] == list(range(9, 22))
    assert all("cloud_triplet" in row["flags"] for row in rows[9:22])
    assert np.isnan([[*row["aod"], row["angstrom"]] for row in rows[9:22]]).all()
    assert ("faint_sun" in rows[15]["flags"]) == (depth == 20)


@pytest.mark.parametrize(
    ("aerosol", "every", "kept"),
    [
        (Aerosol(3, 1.8), 1, True),
        (Aerosol(3, 1.8), 10, True),
        (Aerosol(2, 0.2), 1, True),
        (Aerosol(2, 0.2), 10, False),
    ],
)
def test_smoke_and_steady_dust_outweigh_a_dim_pyranometer(aerosol, every, kept):
    rows = screened(SimulatedSky(*TSUKUBA, aerosol=aerosol), WATCHED, TIMES_S[::every])
    flag = "thick_aerosol" if kept else "cloud_irradiance"
    assert all(row["accepted"] == kept and flag in row["flags"] for row in rows)


def test_batches_and_their_order_decide_nothing(database, archive):
    sky = cloudy_sky(0.1)
    store_calibration(database, "pom", CALIBRATION)
    store_readings(database, "pom", [sun_reading(t, sky) for t in TIMES_S.tolist()])
    store_readings(database, "pyranometer", light(sky))
    processor, readings = (
        ScreenedAodProcessor(WATCHED, PhotometerSettings()),
        archive.readings("pom", "sun"),
    )

    def made(*batches):
        outcomes = [processor.process(batch, archive) for batch in batches]
        return sorted(dumps(p.data) for outcome in outcomes for p in outcome.products)

    whole = made(readings)
    assert made(*([reading] for reading in readings)) == whole
    assert made(readings[::-2], readings[::2]) == whole
    assert max(map(processor.wait_s, readings)) <= 240


def test_a_frozen_pyranometer_has_no_say():
    sky, times_s = SimulatedSky(*TSUKUBA), np.arange(MORNING_S - 3600, MORNING_S + 3600, 60)
    frozen = [Reading("irradiance", t, {"ghi_w_m2": 200.0}) for t in times_s.tolist()]
    processor = ScreenedAodProcessor(WATCHED, PhotometerSettings())
    readings, others = [sun_reading(MORNING_S, sky)], {"pyranometer": frozen}
    (product,) = compute(processor, readings, [CALIBRATION], others=others)
    assert product.data["accepted"]
    assert "no_irradiance" in product.data["flags"]


def test_level_one_and_a_half_from_files(database, tmp_path):
    sky, sun, ghi = cloudy_sky(3), tmp_path / "sun.csv", tmp_path / "ghi.csv"
    rows = [[iso(t), *sun_reading(t, sky).data["signal"]] for t in TIMES_S.tolist()]
    sun.write_text("\n".join(",".join(map(str, row)) for row in [["time", *TRUE_V0], *rows]))
    ghi.write_text(
        "time,ghi\n" + "".join(f"{iso(r.time_s)},{r.data['ghi_w_m2']}\n" for r in light(sky))
    )
    station = stored_station(database, 0)
    alone, watched = (
        station.rows("aod", sun, "--screen"),
        station.rows("aod", sun, "--irradiance", ghi),
    )
    assert {"cloud_triplet", "no_irradiance"} <= set(alone[15]["flags"])
    assert {"cloud_triplet", "cloud_irradiance"} <= set(watched[15]["flags"])
    assert (watched[15]["aod"], watched[35]["accepted"]) == ([None] * 6, True)
    plot = tmp_path / "aod.png"
    assert station.run("aod", sun, "--screen", "--plot", plot).status == 0
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_close_channels_of_an_led_photometer(fault_files):
    file, config = (fault_files / f"close_channels.{ending}" for ending in ("csv", "toml"))
    rows = aureole("aod", file, "-c", config, "--instrument", "led", "--screen", "--json").rows
    assert [(row["accepted"], row["angstrom"]) for row in rows] == [(True, None)] * 6
    assert "no_angstrom" in rows[0]["flags"]
