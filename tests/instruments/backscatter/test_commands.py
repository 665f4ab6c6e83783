"""`aureole backscatter`, and through it the reader and the processor."""

import copy
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aureole.errors import InputError
from aureole.formats.table import TableOptions
from aureole.instruments.backscatter.files import read_channels, read_spins
from aureole.instruments.backscatter.settings import TAIYO_CHANNELS
from aureole.science.backscatter.upper_ozone import HEIGHTS_KM
from support.cli import aureole
from support.satellite import satellite, write_tables
from support.station import MORNING_S

SATELLITE = satellite(MORNING_S)
CLEAR, CLOUD_AHEAD, OVERCAST, NIGHT = (MORNING_S + s for s in (100, 440, 540, 3600))
HEADER = "time,latitude,longitude,altitude_m,sector,255,290\n"
START = "1975-07-25T03:00:00Z,30,135,600000"


@pytest.fixture(scope="module")
def spins():
    return [SATELLITE.values(time_s) for time_s in (CLEAR, CLOUD_AHEAD, OVERCAST, NIGHT)]


@pytest.fixture
def run(tmp_path):
    def run(spins, *options):
        counts, channels = write_tables(tmp_path, spins)
        return aureole("backscatter", counts, "--channels", channels, "--json", *options).rows

    return run


@pytest.fixture
def table(tmp_path):
    def table(text, *options):
        (tmp_path / "t.csv").write_text(text)
        return aureole("backscatter", tmp_path / "t.csv", *options)

    return table


def test_an_orbit(run, spins, tmp_path):
    clear, ahead, overcast, night = run(spins, "--plot", tmp_path / "orbit.png")
    truth = SATELLITE.profile(CLEAR)
    assert clear["flags"] == []
    assert clear["ozone_cm3"] == pytest.approx(truth.ozone_at(HEIGHTS_KM), rel=0.04)
    assert clear["total_ozone_du"] == pytest.approx(truth.ozone_du, rel=0.02)
    assert ahead["flags"] == ["visible_leak"]
    assert overcast["flags"] == ["bright_scene", "visible_leak"]
    assert overcast["reflectivity"] == pytest.approx(0.8, abs=0.03)
    assert (night["flags"], night["total_ozone_du"]) == (["low_sun"], None)
    assert (tmp_path / "orbit.png").read_bytes().startswith(b"\x89PNG")


def test_cloud_is_no_fault_behind_good_filters(run):
    spin = satellite(MORNING_S, visible_blocked=True).values(OVERCAST)
    assert run([spin], "--visible-blocked")[0]["flags"] == ["bright_scene"]


def test_the_background_and_the_first_sector_do_not_matter(run, spins):
    turned = {
        name: [count + 500 for count in value[3:] + value[:3]] if "counts" in name else value
        for name, value in spins[0].items()
    }
    (plain,), (other,) = run(spins[:1]), run([turned], "--sector-offset", 33.75)
    assert other["nadir_radiance"] == plain["nadir_radiance"]
    assert other["flags"] == []


def test_denser_air_means_more_ozone_for_the_same_light(run, spins):
    (plain,), (dense,) = run(spins[:1]), run(spins[:1], "--air-density", 1.08)
    assert 1.1 < dense["ozone_cm3"][2] / plain["ozone_cm3"][2] < 1.2


def test_a_saturated_channel_costs_only_its_own_result(spins, tmp_path):
    spin = copy.deepcopy(spins[0])
    spin["counts_330"][0] = 65535
    counts, channels = write_tables(tmp_path, [spin])
    lines = channels.read_text().splitlines()
    ends = ["saturation_counts", "", "", "", "65535"]
    channels.write_text("".join(f"{a},{b}\n" for a, b in zip(lines, ends, strict=True)))
    (row,) = aureole("backscatter", counts, "--channels", channels, "--json").rows
    assert row["flags"] == ["saturated", "no_signal", "no_total_ozone"]
    assert None not in row["ozone_cm3"]


def test_taiyos_counts_at_nadir_alone(table, tmp_path):
    text = f"time,latitude,longitude,altitude_m,255,290\n{START},40,20\n"
    (row,) = table(text, "--json", "--plot", tmp_path / "one.svg").rows
    assert row["nadir_radiance"] == {"255": 40 * 5.9e7, "290": 20 * 2.4e9}
    assert {"calibration_assumed", "no_background", "leak_unchecked"} < set(row["flags"])
    assert 3e10 < row["ozone_cm3"][2] < 1.2e11


def test_nothing_to_retrieve_is_still_printed_and_drawn(table, tmp_path):
    result = table(HEADER + "1975-07-25T03:00:00Z,,,,0,40,20\n", "--plot", tmp_path / "none.svg")
    assert result.status == 0
    assert "no_position" in result.out


def test_bad_rows_are_named_and_left_out(table):
    result = table(HEADER + f"{START},0,40,20\n{START},32,1,1\n{START},0,9,9\n", "--json")
    assert result.rows[0]["nadir_radiance"]["255"] == 40 * 5.9e7
    assert "t.csv:3: column sector: 32" in result.err
    assert "t.csv:4: line 2 has the same time and sector" in result.err


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (HEADER + "1975-07-25T03:00:00Z,30,135,600,0,40,20\n", [], "t.csv:2: column altitude_m"),
        (HEADER.replace("290", "310") + f"{START},0,4,2\n", [], "310 nm has no calibration"),
        (HEADER + f"{START},0,4,2\n", ["--atmosphere", "mars"], "tropical"),
    ],
)
def test_bad_input(table, text, options, cause):
    result = table(text, *options)
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("255,1\n302,1", r"c.csv:3: a filter at 302 nm"),
        ("2550,1", r"c.csv:2: a filter at 2550 nm"),
        ("255,0", r"c.csv:2: radiance_per_count"),
        ("255,1\n255,2", "same wavelength"),
        ("255,1\n310,1", "one near 330"),
    ],
)
def test_bad_channels(tmp_path, rows, cause):
    (tmp_path / "c.csv").write_text(f"wavelength_nm,radiance_per_count\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        read_channels(tmp_path / "c.csv", TableOptions())


CELLS = st.sampled_from(["", "0", "-1", "31", "0.5", "255", "1e308", "nan", "x", "600000"])


@settings(max_examples=40)
@given(
    st.binary(max_size=60) | st.lists(CELLS, min_size=6, max_size=6).map(",".join).map(str.encode)
)
def test_any_bytes_give_spins_or_a_clear_error(tmp_path_factory, tail):
    path = tmp_path_factory.getbasetemp() / "any-spins.csv"
    path.write_bytes(f"{HEADER}1975-07-25T03:00:00Z,".encode() + tail)
    with suppress(InputError):
        readings = read_spins(path, TAIYO_CHANNELS, TableOptions()).readings
        assert {len(reading.data["counts_255"]) for reading in readings} == {32}
    path.write_bytes(b"wavelength_nm,radiance_per_count,bandwidth_nm,a,b,c\n" + tail)
    with suppress(InputError):
        assert read_channels(path, TableOptions())
