"""A long file is taken in pieces, and must give what it would if it were taken whole."""

import os
import random
import threading

import numpy as np
import pytest

from aureole.errors import InputError
from aureole.formats import room
from aureole.formats.aeronet import read_aeronet
from aureole.formats.cimel.exports import parse_export
from aureole.formats.text import UserFile
from aureole.science.geometry import air_mass, sun_position
from aureole.times import iso
from support.cli import aureole
from support.files import parsed
from support.reference import SKY_SIMULATED

SITE = "--latitude", 36.056, "--longitude", 140.125
V0 = "--ins-para", SKY_SIMULATED / "ins.para"


def in_small_pieces(monkeypatch):
    for name, size in {
        "spooled.SPOOL_BYTES": 100,
        "spooled._SORTED_AT_ONCE": 6,
        "spooled._MERGED_CHUNK": 4,
        "formats.times._ROWS_AT_ONCE": 7,
        "instruments.sky_radiometer.aeronet_scans._SCANS_AT_ONCE": 1,
        "formats.text._PIECE": 320,
        "formats.readers._START_BYTES": 640,
        "formats.table._BLOCK_CELLS": 0,
        "formats.table._LEAST_BLOCK_ROWS": 40,
        "formats.grid._ROWS_IN_A_BLOCK": 2,
        "store.scratch._ROWS_AT_ONCE": 50,
        "instruments.photometer.commands._determinations._READINGS_AT_ONCE": 1,
    }.items():
        monkeypatch.setattr(f"aureole.{name}", size)
    monkeypatch.setattr("aureole.spooled.SpooledList.__init__.__kwdefaults__", {"chunk": 7})


def sun_rows():
    time_s = 1_711_918_800 + np.arange(0, 2 * 86_400, 600.0)
    mass = air_mass(sun_position(time_s, 36.056, 140.125).apparent_zenith_deg)
    return [
        f"{iso(at)},{2.9e-4 * np.exp(-0.25 * m):.4e},{2.45e-4 * np.exp(-0.06 * m):.4e}\n"
        for at, m in zip(time_s, mass, strict=True)
        if m < 7
    ]


@pytest.mark.parametrize("command", [("aod", *V0), ("langley", "--json")])
def test_disordered_files_in_pieces_give_what_one_whole_does(tmp_path, monkeypatch, command):
    rows, paths = sun_rows(), [tmp_path / "a.csv", tmp_path / "b.csv"]
    paths[0].write_text("time,500,870\n" + "".join(rows))
    whole = aureole(*command, paths[0], *SITE)
    assert whole.out.count("\n") >= 8
    random.Random(1).shuffle(rows)
    for path, some in zip(paths, (rows[:90], rows[80:]), strict=True):
        path.write_text("time,500,870\n" + "".join(some))
    in_small_pieces(monkeypatch)
    assert aureole(*command, *paths, *SITE) == whole


def _clock(minutes):
    return iso(1_711_933_200 + 60 * minutes)


# For each command: its options, the header, the rows, and how many results they give.
GROUPED_ROWS = {
    "dobson": (
        SITE,
        "set,time,pair,n",
        [
            f"{at % 10},{_clock(10 * at + step)},{pair},{n + at / 10}"
            for at in range(30)
            for step, (pair, n) in enumerate((("C", 46), ("D", 27), ("A", 84)))
        ],
        150,
    ),
    "polarisation": (
        (),
        "time,polariser_deg,670",
        [
            f"{_clock(at + step / 60)},{60 * step},{1 + (step == 0) * at / 50}"
            for at in range(30)
            for step in range(3)
        ],
        30,
    ),
    "backscatter": (
        (),
        "time,latitude,longitude,altitude_m,heading_deg,sector,255,290",
        [
            f"{_clock(at)},30,135,600000,90,{sector},{44 + at},21"
            for at in range(12)
            for sector in range(8)
        ],
        12,
    ),
}


@pytest.mark.parametrize("command", GROUPED_ROWS)
def test_rows_that_belong_together_may_lie_in_any_piece(tmp_path, monkeypatch, command):
    (options, header, rows, count), path = GROUPED_ROWS[command], tmp_path / "rows.csv"
    path.write_text("\n".join([header, *rows, ""]))
    whole = aureole(command, path, *options, "--json").rows
    assert len(whole) == count
    path.write_text("\n".join([header, *random.Random(1).sample(rows, len(rows)), ""]))
    in_small_pieces(monkeypatch)
    assert aureole(command, path, *options, "--json").rows == whole


