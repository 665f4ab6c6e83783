"""EBAS, Prede, SKYRAD.PACK and the WOUDC."""

import json
import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from aureole.errors import InputError
from aureole.formats.ins_para import read_ins_para
from aureole.formats.prede.reader import parse_prede
from aureole.formats.text import read_text
from aureole.instrument import instrument_class, instrument_types
from aureole.simulation.bench import simulators
from aureole.store.log import LogEntry, LogKind, add_entry
from aureole.store.records import Product
from aureole.times import DAY_S, parse_time
from aureole_drivers.reading import Reading
from support.exports import EBAS, MORNING_S, POM, aod, empty_station, export, store_products
from support.store import store_readings

# ebas-io is under the AGPL, so it is only ever run as a program of its own.
_READ_EBAS = """
import json, logging, sys
from ebas.io.file.nasa_ames import EbasNasaAmes
logging.basicConfig(level=logging.WARNING)
for path in sys.argv[1:]:
    file = EbasNasaAmes()
    file.read(path)
    values = [[value and float(value) for value in each.values_] for each in file.variables]
    about = file.metadata
    print(json.dumps([values, about.instr_manufacturer, about.instr_model, about.comment]))
"""


def read_prede(path):
    file = parse_prede(read_text(path), path.name)
    assert not file.problems
    return file.readings


def exporting_to_ebas():
    """A table for each type of instrument that can, and for what changes its file's header."""
    known, tables = simulators(), {}
    for kind in instrument_types():
        cls = instrument_class(kind)
        if "ebas" in cls.archive_formats:
            table = tomllib.loads(cls.example.replace("{name}", "pom")) | {"type": kind}
            table |= known[kind].settings if kind in known else {}
            table.pop("profile", None)
            if "serial_number" in cls.settings_model.model_fields:
                table["serial_number"] = 1234
            tables[kind] = table, {}
    pom = tables["pom"][0]
    return tables | {
        "POM-01": (pom | {"model": "POM-01"}, {"manufacturer": 'Prede: "Tokyo"'}),
        "SP02": (POM, {"manufacturer": "Middleton Solar", "model": "SP02"}),
    }


def test_ebas_io_reads_the_hourly_statistics_of_every_type(database, tmp_path):
    rows = [
        aod(MORNING_S + 60, {500: 0.2, 870: 0.1}),
        aod(MORNING_S + 120, {500: 0.3, 870: None}),
        aod(MORNING_S + 3700, {500: 5.0, 870: 5.0}, accepted=False),
        aod(MORNING_S + 7300, {500: 0.4}),
    ]
    store_products(database, rows)
    paths = {}
    for name, (table, codes) in exporting_to_ebas().items():
        station, metadata = empty_station(database, pom=table), {"ebas": EBAS | codes}
        (paths[name],) = export(station, tmp_path / name, metadata, format="ebas").files
    distinct = {path.read_text(): path for path in paths.values()}
    command = [sys.executable, "-c", _READ_EBAS, *distinct.values()]
    read = subprocess.run(command, capture_output=True, text=True, check=False)
    assert read.returncode == 0, read.stderr
    assert all("No applicable" in warning for warning in read.stderr.splitlines())
    by_text = dict(zip(distinct, map(json.loads, read.stdout.splitlines()), strict=True))
    found = {name: by_text[path.read_text()] for name, path in paths.items()}
    assert {"cimel", "cimel-folder", "logger-photometer", "microtops", "psr"} < set(found)
    # The mean and the two percentiles, of each wavelength.
    green = [[0.25, None, 0.4], [0.2159, None, 0.4], [0.2841, None, 0.4]]
    assert all(values == green + [[0.1, None, None]] * 3 for values, *_ in found.values())
    assert found["pom"][1:] == ["PREDE", "POM-02", None]
    assert found["POM-01"][1:] == [None, None, 'Measured with Prede: "Tokyo" POM-01']
    assert found["SP02"][1:] == ["Middleton Solar", "SP02", None]
    path = paths["pom"]
    assert path.read_text().splitlines()[-3].split()[:2] == ["90.000000", "90.041667"]


def test_ebas_has_a_file_a_year_and_only_screened_data(database, tmp_path):
    station, new_year_s = empty_station(database), parse_time("2026-01-01")
    store_products(database, [aod(new_year_s + step_s, {500: 0.2}) for step_s in (-1, 0)])
    files = export(station, tmp_path, {"ebas": EBAS}, format="ebas").files
    assert [path.name.split(".")[1] for path in files] == ["20251231230000", "20260101000000"]
    with pytest.raises(InputError, match="cloud-screened"):
        export(station, tmp_path, {"ebas": EBAS}, format="ebas", level=1)


