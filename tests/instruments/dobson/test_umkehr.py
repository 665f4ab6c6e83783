import json

import numpy as np
import pytest

from aureole.instruments.dobson import woudc
from aureole.instruments.dobson.umkehr.half_day import period_at, period_on
from aureole.instruments.dobson.umkehr.processor import UmkehrProcessor
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.science.geometry import sun_position
from aureole.science.umkehr.curve import STANDARD_DEG, typical_n
from aureole.store.records import Calibration
from aureole_drivers.reading import Reading
from support import umkehr as cases
from support.cli import aureole
from support.dobson import HOUR_S, NOON_S, SITE, STATION, STRAIGHT_TABLE, dial_set

TENTHS = "526,620,752,897,940,035,194,342,377,398,400,367,325,268"
CARD = f"03999 020426 1300350 {TENTHS.replace(',', ' ')} 014\n"
LEVEL_1 = f"""\
#CONTENT
Class,Category,Level,Form
WOUDC,UmkehrN14,1.0,1
#DATA_GENERATION
Date,Agency
2026-05-01,TEST
#PLATFORM
Type,ID,Name,Country
STN,999,Hill,JPN
#INSTRUMENT
Name,Model,Number
Dobson,Beck,999
#LOCATION
Latitude,Longitude,Height
36.05,140.1,25
#N14_VALUES
Date,H,W,WLCode,ObsCode,ColumnO3,{",".join(f"N_{10 * deg:.0f}" for deg in STANDARD_DEG)}
2026-04-02,1,3,0,0,350,{TENTHS}
2026-04-02,1,1,0,0,350,{TENTHS}
2026-04-13,2,5,0,2,350,{TENTHS}
2026-04-14,0,3,0,0,-1,{TENTHS}
"""


def umkehr(tmp_path, text, *options):
    (tmp_path / "curves").write_text(text)
    return aureole("umkehr", tmp_path / "curves", "--json", *options)


@pytest.mark.parametrize(
    ("file", "name"),
    [("arosa-1988.um1", "arosa-1988"), ("20091101.Dobson.Beck.119.JMA.csv", "syowa-2009-11")],
)
def test_real_curves_agree_with_umk04(shared, file, name):
    folder = shared / "umkehr"
    answers = cases.umk04_answers(folder / f"{name}-umk04.csv")
    percent, accepted = cases.against_umk04(
        aureole("umkehr", folder / file, "--json").rows, answers
    )
    # When a curve ends before 90 degrees, UMK04 lets go of the total by mistake.
    whole = [bool(row["n_90"]) for row in answers]
    assert np.sqrt(np.mean(percent[whole] ** 2, axis=0))[3:8].max() < 3
    assert accepted.mean() >= 0.9


def test_both_forms_give_one_profile_with_no_options(tmp_path):
    first, cloudy, unknown = umkehr(tmp_path, LEVEL_1, "--plot", tmp_path / "u.png").rows
    assert (first["date"], first["half"], first["accepted"]) == ("2026-04-02", "am", True)
    assert first["n"] == typical_n(350).tolist()
    assert first["time"].startswith("2026-04-01T21:")
    assert (cloudy["flags"], cloudy["accepted"]) == (["cloudy_zenith", "total_from_zenith"], True)
    assert (unknown["flags"], unknown["half"]) == (["no_total_ozone", "half_unknown"], None)
    assert unknown["layers_du"] == [None] * 10
    assert (tmp_path / "u.png").stat().st_size > 10_000
    (card,) = umkehr(tmp_path, CARD).rows
    assert card["layers_du"] == pytest.approx(first["layers_du"], rel=0.002)


def test_an_unknown_station_needs_only_its_latitude_and_height(tmp_path):
    card = CARD.replace(" 014", " 998")
    assert "give --latitude" in umkehr(tmp_path, card).err
    assert "sea level" in umkehr(tmp_path, card, "--latitude", 36).err
    (row,) = umkehr(tmp_path, card, "--latitude", 36, "--altitude", 2000).rows
    assert row["base_hpa"][0] == pytest.approx(795, abs=1)


def test_a_spreadsheets_copy_reads_the_same(tmp_path):
    saved = LEVEL_1.replace(",", ";").replace("\n", ";;\r\n").replace("36.05", "36,05")
    saved = saved.replace(";035;", ";35;")
    for day in ("02", "13", "14"):
        saved = saved.replace(f"2026-04-{day}", f"{day}/04/2026")
    assert umkehr(tmp_path, saved).rows == umkehr(tmp_path, LEVEL_1).rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LEVEL_1.replace("1,3,0,0,350,526", "1,3,0,0,350,52.6"), ":18: ten times N is"),
        (LEVEL_1.replace("1,3,0,0,350,526,", "1,3,0,0,350,"), ":18: has 19 cells"),
        (LEVEL_1.replace("1,3,0,0,350", "1,3,0,0,3500"), "3500 DU is not plausible"),
        (LEVEL_1.replace("N_865", "N_860"), "needs one column N865"),
        (LEVEL_1.replace("36.05", "136.05"), "no place for a station"),
        (CARD + CARD[:-7], ":2: is not a curve in 80 columns"),
        (CARD.replace("020426", "310226"), "there is no day"),
        (CARD.replace(" 13", " 11"), "no curve of the C pair"),
        ("time,n\n", "neither a WOUDC file"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, cause):
    assert cause in umkehr(tmp_path, text).err


