import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole.errors import InputError
from aureole.instruments.photometer.microtops.files import parse_microtops, read_microtops
from aureole.times import iso
from support.cli import aureole
from support.files import parsed

# Made up, in the instrument's layout.
CONSTANTS = """\
Current calibration constants S/N:20002
LNV01=7.000E+00 LNV02=6.500E+00
K=7.000E-01 B=6.000E-01 C=0.90
POFFS=-1.000E+01 PSCALE=2.000E+01
"""
DUMP = """\
REC#0002
FIELDS:
SN,DATE,TIME,LATITUDE,LONGITUDE,ALTITUDE,PRESSURE,SZA,AM,SDCORR,SIG500,SIG870,AOT500,AOT870,WATER
20002,04/01/2026, 0:05:00, 36.056, 140.125,   25, 1013,47.90,1.490,0.998, 659.40, 561.80,0.200,0.100,1.10
20002,04/01/2026, 0:06:00, 36.056, 140.125,   25, 1013,47.70,1.484,0.998,   0.01,  -0.00,NaN  ,NaN  ,Na
END.
"""  # noqa: E501


def test_a_dump_is_read_with_its_constants():
    file = parsed(parse_microtops, CONSTANTS + DUMP, "m")
    good, failed = file.readings
    assert (iso(good.time_s), file.problems) == ("2026-04-01T00:05:00Z", [])
    assert (good.data["signal"], good.data["ln_v0"]) == ([659.4, 561.8], [7.0, 6.5])
    assert (failed.data["aot"], "water_cm" in failed.data) == ([None, None], False)


@pytest.mark.parametrize(
    "text",
    [
        DUMP + CONSTANTS,
        CONSTANTS + re.sub(r"(SIG500| 659.40|   0.01),([^,]*)", r"\2,\1", DUMP),
        CONSTANTS + DUMP + CONSTANTS + DUMP,
        CONSTANTS + DUMP + CONSTANTS.replace("7.000E+00", "7.5"),
        CONSTANTS + CONSTANTS.replace("20002", "3").replace("7.000E+00", "7.5") + DUMP,
        (CONSTANTS + DUMP).replace(",", ";").replace(".", ",").replace("END,", "END.;;;"),
    ],
)
def test_other_logs_of_the_same_dump(text):
    file = parsed(parse_microtops, text, "m")
    assert (file.readings, file.problems) == (
        parsed(parse_microtops, CONSTANTS + DUMP, "m").readings,
        [],
    )


def test_a_download_that_broke_off_keeps_its_whole_rows():
    file = parsed(parse_microtops, CONSTANTS + DUMP.replace("REC#0002", "REC#0009")[:-60], "m")
    assert len(file.readings) == 1
    assert sorted(problem.line for problem in file.problems) == [7, 9]
    assert "only 2 of the 9 records" in str(file.problems[-1])


def test_a_changed_constant_and_no_constants_are_flagged(tmp_path):
    flags = []
    for constants in (CONSTANTS, CONSTANTS.replace("7.000E+00", "7.050E+00"), ""):
        (tmp_path / "m.txt").write_text(constants + DUMP)
        first, failed = aureole("microtops", tmp_path / "m.txt", "--json").rows
        flags.append({"aot_differs", "no_constants"} & set(first["flags"]))
        assert (failed["aod"], "faint_signal" in failed["flags"]) == ([None, None], True)
    assert flags == [set(), {"aot_differs"}, {"no_constants"}]


def test_a_declared_v0_comes_before_the_instruments(tmp_path):
    (tmp_path / "m.txt").write_text(CONSTANTS + DUMP)
    (tmp_path / "s.toml").write_text(
        '[station]\nname = "a"\nlatitude = 0\nlongitude = 0\n[instruments.m]\ntype = "microtops"\n'
        f'port = "/dev/x"\ncalibrations = [{{date = 2026-04-01, v0 = {{500 = {np.exp(7.149)}}}}}]'
    )
    own = aureole("microtops", tmp_path / "m.txt", "--json").rows[0]
    declared = aureole("microtops", tmp_path / "m.txt", "--json", "-c", tmp_path / "s.toml").rows[0]
    assert np.subtract(declared["aod"], own["aod"]) == pytest.approx([0.1, 0], abs=0.002)
    assert declared["recomputed_aot"] == own["recomputed_aot"]


def test_the_real_captures(shared, tmp_path):
    paths = [
        shared / "microtops" / name for name in ("DPSS20160610.log", "MicroTOPSdpss20161028.TXT")
    ]
    files = [read_microtops(path) for path in paths]
    assert [(len(file.readings), file.problems) for file in files] == [(474, []), (750, [])]

    rows = aureole("microtops", *paths, "--json", "--plot", tmp_path / "m.png").rows
    assert len(rows) == 750
    rows = [row for row in rows if "faint_signal" not in row["flags"]]
    assert len(rows) == 698

    def column(name):
        return np.array([row[name] for row in rows], dtype=float)

    assert np.abs(column("recomputed_aot") - column("instrument_aot")).max() < 0.002
    # What ours takes off besides is 300 DU of ozone, in the Chappuis band.
    ozone = np.median((column("instrument_aot") - column("aod"))[:, :4], axis=0)
    assert ozone == pytest.approx([0.001, 0.0096, 0.0123, 0.0004], abs=0.001)
    assert np.nanmedian(column("water_cm") / column("instrument_water_cm")) == pytest.approx(
        1, abs=0.05
    )


@given(st.integers(0, len(CONSTANTS + DUMP)), st.integers(0, 30), st.text(max_size=12))
def test_any_damage_gives_readings_or_a_clear_error(at, length, junk):
    text = CONSTANTS + DUMP
    damaged = text[:at] + junk + text[at + length :]
    try:
        outcome = f"m: {len(parsed(parse_microtops, damaged, 'm').readings)}"
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("m:")
