"""`aureole langley`, `transfer`, `disk-scan` and `bands`."""

from datetime import UTC, datetime

import numpy as np
import pytest

from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Cloud
from support.calibration import (
    NOON_S,
    SITE_OPTIONS,
    V0S,
    disk_scan,
    sky_with,
    sun_day,
    write_disk_file,
    write_table,
)
from support.cli import aureole

MAUNA_LOA = ("--latitude", 19.536, "--longitude", -155.576, "--altitude", 3397, "--pressure", 681)


@pytest.mark.parametrize(("day", "ozone_du"), [(12, 236), (13, 243)])
def test_mauna_loa_gives_the_teams_v0(shared, day, ozone_du):
    folder = shared / "langley-mauna-loa"
    team = np.genfromtxt(folder / "reference_V0.csv", delimiter=",", names=True)[day - 12]
    table = folder / f"2016-01-{day}.csv"
    rows = aureole("langley", table, *MAUNA_LOA, "--ozone", ozone_du, "--json").rows
    assert {(row["date"], row["half"]) for row in rows} == {(f"2016-01-{day}", "am")}
    judged = [r for r in rows if 380 <= r["wavelength_nm"] <= 780 or r["wavelength_nm"] == 1019]
    assert len(judged) == 8
    for row in judged:
        assert row["accepted"]
        assert row["v0"] == pytest.approx(team[f"V0_{row['wavelength_nm']:g}"], rel=0.007)
        assert 0.001 < row["v0_uncertainty"] / row["v0"] < 0.01


def test_langley_table_summary_and_plot(tmp_path):
    table = write_table(tmp_path / "sun.csv", sun_day(step_s=300))
    result = aureole("langley", table, *SITE_OPTIONS, "--plot", tmp_path / "a.png")
    assert result.out.splitlines()[1].split()[:4] == ["2026-04-01", "am", "315", "-"]
    assert "gas_band" in result.out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    rows = aureole("langley", table, *SITE_OPTIONS, "--summary", "--json").rows
    assert [row["count"] for row in rows] == [2] * 10
    assert [row["v0"] for row in rows] == pytest.approx(list(V0S.values())[1:], rel=0.003)


def test_water_may_be_given(tmp_path):
    table = write_table(tmp_path / "sun.csv", sun_day(v0={500.0: 1.0, 2200.0: 1.0}, hours=(-6, 0)))
    row = aureole("langley", table, *SITE_OPTIONS, "--water", 1.5, "--json").rows[1]
    assert row["v0"] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("langley",), "give --latitude and --longitude"),
        (("langley", "--latitude", 36, "--longitude", -40), "check the site and the time zone"),
        (("langley", *SITE_OPTIONS, "--min-air-mass", 4), "--max-air-mass must be at least 3"),
        (("transfer", *SITE_OPTIONS, "--reference", "x.csv"), "the reference needs V0"),
        (("disk-scan",), "no disk scans"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, arguments, message):
    result = aureole(*arguments, write_table(tmp_path / "sun.csv", sun_day(hours=(-1, 1))))
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def transfer(tmp_path, own, theirs, *options):
    (tmp_path / "reference").mkdir()
    write_table(tmp_path / "reference/sun.csv", theirs)
    lines = ["title", '"1"', "30", len(V0S), " ".join(f"{nm}e-7" for nm in V0S)]
    lines += ["2.4e-4 " * len(V0S), 1, "2026 4 1 0 " + " ".join(map(str, V0S.values()))]
    (tmp_path / "ins.para").write_text("\n".join(map(str, lines)) + "\n")
    reference = "--reference", tmp_path / "reference", "--reference-ins-para", tmp_path / "ins.para"
    table = write_table(tmp_path / "own.csv", own)
    return aureole("transfer", table, *reference, *SITE_OPTIONS, "--json", *options).rows


def test_transfer_works_in_air_that_defeats_a_langley(tmp_path):
    sky = sky_with(0.4, 0.04, clouds=[Cloud(NOON_S - 7200, NOON_S - 3600, 2)])
    own = {315.0: 4.0, 440.0: 1.0, 490.0: 5.0, 675.0: 6.0, 765.0: 2.0, 936.0: 7.0, 2200.0: 8.0}
    readings = sun_day(sky, v0=own, late_s=20, seed=1), sun_day(sky)
    rows = transfer(tmp_path, *readings, "--plot", tmp_path / "a.svg")
    assert rows.pop(1)["flags"] == ["no_reference"]
    for row in rows:
        assert row["accepted"], str(row)
        assert row["v0"] == pytest.approx(own[row["wavelength_nm"]], rel=0.003)
        assert row["relative_uncertainty"] >= 0.01  # the reference's own


@pytest.mark.parametrize(
    ("own", "flag"),
    [
        ({"late_s": 150}, "few_pairs"),
        ({"gain": lambda hours: 1 + 0.05 * np.sin(1.5 * hours)}, "noisy"),
        ({"sky": sky_with(0.06)}, "air_mass_trend"),
    ],
)
def test_a_bad_transfer_is_refused(tmp_path, own, flag):
    (row,) = transfer(tmp_path, sun_day(v0={500.0: 1}, step_s=300, **own), sun_day(step_s=300))
    assert not row["accepted"]
    assert flag in row["flags"]