def test_a_cimels_triplets_and_scans_may_span_pieces(monkeypatch):
    def read(name, rows):
        return parsed(parse_export, "\n".join([*rows, ""]), name).readings

    moments = [f"01/04/2024,{at // 4:02}:{at % 4 * 15:02}" for at in range(20)]
    rounds = [
        f"{moment[:-1]}{int(moment[-1]) + (step == 2)}:{30 * (step == 1):02},{'900,' * 8}20.0"
        for moment in moments
        for step in range(3)
    ]
    sweeps = [f"{moment}:{at}0,{at},{'90,' * 30}20.0" for moment in moments for at in range(4)]
    whole = read("a.LSU", rounds), read("a.ALL", sweeps)
    assert sum("triplet_s" in each.data for each in whole[0]) == 60
    assert sum(each.kind == "scan_end" for each in whole[1]) == 20
    in_small_pieces(monkeypatch)
    assert (read("a.LSU", rounds[::-1] + rounds), read("a.ALL", sweeps[::-1])) == whole


def test_a_prede_file_in_pieces_gives_the_same_scans(monkeypatch):
    arguments = "invert", *sorted(SKY_SIMULATED.glob("*.dat"))[1::-1], *V0, "--json"
    whole = aureole(*arguments).rows
    assert [row["time"][:10] for row in whole] == ["2024-04-01", "2024-04-02"]
    in_small_pieces(monkeypatch)
    assert aureole(*arguments).rows == whole


def test_aeronets_channels_may_change_from_block_to_block(tmp_path, monkeypatch):
    depths = ["0.3,-999,0.1"] * 2 + ["-999,-999,-999"] * 2 + ["x,y,z"] * 2 + ["-999,0.2,0.1"]
    rows = [f"01:04:2024,10:0{at}:00,{each}\n" for at, each in enumerate(depths)]
    path = tmp_path / "site.lev15"
    path.write_text(
        "Date(dd:mm:yyyy),Time(hh:mm:ss),AOD_440nm,AOD_500nm,AOD_870nm\n" + "".join(rows)
    )
    whole = aureole("fine-coarse", path, "--json")
    assert [row["aod_at_550"] is None for row in whole.rows] == [False, False, True, True, False]
    in_small_pieces(monkeypatch)
    assert aureole("fine-coarse", path, "--json") == whole
    file, nan = read_aeronet(path), np.nan
    assert (file.nominal_nm, [each.line for each in file.problems]) == ((440, 500, 870), [6, 7])
    np.testing.assert_array_equal(file.aod[1::3], [[0.3, nan, 0.1], [nan, 0.2, 0.1]])
    np.testing.assert_array_equal(np.diff(file.time_s), [60, 60, 60, 180])


def test_a_pipe_can_be_read_twice_and_has_a_limit(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch)
    pipe, text = tmp_path / "pipe", "".join(sun_rows())
    os.mkfifo(pipe)

    def piped(max_bytes):
        writer = threading.Thread(target=pipe.write_text, args=[text])
        writer.start()
        try:
            return UserFile(pipe, max_bytes)
        finally:
            writer.join()

    file = piped(len(text))
    assert list(file.lines()) == list(file.lines()) == list(enumerate(text.split("\n"), 1))
    with pytest.raises(InputError, match="over the limit"):
        piped(len(text) - 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("rest", "lost"), [("", False), ("\0\0", False), ("x" * 900, True)])
def test_a_growing_files_open_line_is_dropped_however_long(monkeypatch, encoding, rest, lost):
    in_small_pieces(monkeypatch)
    text = "".join(sun_rows())
    file = UserFile("growing", pieces=[(text + rest).encode(encoding)])
    assert file.drop_open_line() is lost
    assert b"".join(file.pieces()) == text.encode(encoding)


def test_a_flight_is_refused_at_once_if_it_cannot_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(room, "_field_bytes", lambda *_: 900 * 2**20)
    path = tmp_path / "long.csv"
    path.write_text("time,latitude,longitude,altitude_m,525\n")
    os.truncate(path, 20 * 2**20)
    channels = SKY_SIMULATED.with_name("balloon-simulated") / "channels.csv"
    result = aureole("occultation", path, "--channels", channels)
    assert result.status == 2
    assert "may take 1000 MiB of memory" in result.err


def test_a_long_file_is_read_whole_if_it_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(room, "_field_bytes", lambda *_: 900 * 2**20)
    path = tmp_path / "long.csv"
    path.write_bytes(b"1" * 17 * 2**20)
    assert len(UserFile(path).whole()) == 17 * 2**20


def test_an_overlong_scan_of_degrees_is_refused_before_the_rest_is_read(tmp_path, monkeypatch):
    in_small_pieces(monkeypatch)
    monkeypatch.setattr("aureole.instruments.polarimeter.degree_files._MOST_ROWS_IN_A_SCAN", 50)
    monkeypatch.setattr("aureole.formats.text._LONGEST_LINE", 640)
    header = "wavelength_nm,solar_zenith_deg,view_zenith_deg,relative_azimuth_deg,degree,aod\n"
    path = tmp_path / "degrees.csv"
    path.write_text(header + "443,60,30,180,0.45,0.3\n" * 5000 + "1" * 5000)
    assert "a scan may have 50 rows" in aureole("fine-mode", path).err
