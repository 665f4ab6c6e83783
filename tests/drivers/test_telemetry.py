import binascii
import struct
from collections import Counter
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from aureole_drivers.clock import Clock
from aureole_drivers.nmea import codec as nmea
from aureole_drivers.telemetry import imet, ukhas
from aureole_drivers.telemetry.fields import USUAL_FIELDS
from aureole_drivers.telemetry.frame import FrameDecoder
from aureole_drivers.telemetry.receiver import Receiver, log_start_s
from aureole_drivers.telemetry.settings import TelemetrySettings
from aureole_drivers.telemetry.simulator import Radio, Transmitter

MIDNIGHT_S = 1767225600.0  # 2026-01-01T00:00:00Z
USUAL = ["counter", "time", "latitude", "longitude", "altitude_m"]


def settings(**given):
    return TelemetrySettings(port="/dev/radio", **given)


def frames_of(data, **given):
    return FrameDecoder(settings(**given).frame_format()).feed(data, ended=True)


def sentence(counter, time_s, position=(36.5, 140.25, 9000)):
    values = dict(zip(USUAL, (counter, time_s, *position), strict=True))
    return ukhas.encode("TEST", USUAL_FIELDS, values)


def signed(body):
    return b"$$%b*%04X\n" % (body, binascii.crc_hqx(body, 0xFFFF))


def packet(kind, body):
    data = bytes([1, kind]) + body
    return data + struct.pack(">H", binascii.crc_hqx(data, 0x1D0F))


def replayed(data, day=date(2025, 12, 31), **given):
    frames = frames_of(data, **given)
    return list(Receiver(settings(**given)).replay(frames, log_start_s(frames, day)))


def test_real_ukhas_sentences(shared):
    readings = replayed((shared / "wire/ukhas_lkr01.txt").read_bytes())
    assert Counter(r.data["verdict"] for r in readings) == {"ok": 226}
    assert sum("restart" in r.data["flags"] for r in readings) == 2
    assert sum(r.data["missed"] for r in readings) == 0
    assert all(51.8 < r.data["fields"]["latitude"] < 51.9 for r in readings)
    assert readings[-1].time_s - readings[0].time_s == pytest.approx(225 * 5.9, rel=0.02)


def test_a_real_nmea_log_holds_each_fix_once(shared):
    log = (shared / "wire/nmea_balloon_20170318_radio.txt").read_bytes()
    readings = replayed(log, protocol="nmea")
    verdicts = Counter(r.data["verdict"] for r in readings)
    # One GGA lost a letter, and the payload sent 344 sentences of its own.
    assert (verdicts["ok"], verdicts["repeat"], verdicts["damaged"]) == (360, 1002, 1)
    assert verdicts["foreign"] == 344


def test_real_xdata_inside_imet_packets(shared):
    lines = (shared / "wire/xdata_samples.txt").read_text().split()
    samples = [bytes.fromhex(line) for line in lines if not line.endswith("I")]
    stream = b"".join(packet(3, bytes([len(each)]) + each) for each in samples)
    ozone, *others = (frame.fields for frame in frames_of(stream, protocol="imet"))
    names = ("cell_current_ua", "pump_c", "pump_current_ma", "pump_battery_v")
    assert [ozone[name] for name in names] == pytest.approx([0.841, -5.71, 66, 15.0])
    assert [each["xdata_type"] for each in others] == [0x05, 0x19, 0x08]


def test_imet_packets_laid_out_by_hand():
    ptu = struct.pack("<H", 7) + (101325).to_bytes(3, "little") + struct.pack("<hHB", -5650, 12, 48)
    place = struct.pack("<ffHB", -33.5, 151.25, 35_000, 8)
    stream = packet(1, ptu) + packet(4, ptu + bytes(6)) + packet(2, place + bytes([1, 2, 3]))
    stream += packet(5, place + bytes(12) + bytes([23, 59, 59]))
    short, long, gps, long_gps = frames_of(stream, protocol="imet")
    assert short.fields == long.fields
    assert list(short.fields.values()) == [7, 1013.25, -56.5, 0.12, 4.8]
    assert list(gps.fields.values()) == list(long_gps.fields.values()) == [-33.5, 151.25, 30_000, 8]
    assert (gps.time_of_day_s, long_gps.time_of_day_s) == (3723, 86399)


def test_a_field_map_with_arrays_scales_and_formats():
    fields = [
        *("time", "date", {"name": "latitude", "format": "ddmm"}, "longitude", "_"),
        {"name": "air_c", "scale": 0.5, "offset": -100},
        {"name": "mode", "format": "text"},
        {"name": "counts", "count": 3, "format": "hex"},
    ]
    line = signed(b"A,010203,2026-01-01,-3330.0,1.5,x,101,up,FF,,10,more")
    (frame,) = frames_of(b"$$$" + line, fields=fields)
    assert (frame.time_of_day_s, frame.day) == (3723, date(2026, 1, 1))
    assert list(frame.fields.values()) == ["A", -33.5, 1.5, -49.5, "up", [255, None, 16]]
    mapped = settings(fields=fields).field_map()
    again = ukhas.encode("A", mapped, {**frame.fields, "time": MIDNIGHT_S + 3723})
    assert frames_of(again, fields=fields)[0].fields == frame.fields


def test_a_long_sentence():
    mapped = settings(fields=["counts[1000]"]).field_map()
    counts = list(range(60_000, 61_000))
    (frame,) = frames_of(ukhas.encode("A", mapped, {"counts": counts}), fields=["counts[1000]"])
    assert frame.fields["counts"] == counts


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"fields": ["a", "a"]}, "a is named twice"),
        ({"fields": ["latitude"]}, "go together"),
        ({"fields": ["time[2]"]}, "cannot be an array"),
        ({"fields": [{"name": "counter", "format": "text"}]}, "cannot be text"),
        ({"fields": [{"name": "a", "scale": 0}]}, "cannot be zero"),
        ({"fields": ["a"], "protocol": "nmea"}, "is for protocol ukhas"),
        ({"xdata_type": 9, "protocol": "imet"}, "go together"),
    ],
)
def test_a_bad_map_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        settings(**given)