def test_a_real_prede_file_comes_back_byte_for_byte(database, shared, tmp_path):
    real = shared / "prede-real" / "akiruno"
    station = empty_station(database, pom=POM | {"ins_para": str(real / "ins.para")})
    store_readings(database, "pom", read_prede(real / "03053000.dat"))
    assert station.run("log", "note", "this stores the declared calibrations").status == 0
    assert station.run("export", "prede", tmp_path / "out").status == 0
    assert (tmp_path / "out/03053000.dat").read_bytes() == (real / "03053000.dat").read_bytes()
    assert read_ins_para(tmp_path / "out/ins.para") == read_ins_para(real / "ins.para")


def row(kind, after_s, signal=(2e-4, 1e-4), channels=(500, 870), **more):
    data = {"wavelength_nm": list(channels), "signal": list(signal)}
    angles = {"azimuth_deg": -9.004, "elevation_deg": 45.0}
    return Reading(kind, MORNING_S + after_s, data | angles | more)


def test_a_drivers_readings_lose_their_dark_and_read_back(database, tmp_path):
    scan = {"scan": "a", "plane": "principal_plane", "dark": [1e-9, 3e-9]}
    grid = [step / 10 for step in range(-10, 11)]
    disk = {"scan": "d", "wavelength_nm": 870, "y_deg": grid, "signal": [1e-6] * 21}
    readings = [
        row("sun", 0.4, infrared_detector_c=-20.5, housing_c=20.0, saturated=[True, False]),
        row("sun", 60, **scan),
        row("sky", 66, (5e-8, 2e-9), **scan),
        row("sun", 120, channels=(500, 675)),
        *(Reading("disk", MORNING_S + 200 + x, disk | {"x_deg": x}) for x in grid),
    ]
    store_readings(database, "pom", readings)
    output = export(empty_station(database), tmp_path, format="prede")
    files = {path.name: read_prede(path) for path in output.files if path.suffix != ".para"}
    assert sorted(files) == ["26040100.V02", "26040100.dat", "26040100.sun", "26040101.sun"]
    sun, sky, _ = files["26040100.dat"]
    assert (sun.time_s, sky.data["plane"]) == (MORNING_S + 60, "principal_plane")
    assert (sky.data["signal"], sky.data["azimuth_deg"]) == ([4.9e-8, -1e-9], -9.0)
    (alone,) = files["26040100.sun"]
    assert (alone.data["signal"], alone.data["infrared_detector_c"]) == ([0, 1e-4], -20.5)
    assert [line.data["x_deg"] for line in files["26040100.V02"][:-1]] == grid
    assert output.notes["rows whose dark current was taken off"] == 2


def test_a_scan_across_midnight_stays_whole_and_what_cannot_be_written_is_told(database, tmp_path):
    scan = {"scan": "a", "plane": "almucantar"}
    readings = [row("sun", 15 * 3600 - 2, **scan), row("sky", 15 * 3600 + 4, (1e-8, 1e-8), **scan)]
    readings += [row("sky", 0, scan="b", plane="almucantar"), row("sun", 9, azimuth_deg=None)]
    store_readings(database, "pom", readings)
    result = empty_station(database).run("export", "prede", tmp_path / "out")
    (path,) = tmp_path.glob("out/*.dat")
    assert [each.time_s for each in read_prede(path)[:2]] == [each.time_s for each in readings[:2]]
    assert "no direct-sun row: 1" in result.err
    assert "no motor angles: 1" in result.err


