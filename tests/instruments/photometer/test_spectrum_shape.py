"""The AOD at 550 nm and its fine and coarse parts, in the product and from files."""

import csv

import numpy as np
import pytest
import xarray

from aureole.instruments.photometer.products import ShapeFields
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.scratch import compute
from aureole.science.fine_coarse import fine_and_coarse
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Aerosol, Cloud, SimulatedSky
from aureole_drivers.reading import Reading
from support.cli import aureole
from support.photometer import CALIBRATION, SETUP, sun_reading
from support.station import MORNING_S
from support.stored_station import stored_station

NM, AOD = [440.2, 499.6, 674.2, 869.9], [0.339462, 0.285344, 0.175182, 0.115889]
FINE = fine_and_coarse(NM, AOD).fine_aod[0]
VALUES = ",".join(map(str, AOD))
NOMINAL = (440, 500, 675, 870)


def screened(*readings):
    processor = ScreenedAodProcessor(SETUP, PhotometerSettings())
    return [product.data for product in compute(processor, readings, [CALIBRATION])]


def split(tmp_path, text, *options):
    (tmp_path / "aod.csv").write_text(text)
    return aureole("fine-coarse", tmp_path / "aod.csv", *options)


@pytest.mark.parametrize(("angstrom", "fraction"), [(1.9, 0.85), (0.1, 0.1)])
def test_the_product_tells_smoke_from_dust_and_withholds_it_under_cloud(angstrom, fraction):
    cloud = Cloud(MORNING_S + 400, MORNING_S + 900, 2)
    sky = SimulatedSky(*TSUKUBA, aerosol=Aerosol(0.6, angstrom), clouds=[cloud])
    kept, rejected = screened(*(sun_reading(MORNING_S + s, sky) for s in (0, 600)))
    assert kept["aod_at_550"] == pytest.approx(sky.aod(MORNING_S, 550.0), abs=0.003)
    assert 0 < kept["aod_at_550_uncertainty"] < 0.02
    assert kept["fine_fraction"] == pytest.approx(fraction, abs=0.15)
    total = kept["fine_aod"] + kept["coarse_aod"]
    assert total == pytest.approx(sky.aod(MORNING_S, 500.0), abs=0.005)
    assert not rejected["accepted"]
    assert np.isnan([rejected[name] for name in ShapeFields.__annotations__]).all()


@pytest.mark.parametrize(
    ("wavelength_nm", "flags"),
    [([500, 870], {"no_fine_coarse"}), ([870], {"no_fine_coarse", "no_aod_at_550"})],
)
def test_too_few_channels_are_flagged_and_reject_nothing(wavelength_nm, flags):
    whole = sun_reading(MORNING_S, SimulatedSky(*TSUKUBA)).data
    signal = [whole["signal"][whole["wavelength_nm"].index(nm)] for nm in wavelength_nm]
    (row,) = screened(Reading("sun", MORNING_S, {"wavelength_nm": wavelength_nm, "signal": signal}))
    assert row["accepted"]
    assert {"no_fine_coarse", "no_aod_at_550"} & set(row["flags"]) == flags
    assert np.isnan(row["fine_aod"])
    assert np.isnan(row["aod_at_550"]) == ("no_aod_at_550" in flags)


@pytest.mark.parametrize("heading", ["{}", "{} nm", "aod_{}", "AOT{}nm"])
def test_a_table_is_split_row_by_row(tmp_path, heading):
    header = ",".join(heading.format(nm) for nm in NM)
    text = f"time,{header}\n2024-04-01T10:00Z,{VALUES}\n2024-04-01T10:05Z,0.3,-999,0.2,0.1\n"
    whole, short = split(tmp_path, text, "--json").rows
    assert (whole["time"], whole["flags"]) == ("2024-04-01T10:00:00Z", [])
    assert whole["fine_aod"] == pytest.approx(FINE, abs=1e-5)
    assert (short["fine_aod"], short["flags"]) == (None, ["no_fine_coarse"])


@pytest.mark.parametrize(
    ("date", "heading"),
    [
        ("Date(dd:mm:yyyy),Time(hh:mm:ss)", "AOD_{}nm"),
        ("Date_(dd:mm:yyyy),Time_(hh:mm:ss)", "{}nm_Input_AOD"),
    ],
)
def test_aeronets_exact_wavelengths_are_used_and_missed_aloud(tmp_path, date, heading):
    header = ",".join([date, *map(heading.format, NOMINAL)])
    exact = "".join(f",Exact_Wavelengths_of_AOD(um)_{nm}nm" for nm in NOMINAL)
    row, um = f"01:04:2024,10:00:00,{VALUES}", "".join(f",{nm / 1000}" for nm in NM)
    result = split(tmp_path, f"{header}{exact}\n{row}{um}\n", "--json")
    assert (result.rows[0]["fine_aod"], result.err) == (pytest.approx(FINE, abs=1e-5), "")
    result = split(tmp_path, f"{header}\n{row}\n", "--json")
    assert 1e-5 < abs(result.rows[0]["fine_aod"] - FINE) < 0.005
    assert "nominal" in result.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,ghi\n2024-04-01T10:00Z,1\n", "two columns headed by nm"),
        ("time,aod_440,AOT440\n2024-04-01T10:00Z,1,1\n", "one wavelength"),
        ("time,440,870\n2024-04-01T10:00Z,0.2,0.1\n", "four positive AODs"),
        ("time,440,870\n2024-04-01T10:00Z,20000,0.1\n", "20000 is not from"),
    ],
)
def test_a_file_that_cannot_be_split_says_why(tmp_path, text, cause):
    assert cause in split(tmp_path, text).err


def test_aeronets_own_answers_as_a_table_and_a_plot(shared, tmp_path):
    path = shared / "fine-coarse/aeronet_santa_cruz_lunar_20191204.csv"
    theirs = [float(row["tau_f"]) for row in csv.DictReader(path.read_text().splitlines())]
    rows = aureole("fine-coarse", path, "--json").rows
    assert [row["fine_aod"] for row in rows] == pytest.approx(theirs, abs=1e-5)
    assert "0.0147 +- 0.0052" in aureole("fine-coarse", path, "--plot", tmp_path / "a.png").out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_exports_hold_them_and_an_exported_table_is_split_alike(database, tmp_path):
    station, table, cube = stored_station(database, 2), tmp_path / "a.csv", tmp_path / "a.nc"
    station.run("reprocess")
    for kind, path in (("csv", table), ("netcdf", cube)):
        assert station.run("export", kind, path, "--product", "aod").status == 0
    exported = next(csv.DictReader(table.read_text().splitlines()))
    again = aureole("fine-coarse", table, "--json").rows[0]
    for name in ("aod_at_550", "fine_aod", "coarse_aod_uncertainty"):
        assert float(exported[name]) == pytest.approx(again[name], abs=1e-4)
    with xarray.open_dataset(cube) as dataset:
        assert dataset.fine_aod.values[0] == pytest.approx(again["fine_aod"], abs=1e-4)
        assert dataset.fine_aod.attrs["ancillary_variables"] == "fine_aod_uncertainty"
        assert dataset.aod_at_550.attrs["units"] == "1"