def test_a_noisy_instrument_is_judged_by_its_mean(tmp_path):
    rng = np.random.default_rng(3)
    own = sun_day(v0={500.0: 1}, step_s=300, gain=lambda _: rng.normal(1, 0.03))
    (row,) = transfer(tmp_path, own, sun_day(step_s=300))
    assert row["accepted"]
    assert row["scatter"] > 0.02
    assert row["v0"] == pytest.approx(1, abs=0.008)


def aeronet_file(path, latitude=TSUKUBA[0]):
    """Every 15 minutes, in air whose AOD at 500 nm is 0.4 at noon and gains 0.04 an hour."""
    channels = (380, 440, 500, 675, 870, 1020)
    lines = [
        "AERONET Version 3;",
        "Date(dd:mm:yyyy),Time(hh:mm:ss),Site_Latitude(Degrees),Site_Longitude(Degrees),"
        "Precipitable_Water(cm)," + ",".join(f"AOD_{nm}nm" for nm in channels),
    ]
    for hours in np.arange(-5, 5, 0.25):
        when = f"{datetime.fromtimestamp(NOON_S + hours * 3600, UTC):%d:%m:%Y,%H:%M:%S}"
        aod = [(0.4 + 0.04 * hours) * (nm / 500) ** -1.2 for nm in channels]
        lines.append(",".join(map(str, [when, latitude, TSUKUBA[1], 1.5, *aod])))
    path.write_text("\n".join(lines) + "\n")
    return path


def test_transfer_from_aeronet(tmp_path):
    own = {315.0: 4.0, 408.0: 1.0, 600.0: 5.0, 940.0: 7.0, 2200.0: 8.0}
    sky = sky_with(0.4, 0.04, water_cm=1.5)
    table = write_table(tmp_path / "own.csv", sun_day(sky, v0=own, step_s=420))
    command = "transfer", table, *SITE_OPTIONS, "--json", "--reference"
    rows = aureole(*command, aeronet_file(tmp_path / "site.lev15")).rows
    assert [row["flags"] for row in rows] == [["no_reference"], [], [], [], ["no_reference"]]
    assert [row["v0"] for row in rows[1:4]] == pytest.approx([1, 5, 7], rel=0.005)
    assert rows[3]["relative_uncertainty"] > 0.05 > rows[1]["relative_uncertainty"] > 0.02
    assert aureole(*command, tmp_path).rows == rows
    assert "not both" in aureole(*command, tmp_path / "site.lev15", "--reference", table).err
    far = aureole(*command, aeronet_file(tmp_path / "far.txt", TSUKUBA[0] + 1))
    assert (far.status, "111 km away" in far.err) == (2, True)


def test_santiago_gives_its_owners_v0_from_aeronet(shared):
    folder, columns = shared / "santiago", ("--column", "408=s1", "--column", "404=s4")
    site = "--latitude", -33.457, "--longitude", -70.662, "--altitude", 560
    command = "transfer", folder / "stgo009.csv", "--reference", folder / "aeronet"
    rows = aureole(*command, *columns, *site, "--summary", "--json").rows
    assert [row["v0"] for row in rows] == pytest.approx([3152, 2571], rel=0.015)
    assert min(row["count"] for row in rows) >= 6


def test_disk_scans_from_a_prede_file(tmp_path):
    signal, true_sr = disk_scan()
    clouded = signal * np.linspace(1, 0.5, 21)[:, None]
    path = write_disk_file(tmp_path / "26040100.V01", [signal, clouded, 0.9 * signal])
    rows = aureole("disk-scan", path, "--json", "--plot", tmp_path / "a.png").rows
    assert [row["flags"] for row in rows] == [[], ["unsteady"], []]
    (pooled,) = aureole("disk-scan", path, "--json", "--summary").rows
    assert (pooled["solid_view_angle_sr"], pooled["count"]) == (
        pytest.approx(true_sr, rel=0.005),
        2,
    )


def test_bands_from_a_width_or_a_curve(tmp_path):
    (tmp_path / "f.csv").write_text("wavelength_nm,transmittance\n950,0\n940,0.8\n930,0\n")
    (gaussian,) = aureole("bands", 940, "--json").rows
    (drawn,) = aureole("bands", 940, "--curve", tmp_path / "f.csv", "--json").rows
    assert drawn["k"] == pytest.approx(gaussian["k"], rel=0.03)
    assert drawn["k"] != gaussian["k"]
    assert "not the 870 nm filter" in aureole("bands", 870, "--curve", tmp_path / "f.csv").err
    (tmp_path / "g.csv").write_text("Lambda;Response;Unit 7\n950;1;0\n940;1;0,8\n930;1;0\n")
    named = "--column", "wavelength_nm=Lambda", "--column", "transmittance=Unit 7"
    assert aureole("bands", 940, "--curve", tmp_path / "g.csv", *named, "--json").rows == [drawn]
