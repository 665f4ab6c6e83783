"""Files on which release 0.1.0 went wrong, each with its right answer."""

import shutil

import pytest

from aureole.instruments.dobson.files import parse_dobson, read_dobson
from aureole.instruments.photometer.microtops.files import parse_microtops
from aureole.instruments.photometer.spectra import read_spectrum
from aureole.times import iso
from support.cli import aureole
from support.files import parsed

TSUKUBA = "--latitude", 36.056, "--longitude", 140.125, "--timezone", "UTC"
PAYERNE = "--latitude", 46.815, "--longitude", 6.944, "--altitude", 491
IZANA = "--latitude", 28.309, "--longitude", -16.499, "--altitude", 2373, "--pressure", 770


@pytest.mark.parametrize(
    ("name", "site", "times", "aod", "warning"),
    [
        ("date_hour.csv", TSUKUBA, ["02:30", "06:30"], [0.1323, 0.1175], None),
        ("mbar.csv", TSUKUBA, ["02:30"], [0.1793], None),
        ("mixed_decimal.csv", (), ["02:30", "04:31", "06:30"], [0.1465], None),
        ("one_lost_fix.csv", (), ["02:30", "02:32"], [0.1323], ":3: this row has no position"),
    ],
)
def test_direct_sun_tables(fault_files, name, site, times, aod, warning):
    calibration = "--ins-para", fault_files / "ins.para"
    result = aureole("aod", fault_files / name, *calibration, *site, "--json")
    assert [row["time"][11:16] for row in result.rows] == times
    assert [row["aod"][0] for row in result.rows[: len(aod)]] == pytest.approx(aod, abs=1e-4)
    assert warning in result.err if warning else "warning" not in result.err


def test_a_clock_that_is_headed_by_its_zone(fault_files):
    site = "--latitude", 39.91, "--longitude", -105.23, "--timezone=-07:00"
    rows = aureole("screen", fault_files / "date_clock_ghi.csv", *site, "--json").rows
    assert (len(rows), rows[0]["time"]) == (6, "2018-10-14T18:00:30Z")


def test_fill_values_give_no_verdict_and_are_reported(fault_files):
    over = aureole("screen", fault_files / "over_7999.csv", *PAYERNE, "--json")
    assert not any(row["clear"] or row["ghi_w_m2"] > 1000 for row in over.rows)
    assert ":9: column ghi: 7999 is a fill value" in over.err
    missing = aureole("screen", fault_files / "missing_9999.csv", *PAYERNE, "--json")
    assert [row["clear"] for row in missing.rows] == [True] * 24
    assert ":9: column ghi: -9999.9 is a fill value" in missing.err


@pytest.mark.parametrize(
    ("name", "column"),
    [("toa5_kw.dat", ()), ("toa5_ghi.dat", ()), ("toa5.dat", ("--column", "ghi=SR01Up_Avg"))],
)
def test_toa5(fault_files, name, column):
    result = aureole("screen", fault_files / name, *PAYERNE, "--timezone", "UTC", *column, "--json")
    assert [row["ghi_w_m2"] for row in result.rows[:3]] == [922, 923, 926]
    assert "warning" not in result.err


def test_columns_from_a_configuration_and_daylight_at_night(tmp_path):
    (tmp_path / "t.csv").write_text(
        "time,Up,Down\n2024-04-13 12:00,900,90\n2024-04-13 12:01,901,90"
    )
    (tmp_path / "s.toml").write_text(
        '[station]\nname = "a"\nlatitude = 36\nlongitude = 140\n[instruments.sky]\n'
        'type = "pyranometer"\nmodel = "hukseflux"\nport = "/dev/x"\ntimezone = "+09:00"\n'
        'columns = { ghi = "Up" }'
    )
    command = "screen", tmp_path / "t.csv", "-c", tmp_path / "s.toml", "--json"
    result = aureole(*command)
    assert ([row["ghi_w_m2"] for row in result.rows], result.err) == ([900, 901], "")
    assert aureole(*command, "--column", "ghi=Down").rows[0]["ghi_w_m2"] == 90
    assert "the sun is down in 100%" in aureole(*command, "--timezone", "UTC").err
    assert "the sun is down" in aureole("import", *command[1:4], "--timezone", "UTC").err
    assert "a longitude of 105 would fit" in aureole(*command, "--longitude", -105).err


