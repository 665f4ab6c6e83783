import binascii
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole.errors import InputError
from aureole.formats.sounding import read_sounding
from aureole.formats.table import DEFAULT_OPTIONS
from aureole.instruments.balloon.flight_files import read_channels, read_flight
from aureole.instruments.balloon.telemetry_log import read_telemetry_log
from aureole.times import iso
from aureole_drivers.nmea.codec import encode_gga
from aureole_drivers.telemetry.imet import encode_gps
from aureole_drivers.telemetry.settings import TelemetrySettings
from support.damage import damaged

CHANNELS = "wavelength_nm,v0,ozone_cm2\n1020,30000,0\n600,,5.13e-21\n"
FLIGHT = """time,latitude,longitude,altitude_m,600,1020,note
2024-09-01T06:24:00Z,39.16,141.82,26800,43077,29442,a
2024-09-01T06:25:00Z,39.16,190,-9999,,29449,b
2024-09-01T06:26:00Z,39.16,190,26800,43101,29426,c
"""
SOUNDING = "altitude_m,pressure_hpa,temperature_c\n0,1013,15\n10000,265,-50\n20000,55.3,-56.5\n"
GGA = encode_gga(3600, (36, 140), 9000)
READERS = {
    CHANNELS: lambda path: read_channels(path, DEFAULT_OPTIONS),
    FLIGHT: lambda path: read_flight(path, [1020, 600], DEFAULT_OPTIONS),
    SOUNDING: read_sounding,
}


def saved(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_log(path, protocol="nmea", **given):
    return read_telemetry_log(
        path, TelemetrySettings(port="/dev/radio", protocol=protocol, **given)
    ).readings


def test_channels_come_in_order_with_their_defaults(tmp_path):
    channels = READERS[CHANNELS](saved(tmp_path, CHANNELS))
    assert [(c.wavelength_nm, c.v0) for c in channels] == [(600, None), (1020, 30000)]


def test_a_flights_fill_value_costs_only_that_fix(tmp_path):
    frames, problems = READERS[FLIGHT](saved(tmp_path, FLIGHT))
    fields = [frame.data["fields"] for frame in frames]
    assert [each["signal"] for each in fields] == [[29442, 43077], [29449, None], [29426, 43101]]
    assert [each["altitude_m"] for each in fields] == [26800, None, 26800]
    assert fields[2]["longitude"] == -170
    assert [problem.line for problem in problems] == [3]


def test_a_sounding_in_other_units_and_with_a_fill_value(tmp_path):
    other = "altitude_km,pressure_hpa,temperature_k\n0,1013,288.15\n5,540,-999\n10,265,223.15\n"
    air, problems = read_sounding(saved(tmp_path, other + "20,55.3,216.65\n"))
    assert air.levels_hpa == pytest.approx(read_sounding(saved(tmp_path, SOUNDING))[0].levels_hpa)
    assert [problem.line for problem in problems] == [3]


@pytest.mark.parametrize(
    ("good", "old", "new", "message"),
    [
        (CHANNELS, "1020,", "1.02,", r"csv:2: wavelength_nm: should be greater"),
        (CHANNELS, "30000", "lots", r"csv:2: column v0"),
        (CHANNELS, "1020,", "600,", r"csv:3: a second row is for 600 nm"),
        (FLIGHT, ",600,", ",675,", "no column for the channel at 600 nm"),
        (FLIGHT, "altitude_m", "height", "no column named altitude_m"),
        (SOUNDING, "temperature_c", "temperature_k", "check the columns' units"),
        (SOUNDING, "0000,", "0,", "do not suit the heights"),
    ],
)
def test_faults_are_named(tmp_path, good, old, new, message):
    with pytest.raises(InputError, match=message):
        READERS[good](saved(tmp_path, good.replace(old, new)))


@pytest.mark.parametrize("good", READERS, ids=["channels", "flight", "sounding"])
@given(data=st.data())
def test_any_damage_gives_values_or_a_clear_error(tmp_path_factory, good, data):
    path = saved(tmp_path_factory.getbasetemp(), data.draw(damaged(good)))
    try:
        assert READERS[good](path)
    except InputError as error:
        assert str(error).startswith(str(path))  # noqa: PT017


@pytest.mark.parametrize(
    ("protocol", "content"),
    [
        ("nmea", b"\x00\x01\x02\x00\x03\x00\x04" * 9 + GGA),
        ("nmea", GGA.decode().encode("utf-16")),
        ("imet", encode_gps(3600, (36, 140, 9000))),
        ("imet", encode_gps(3600, (36, 140, 9000)).hex(" ") + "\r\n"),
    ],
)
def test_logs_as_they_are_saved(tmp_path, protocol, content):
    last = read_log(saved(tmp_path, content, "rx_20260401.log"), protocol)[-1]
    assert (iso(last.time_s), last.data["fields"]["altitude_m"]) == ("2026-04-01T01:00:00Z", 9000)


def test_a_log_needs_a_date_and_the_right_protocol(tmp_path):
    path = saved(tmp_path, GGA, "rx.log")
    assert iso(read_log(path, log_date=date(2026, 4, 1))[0].time_s) == "2026-04-01T01:00:00Z"
    with pytest.raises(InputError, match="have no date"):
        read_log(path)
    with pytest.raises(InputError, match=r"no ukhas frame can be used: .* it is a GPGGA line"):
        read_log(path, "ukhas")


@given(st.binary(max_size=40), st.sampled_from(["nmea", "imet", "ukhas"]))
def test_a_log_of_any_bytes_is_read_or_refused(tmp_path_factory, noise, protocol):
    path = saved(tmp_path_factory.getbasetemp(), noise + GGA + noise, "2026-04-01.log")
    readings = []
    with suppress(InputError):
        readings = read_log(path, protocol)
    assert sum(each.data["verdict"] == "ok" for each in readings) == (protocol == "nmea")


def test_each_copy_of_a_frame_in_a_log_has_its_own_origin(tmp_path):
    body = b"B1,1,10:00:00,39.16,141.82,1000"
    frame = b"$$%b*%04X\n" % (body, binascii.crc_hqx(body, 0xFFFF))
    path = saved(tmp_path, frame + b"$$B1,2*0000\n" + 2 * frame, "2026-04-01.log")
    first, damaged, *copies = (each.origin for each in read_log(path, "ukhas"))
    assert copies == [f"{first}/1", f"{first}/2"]
    assert "/" not in first + damaged


def test_every_frame_of_a_real_log_has_its_own_origin(shared):
    readings = read_log(shared / "wire/nmea_balloon_20170318_radio.txt")
    assert len({each.origin for each in readings}) == len(readings) == 3414