def test_woudc_files_are_valid_and_read_back(tmp_path):
    rows = umkehr(tmp_path, LEVEL_1, "--woudc", tmp_path).rows[:2]
    curves, profiles = sorted(tmp_path.glob("UmkehrN14_*/20260401.Dobson.Beck.999.TEST.csv"))
    for text in (curves.read_text(), profiles.read_text()):
        assert woudc.faults_in(text) == []
        assert text.endswith("#TIMESTAMP\nUTCOffset,Date,Time\n+09:00:00,2026-04-13,\n")
    assert aureole("umkehr", curves, "--json").rows == rows
    for ours, read in zip(rows, aureole("umkehr", profiles, "--json").rows, strict=True):
        assert read["layers_du"] == pytest.approx(ours["layers_du"], abs=0.006)
        assert (read["half"], read["flags"][-1]) == (ours["half"], "archived")


def test_a_real_level_2_file(shared):
    rows = aureole("umkehr", shared / "umkehr/irene-level2-layout.csv", "--json").rows
    assert (len(rows), rows[1]["layers_du"][0], rows[1]["layers_du"][-1]) == (13, 23.3, 1.35)
    assert [row["accepted"] for row in rows[:2]] == [False, True]


def test_a_sonde_and_a_balloon_are_smoothed_by_the_kernels(tmp_path):
    levels = "".join(f"{hpa},4\n" for hpa in (1000, 500, 200, 100, 50, 20, 7.9))
    (tmp_path / "sonde.csv").write_text(f"pressure_hpa,ozone_mpa\n{levels}")
    sonde = "--sonde", tmp_path / "sonde.csv"
    assert "choose one with --day" in umkehr(tmp_path, LEVEL_1, *sonde).err
    plot = "--plot", tmp_path / "s.svg"
    (row,) = umkehr(tmp_path, LEVEL_1, *sonde, "--day", "2026-04-02", *plot).rows
    assert row["sonde_du"][1:5] == pytest.approx([7.891 * 4 * np.log(2)] * 4, rel=0.01)
    assert row["sonde_du"][6:] == row["sonde_smoothed_du"][6:] == [None] * 4
    assert row["sonde_du"][3] / 2 < row["sonde_smoothed_du"][3] < row["prior_du"][3]

    flight = (json.dumps({"altitude_km": km, "ozone_cm3": 4e12}) for km in range(16, 33))
    (tmp_path / "sonde.csv").write_text("\n".join(flight))
    (row,) = umkehr(tmp_path, CARD, *sonde).rows
    assert row["sonde_du"][4] == pytest.approx(4e12 * 4.5e5 / 2.687e16, rel=0.03)
    (tmp_path / "sonde.csv").write_text(f"pressure_hpa,ozone_ppmv\n{levels.replace(',4', ',4e3')}")
    assert "check its units" in umkehr(tmp_path, CARD, *sonde).err


def test_a_real_sondes_layers_add_up_to_its_own_column(shared, tmp_path):
    sonde = shared / "ozonesondes/20151021.ecc.6a.6a28340.smna.csv"
    (row,) = umkehr(tmp_path, CARD, "--sonde", sonde).rows
    assert sum(row["sonde_du"][:6]) == pytest.approx(290.45, rel=0.02)  # it burst just above


def afternoon(added=lambda _: 0, *, sun=True, table=True):
    time_s = NOON_S + np.arange(3.4 * HOUR_S, 6.5 * HOUR_S, 120)
    zenith_deg = sun_position(time_s, SITE.latitude, SITE.longitude).true_zenith_deg
    n = np.polyval(np.polyfit(STANDARD_DEG - 75, typical_n(350), 7), zenith_deg - 75)
    readings = [
        Reading("umkehr_dial", each, {"r": r, "r_sd": 0.1})
        for each, r in zip(time_s, n + 10 + added(zenith_deg), strict=True)
    ]
    readings += [dial_set(NOON_S - HOUR_S, 300)] + [dial_set(NOON_S + HOUR_S, 350)] * sun
    tables = [Calibration("rn_table", 0, STRAIGHT_TABLE, "test")] * table
    (product,) = compute(UmkehrProcessor(Setup("d", SITE)), readings, tables)
    return product.data


def test_the_total_is_the_half_days_own():
    data = afternoon()
    assert (data["total_du"], data["accepted"]) == (pytest.approx(350, abs=0.3), True)
    assert afternoon(sun=False)["flags"] == ["no_total_ozone"]
    assert "no_n" in afternoon(table=False)["flags"]


def test_broken_cloud_is_refused():
    data = afternoon(lambda zenith_deg: 4 * np.maximum(np.sin(3 * zenith_deg), 0))
    assert ("cloud" in data["flags"], data["accepted"]) == (True, False)


@pytest.mark.parametrize("longitude", [-179.9, 0, 179.9])
def test_a_half_day_holds_its_own_times_even_under_the_midnight_sun(longitude):
    for latitude in (-75, 40, 80):
        period = period_on("2026-12-20", "pm", latitude, longitude)
        assert period.start_s <= period.curve_end_s <= period.start_s + 12 * HOUR_S
        assert period_at(period.start_s + 11 * HOUR_S, latitude, longitude) == period


def test_an_imported_file_is_stored_drawn_and_exported(tmp_path):
    (tmp_path / "curves.csv").write_text(LEVEL_1)
    folder = '[instruments.d]\ntype = "dobson-folder"\nfolder = "."\n'
    (tmp_path / "station.toml").write_text(STATION + folder)
    for command in (
        ("import", tmp_path / "curves.csv"),
        ("plot", "umkehr", "--output", tmp_path / "u.svg"),
        ("export", "csv", tmp_path / "u.csv", "--product", "umkehr", "--rejected"),
    ):
        result = aureole(*command, "--config", tmp_path / "station.toml")
        assert result.status == 0, result.err
    assert (tmp_path / "u.csv").read_text().count("2026-04-14") > 0