def test_par_and_vol_have_the_layout_of_real_ones(database, shared, tmp_path):
    real = shared / "prede-real" / "akiruno" / "03053000"
    radius_um = np.geomspace(0.05, 15, 43)
    data = {
        "accepted": True,
        "residual": 0.0548,
        "solar_zenith_deg": 81.39,
        "scattering_angle_deg": [3.0, 160.0],
        "wavelength_nm": [400.0, 500.0, 675.0, 870.0, 1020.0],
        "radius_um": radius_um.tolist(),
        "dv_dlnr": (0.01 * np.log(radius_um / 0.01)).tolist(),
    }
    values = {
        "aod": 0.3,
        "aod_fitted": 0.31,
        "ssa": 0.9,
        "real_index": 1.4,
        "imaginary_index": 0.01,
    }
    data |= {name: [value] * 5 for name, value in values.items()}
    time_s = parse_time("2003-05-29T20:20:02")
    bad = Product("inversion", 1.0, time_s + 600, data | {"accepted": False}, {})
    store_products(database, [Product("inversion", 1.0, time_s, data, {}), bad])
    station = empty_station(database, {"latitude": 35.752, "longitude": 139.323})
    par, vol = export(station, tmp_path, format="skyrad").files
    for path, count in ((par, 6), (vol, 21)):
        assert path.stem == real.name
        ours, theirs = (
            each.read_text().splitlines() for each in (path, real.with_suffix(path.suffix))
        )
        # The date, the place and the sun are those of the real scan.
        assert ours[0][5:50] == theirs[0][5:50]
        assert len(ours) == count
        for mine, its in zip(ours, theirs, strict=False):
            assert re.sub(r"\d", "0", mine.replace("*", " ").replace("E+", "E-")) == re.sub(
                r"\d", "0", its
            )
    assert par.read_text().splitlines()[2].split() == [
        *("0.5000", "0.3000", "0.3100", "0.9000", "1.4000", "-0.01000")
    ]
    radius_cm, volume = np.loadtxt(vol, skiprows=1).T
    real_cm = np.loadtxt(real.with_suffix(".vol"), skiprows=1, max_rows=20)[:, 0]
    assert radius_cm.tolist() == real_cm.tolist()
    inside = (radius_cm > 0.05e-4) & (radius_cm < 15e-4)
    np.testing.assert_allclose(volume, inside * 1e-6 * np.log(radius_cm / 1e-6), rtol=1e-3)


def test_one_day_for_the_woudc_keeps_the_rest_of_its_month(database, tmp_path):
    codes = {
        "agency": "X",
        "platform_id": "014",
        "platform_name": "T",
        "country": "JPN",
        "number": "1",
    }
    dobson = {"type": "dobson-folder", "folder": ".", "woudc": codes}
    station = empty_station(database, dobson=dobson)
    data = {"pair": "AD", "mode": "direct_sun", "mu": 1.5, "solar_zenith_deg": 48.0, "flags": []}
    days = [(0, 301.0, True), (1, 302.0, True), (1.01, 999.0, False), (30, 303.0, True)]
    made = {"calibrations": []}
    products = [
        Product("ozone", 1, MORNING_S + n * DAY_S, data | {"ozone_du": du, "accepted": good}, made)
        for n, du, good in days
    ]
    store_products(database, products, "dobson")
    result = station.run("export", "woudc", tmp_path / "out", "--day", "2026-04-02")
    assert result.status == 0, result.err
    (month,), (day,) = (list(tmp_path.glob(f"out/{n}/*")) for n in ("TotalOzone", "TotalOzoneObs"))
    assert re.findall(r"^2026-04-0\d,\d,\w+,(\d+)", month.read_text(), re.MULTILINE) == [
        "301",
        "302",
    ]
    assert "999" not in day.read_text()


@pytest.mark.parametrize("removed", ["064", None])
def test_each_dobson_goes_to_the_woudc_under_its_own_number(database, tmp_path, removed):
    codes = {"agency": "X", "platform_id": "014", "platform_name": "T", "country": "JPN"}
    dobson = {"type": "dobson-folder", "folder": ".", "woudc": codes | {"number": "083"}}
    station = empty_station(database, dobson=dobson)
    data = {"pair": "AD", "mode": "direct_sun", "mu": 1.5, "solar_zenith_deg": 48.0, "flags": []}
    data |= {"ozone_du": 300.0, "accepted": True}
    days = [Product("ozone", 1, MORNING_S + n * DAY_S, data, {"calibrations": []}) for n in (0, 2)]
    store_products(database, days, "dobson")
    swap = {"serial": "83", "removed": removed}
    with database.write() as connection:
        add_entry(connection, LogEntry(LogKind.SWAP, "dobson", MORNING_S + DAY_S, 0, "a", "", swap))
    result = station.run("export", "woudc", tmp_path / "out")
    if removed:
        assert sorted(path.name for path in tmp_path.glob("out/**/TotalOzoneObs/*")) == [
            "20260401.Dobson.Beck.064.X.csv",
            "20260403.Dobson.Beck.083.X.csv",
        ]
    else:
        assert "which Dobson served before 083" in result.err