def test_a_sun_table_with_a_lost_fix_and_one_at_night(tmp_path):
    rows = ["02:30Z,36,140", "02:31Z,0,0", "02:32Z,36,"]
    text = "time,lat,lon,500\n" + "".join(f"2024-04-13T{row},2e-4\n" for row in rows)
    (tmp_path / "t.csv").write_text(text)
    (tmp_path / "s.toml").write_text(
        '[station]\nname = "a"\nlatitude = 36\nlongitude = 140\n[instruments.p]\ntype = "pom"\n'
        'port = "/dev/x"\ncalibrations = [{date = 2024-04-01, v0 = {500 = 3e-4}}]'
    )
    command = "aod", tmp_path / "t.csv", "-c", tmp_path / "s.toml", "--json"
    result = aureole(*command)
    assert (len(result.rows), result.err.count("this row has no position")) == (3, 2)
    assert "the sun is down" in aureole(*command, "--longitude", -20).err


def test_compare_names_daily_averages_and_a_distant_site(fault_files):
    daily = aureole("compare", fault_files / "daily.lev20", fault_files / "sp_each_results.json")
    assert (daily.status, "AERONET's daily averages" in daily.err) == (2, True)
    files = fault_files / "other_site_itajuba.lev20", fault_files / "sp_each_results2.json"
    assert "site is about 161 km away" in aureole("compare", *files).err


def test_a_microtops_gives_the_aot_of_each_row(shared, fault_files):
    for path in (shared / "microtops/patras_excerpt.csv", fault_files / "patras_moved.csv"):
        rows = aureole("microtops", path, "--json").rows
        assert (len(rows), rows[0]["instrument_aot"][0]) == (3, 0.142)
        for row in rows:
            assert row["recomputed_aot"] == pytest.approx(row["instrument_aot"], abs=0.001)
            assert None not in row["aod"][:4]


def test_a_microtops_constants_count_its_own_channels():
    (reading,) = parsed(
        parse_microtops,
        "DATE,TIME,LATITUDE,LONGITUDE,PRESSURE,AM,SDCORR,SIG340,SIG440,SIG500,SIG870,SIG936,"
        "LNV01,LNV02,LNV03,LNV04,LNV05,SIG675\n04/01/2026,0:05:00,36,140,1013,1.5,1,,2,3,5,6,1,2,3,4,5,4",
        "m",
    ).readings
    assert reading.data["wavelength_nm"] == [440, 500, 675, 870, 936]
    assert (reading.data["signal"], reading.data["ln_v0"]) == ([2, 3, 4, 5, 6], [1, 2, 3, 4, 5])


def test_a_filter_curve_that_is_padded_with_fill_values(tmp_path):
    (tmp_path / "f.csv").write_text("Wavelength,T (%)\n930,0\n940,1\n-9999,-9999\n")
    assert read_spectrum(tmp_path / "f.csv", "transmittance")[0].tolist() == [930, 940]


def test_a_real_filter_curve(shared):
    curve = shared / "langley-real-air/mfrsr_filter6.csv"
    (row,) = aureole("bands", 939.4, "--curve", curve, "--json").rows
    assert (row["k"], row["alpha"]) == pytest.approx((0.544, 0.596), abs=0.001)


def test_dobson_rows_with_their_own_date(fault_files):
    rows = aureole("dobson", fault_files / "iso-times.064", *IZANA, "--json").rows
    assert {row["pair"]: row["time"] for row in rows}["C"] == "2012-09-26T10:00:00Z"


def test_dobson_rows_with_doubled_tabs_and_a_dial_past_300():
    cells = ["1", "1", "70", "50", "1", "1", "1", "45", "29", "1", "1", "1", "301", "242", *"1" * 7]
    for text, name in (
        ("10:00:00\t\t" + "\t\t".join(cells), "2016-09-14.txt"),
        ("20160914T100000Z," + ",".join(cells), "renamed"),
    ):
        (reading,) = parsed(parse_dobson, text, name).readings
        assert (reading.data["n"], reading.data["r"]) == ([50, 29, 242], [70, 45, None])
        assert iso(reading.data["time_s"][0]) == "2016-09-14T10:00:00Z"


@pytest.mark.parametrize(
    ("name", "sets", "n"),
    [
        ("2016-09-14_IUPC.txt", 42, [129.1, 74.9, 233.8]),
        ("Dobson25816.074", 40, [122.7, 71.9, 223.3]),
        ("Dobson26516LPSE.074", 40, [133.7, 79.1, 241.1]),
        ("OD2012Izan_UTC.064", 96, [128.9, 75.1, 231.2]),
    ],
)
def test_real_dobson_variants(shared, tmp_path, name, sets, n):
    renamed = shutil.copy(shared / "dobson-variants" / name, tmp_path / "OD16258.083")
    for path in (shared / "dobson-variants" / name, renamed):
        file = read_dobson(path)
        assert (len(file.readings), file.readings[0].data["n"], file.problems) == (sets, n, [])
