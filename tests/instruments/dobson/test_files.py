"""Every number in these files is made up; only the layouts are real."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole.errors import InputError
from aureole.formats.table import TableOptions
from aureole.instruments.dobson.files import is_dobson_name, parse_dobson
from aureole.instruments.dobson.files.constants import read_lamp_file, read_q_table, read_rn_table
from aureole.times import iso
from support.files import parsed

OD_ROW = "{},2,2,90.5,80.1,0.3,2,2,50.5,40.1,0.3,2,2,{},0.3,2,2,0.3,2,2,0.3\n"
OD = (
    '"Instrument #999"\n"Intercomparison date: 04-01-2026"\n"Site: X"\n"N table date:1-2-2020"\n'
    'Lamp Corrections:, 0.1, 0.1, 0.1\n"Observations,",1\nTime Local Mu_C M_C RC\n'
) + OD_ROW.format("09:00:00", "150.5,140.1")
EXPORT = (
    "/* Date Type Time_C RC NC */\n01.04.2026 DS 9:00:00 90.5 80.1 300 9:01:00  50.5 40.1 300 "
    "9:02:00 150.5 140.1 300 9:01:30 2 60 300 9:00:30 2 60 300 \n"
)
DAY = "\n".join(
    [
        "Dobson2",
        "1",
        "4",
        "2026",
        "X",
        "999",
        "40.5",
        "135.5",
        "100",
        "1001",
        "21500",
        "1.8",
        "0.8",
        "0.4",
        "0.1",
        "0.1",
        "0.1",
        "dN",
        "0",
        "0",
        "0",
        "NTable",
        "1",
        "DS",
        "000",
        "CDA",
        "XC",
        "9:00:00",
        "90.5",
        "0.1",
        "80.1",
        "300",
        "XD",
        "9:01:00",
        "50.5",
        "0.1",
        "40.1",
        "300",
        "XA",
        "9:02:00",
        "150.5",
        "0.1",
        "140.1",
        "300",
        "XAD",
        "9:01:30",
        "2",
        "60",
        "300",
        "Comment",
        "haze",
    ]
)
AE = (
    " 999 N 20260401 1 0 Version: 1\n 999 N 20260401 33 20 090000 90.5 0.1 090100 50.5 0.1 "
    "090200 150.5 0.1 0 0 1 2 2 2 300 300 300 300 300 /\n"
)
LOG = "Dobson 1 4 2026 a b c d\nRN table 0 0 0\n#Mode\tTime\twl\n" + "".join(
    f"{mode}\t{second}\t{pair}\t1\t1\t500\t{r}\t0.1" + "\t1" * 15 + "\n"
    for mode, second, pair, r in [
        ("um", 30000, "C", 10),
        ("ds", 32400, "C", 90.5),
        ("ds", 32460, "D", 50.5),
        ("ds", 32520, "A", 150.5),
    ]
)
TABLE = "Set;Date;Time (UTC);Pair;R\n" + "".join(
    f"1;01.04.2026;9:0{at};{row}\n" for at, row in enumerate(["c;90,5", "D;50,5", "A;150,5"])
)
STANDARD_LAMP = (
    "{}\nStandard Lamp Name: 9V\nInstrument Temperature: 21.5\n\t1\t2\t3\tMean\tN-value\n"
    + "".join(f"Test {pair}\t30.1\t30.2\t30.3\t30.2\t20.20\t20.00\t-0.20\n" for pair in "ACD")
)
MERCURY = (
    "02/04/2026 10:00:00\n{}\n\nInstrument Temperature - Start: 20.0\n\n 80.0\t 80.2\t\n"
    " 88.0\t 88.2\t\n 84.00\t 84.20\t\n\nInstrument Temperature - End: 21.0\n\nTest Mean: 84.10\n"
    "Table Value at Mean Temperature:    83.50\nDifference: 0.60\n"
)
LAYOUTS = [OD, EXPORT, DAY, AE, LOG, TABLE]


@pytest.mark.parametrize("text", LAYOUTS, ids=["od", "export", "day", "ae", "log", "table"])
def test_every_layout_gives_the_same_set(text):
    file = parsed(parse_dobson, text, "f")
    (reading,) = file.readings
    assert file.problems == []
    assert [iso(t) for t in reading.data["time_s"]] == [f"2026-04-01T09:0{m}:00Z" for m in "012"]
    assert (reading.data["set"], reading.data["pair"]) == (1, ["C", "D", "A"])
    assert reading.data["r"] == [90.5, 50.5, 150.5]
    assert reading.data.get("n") == ([80.1, 40.1, 140.1] if text in (OD, EXPORT, DAY) else None)
    assert reading.data.get("doubted") == ([False, False, True] if text is AE else None)


def test_o3dobson_gives_its_site():
    file = parsed(parse_dobson, DAY, "f")
    assert (file.site["longitude"], file.site["pressure_hpa"]) == (135.5, 1001)
    assert file.layer_height_km == 21.5


def test_an_od_file_without_a_header_with_gaps_damage_and_midnight():
    rows = [("23:50:00", "0.0,-12.0"), ("23:55:00", " ,-.999"), ("23:59", "x,1"), ("00:05", "9,8")]
    text = "".join(OD_ROW.format(*row) for row in rows)
    file = parsed(parse_dobson, text, "data/OD26091.999")
    assert [(r.data["set"], r.data["n"][2]) for r in file.readings] == [
        (1, None),
        (2, None),
        (4, 8),
    ]
    assert iso(file.readings[-1].time_s) == "2026-04-02T00:07:00Z"
    assert list(map(str, file.problems)) == ["data/OD26091.999:3: 'x' is not a number"]
    with pytest.raises(InputError, match="gives the date"):
        parsed(parse_dobson, text, "renamed")


def test_local_times_need_a_zone():
    with pytest.raises(InputError, match="--timezone"):
        parsed(parse_dobson, AE.replace("1 0 Version", "1 -1 Version"), "f")
    (reading,) = parsed(parse_dobson, OD, "f", TableOptions("+09:00")).readings
    assert iso(reading.time_s) == "2026-04-01T00:02:00Z"


@pytest.mark.parametrize("text", LAYOUTS, ids=["od", "export", "day", "ae", "log", "table"])
def test_a_growing_file_never_gives_part_of_a_set(text):
    lines, origins = text.splitlines(keepends=True), set()
    for count in range(1, len(lines) + 1):
        with suppress(InputError):
            file = parsed(parse_dobson, "".join(lines[:count]), "f", finished=False)
            origins |= {reading.origin for reading in file.readings}
    assert origins <= {parsed(parse_dobson, text, "f").readings[0].origin}


def test_set_numbers_may_start_again_each_day():
    rows = [f"1,2026-04-0{day}T09:00Z,{pair},50,ZC,2" for pair in "AD" for day in "12"]
    text = "\n".join(["set,time,pair,n,mode,cloud_class", *rows, "2,2026-04-02T10:00Z,B,1,,"])
    file = parsed(parse_dobson, text, "f")
    found = [(r.data["pair"], r.data["mode"], r.data["cloud_class"]) for r in file.readings]
    assert found == [(["A", "D"], "zenith_cloud", 2)] * 2
    assert list(map(str, file.problems)) == ["f:6: column pair: 'B' is not A, C or D"]


def test_lamp_logs_switch_their_order_of_day_and_month():
    stamps = ["4/1/2026 1:00:00 PM", "02/04/2026 09:00:00"]
    text = "\n\n".join([*map(STANDARD_LAMP.format, stamps), *map(MERCURY.format, ["S2Q1", "S3Q2"])])
    first, second, mercury = parsed(parse_dobson, text, "f").readings
    assert [iso(first.time_s), iso(second.time_s)[:10]] == ["2026-04-01T13:00:00Z", "2026-04-02"]
    assert (first.data["r"]["C"], first.data["reference_n"]["C"]) == ([30.1, 30.2, 30.3], 20)
    assert (mercury.data["high_q_deg"], mercury.data["table_q_deg"]) == ([88, 88.2], 83.5)
    (problem,) = parsed(parse_dobson, text.replace("09:00:00", "09:#0"), "f").problems
    assert "two tests" in problem.cause


@given(
    st.sampled_from([*LAYOUTS, STANDARD_LAMP.format("1/1/2026 1:00"), MERCURY.format("S2Q1")]),
    st.data(),
)
def test_any_damage_gives_readings_or_a_clear_error(text, data):
    for _ in range(3):
        start = data.draw(st.integers(0, len(text)))
        junk = data.draw(
            st.text("0123456789-.,:;/ \n\tADe\u0663", max_size=8) | st.text(max_size=4)
        )
        text = text[:start] + junk + text[start + data.draw(st.integers(0, 30)) :]
    try:
        file = parsed(parse_dobson, text, "f")
    except InputError as error:
        assert str(error).startswith("f")  # noqa: PT017 - either outcome is right
    else:
        assert all(iso(reading.time_s) and reading.origin for reading in file.readings)


def test_tables_and_summaries_are_not_followed():
    names = ["OD26091.083", "D0912026.018", "log.CSV", "O3DRNT.018", "Dayozon_2026.101", "a.txt"]
    assert list(filter(is_dobson_name, names)) == names[:3]


def test_rn_tables_in_both_forms_and_one_that_turns_back(tmp_path):
    path, rows = tmp_path / "t", [[r, r - 9, r - 8, r - 7.5] for r in range(0, 301, 10)]
    path.write_text("".join(f"{a:7.2f}{c:7.2f}{d:7.2f}\n" for _, a, c, d in rows))
    bare = read_rn_table(path)
    assert [bare[key][3] for key in ("r", "A", "C", "D")] == rows[3]
    path.write_text("R;NA;NC;ND\n" + "".join(";".join(map(str, row)) + "\n" for row in rows))
    assert read_rn_table(path) == bare
    path.write_text(path.read_text().replace(";112;", ";11.2;"))
    with pytest.raises(
        InputError, match=r"t:14: .* not monotonic: at R = 120, C is 11.2 after 102"
    ):
        read_rn_table(path)


def test_q_table_and_lamp_files(tmp_path):
    (path := tmp_path / "f").write_text("0.125\n83.5\n48\n75\n107\n")
    assert read_q_table(path) == {"deg_per_k": 0.125, "mercury": 83.5, "A": 48, "C": 75, "D": 107}
    path.write_text("9V\n13.1\n16.8\n19.4\n")
    assert read_lamp_file(path) == {"name": "9V", "A": 13.1, "C": 16.8, "D": 19.4}
    with pytest.raises(InputError, match="'9V' is not a number"):
        read_q_table(path)