def test_each_verdict():
    good = sentence(1, MIDNIGHT_S)
    stream = b"\xff$\x00" + good[:20] + good.strip() + good + good.replace(b"36", b"37")
    stream += signed(b"OTHER,1") + signed(b"TEST,2,00:00:01")
    readings = Receiver(settings(callsign="TEST")).feed(stream, MIDNIGHT_S)
    verdicts = "noise damaged ok repeat damaged foreign unreadable"
    assert [r.data["verdict"] for r in readings] == verdicts.split()
    kept = "".join(r.data["raw"] for r in readings).encode("latin-1")
    assert kept == stream.replace(b"\n", b"")


@pytest.mark.parametrize(("sent_s", "heard_s"), [(-1, 2), (1, -2), (30_000, 30_000)])
def test_a_frame_takes_the_nearest_date(sent_s, heard_s):
    (reading,) = Receiver(settings()).feed(sentence(1, MIDNIGHT_S + sent_s), MIDNIGHT_S + heard_s)
    assert reading.time_s == MIDNIGHT_S + sent_s


def test_a_log_through_midnight_with_gaps_a_straggler_a_wrap_and_a_restart():
    sent = [(65530, -4), (65534, 1), (65531, -3), (1, 4), (2, 5), (0, 50_000), (1, 50_001)]
    readings = replayed(b"".join(sentence(n, MIDNIGHT_S + s) for n, s in sent))
    assert [r.time_s - MIDNIGHT_S for r in readings] == [s for _, s in sent]
    assert [r.data.get("missed") for r in readings] == [0, 3, None, 2, 0, 0, 0]
    assert [r.data["flags"] for r in readings] == [[], [], ["late"], [], [], ["restart"], []]


def test_a_lost_fix_neither_moves_the_balloon_nor_turns_the_date():
    noon_s, nowhere = MIDNIGHT_S - 43_200, (0, 0, 0)
    log = sentence(0, MIDNIGHT_S, nowhere) + sentence(1, noon_s) + sentence(2, noon_s, nowhere)
    log += sentence(3, noon_s + 4, nowhere) + sentence(4, MIDNIGHT_S + 7, nowhere)
    readings = replayed(log + sentence(5, noon_s + 8))
    assert [r.time_s - noon_s for r in readings] == [0, 0, 0, 4, 4, 8]
    assert [r.data["fields"]["altitude_m"] for r in readings] == [None, 9000, *[None] * 3, 9000]
    assert ["time_doubtful" in r.data["flags"] for r in readings] == [1, 0, 1, 0, 1, 0]


def test_an_rmc_dates_the_frames_before_it():
    log = nmea.encode_gga(MIDNIGHT_S - 1, (1, 2)) + nmea.encode_rmc(MIDNIGHT_S + 1, (1, 2))
    readings = replayed(log, day=None, protocol="nmea")
    assert [r.time_s - MIDNIGHT_S for r in readings] == [-1, 1]


BUILDERS = {
    "ukhas": lambda n: sentence(n, MIDNIGHT_S + n),
    "imet": lambda n: imet.encode_gps(MIDNIGHT_S + n, (36.5, 140.25, 9000)),
    "nmea": lambda n: nmea.encode_gga(MIDNIGHT_S + n, (36.5, 140.25), 9000),
}


@pytest.mark.parametrize("protocol", BUILDERS)
def test_every_whole_frame_on_a_bad_link_is_found_and_no_other(protocol):
    link = Transmitter([], Clock(), seed=1)
    link.radio = Radio(loss=0.1, damage=0.2, repeat=0.1, noise=0.3)
    receiver = Receiver(settings(protocol=protocol))
    stream = b"".join(link.heard(BUILDERS[protocol](n)) for n in range(1000))
    good = [r for r in receiver.feed(stream, MIDNIGHT_S, ended=True) if r.data["verdict"] == "ok"]
    assert 600 < len(good) == link.fates["whole"] < 750
    assert {r.data["fields"]["altitude_m"] for r in good} == {9000}


@pytest.mark.parametrize("protocol", BUILDERS)
@given(data=st.data())
def test_any_stream_gives_the_same_frames_however_it_is_cut(protocol, data):
    whole = BUILDERS[protocol](5)
    scraps = st.sampled_from([whole, whole[:9], whole[:-3], b"$", b"*", b"\x01\x03", b"x" * 700])
    stream = b"".join(data.draw(st.lists(scraps | st.binary(max_size=9), max_size=12)))
    size = data.draw(st.sampled_from([1, 2, 7]))
    decoder = FrameDecoder(settings(protocol=protocol).frame_format())
    cut = [f for at in range(0, len(stream), size) for f in decoder.feed(stream[at : at + size])]
    assert cut + decoder.feed(b"", ended=True) == frames_of(stream, protocol=protocol)


@given(st.lists(st.text("019:.-e", max_size=8) | st.sampled_from(["nan", "1e999"]), max_size=7))
def test_any_sound_sentence_gives_a_reading(cells):
    (reading,) = Receiver(settings()).feed(signed(",".join(["A", *cells]).encode()), MIDNIGHT_S)
    assert reading.data["verdict"] == ("ok" if len(cells) >= 5 else "unreadable")
    assert abs(reading.time_s - MIDNIGHT_S) <= 43_200
