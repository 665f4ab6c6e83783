"""What radiosonde decoders write, as the frames that they heard."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from aureole.formats.table import Lines, TableOptions, TableReader
from aureole.formats.text import Line, Problem
from aureole.spooled import SpooledList
from aureole.times import DAY_S
from aureole_drivers.telemetry.frame import Frame, FrameVerdict, checked_position

# A frame's field, and the name of its column in a log of radiosonde_auto_rx.
_AUTO_RX_COLUMNS = {
    "counter": "frame",
    "latitude": "latitude",
    "longitude": "longitude",
    "altitude_m": "altitude_m",
    "satellites": "sats",
    "pressure_hpa": "pressure_hpa",
    "temperature_c": "temperature_c",
    "humidity_percent": "humidity",
    "battery_v": "batt_v",
}
_HEX_LINE = re.compile(r"[0-9A-Fa-f\s]+")
_NUMBER = r" *(?P<{}>-?\d{{1,6}}(?:\.\d+)?)"
# In these, <name> stands for a number.
_IMET_LINES = tuple(
    re.compile(re.sub(r"(?<!\?P)<(\w+)>", lambda name: _NUMBER.format(name[1]), pattern))
    for pattern in (
        r"\((?P<time>\d\d:\d\d:\d\d)\) +lat:<latitude>\D*lon:<longitude>\D*alt:<altitude_m>m"
        r" +sats:<satellites>",
        r"\[<counter>\] +P:<pressure_hpa>mb +T:<temperature_c>\D*U:<humidity_percent>%"
        r" +bat:<battery_v>V",
    )
)


def hex_packets(lines: Iterable[Line]) -> Iterator[bytes]:
    """The lines that are hex. A decoder may print what it made of them in between."""
    digits = ("".join(line.split()) for _, line in lines if _HEX_LINE.fullmatch(line))
    return (bytes.fromhex(each[: len(each) // 2 * 2]) for each in digits)


def decoded_imet_frames(lines: Iterable[Line]) -> Iterator[Frame]:
    """The lines of rs1729's iMet decoder, for a log that lacks the packets themselves."""
    for _, line in lines:
        if not (found := next(filter(None, (each.search(line) for each in _IMET_LINES)), None)):
            continue
        if "[OK]" not in line:
            yield Frame(line.encode(), FrameVerdict.DAMAGED, reason="the checksum fails")
            continue
        cells, time_of_day_s = found.groupdict(), None
        if clock := cells.pop("time", None):
            hour, minute, second = map(int, clock.split(":"))
            time_of_day_s = hour * 3600.0 + minute * 60 + second
        fields = {name: float(cell) if "." in cell else int(cell) for name, cell in cells.items()}
        yield Frame(line.encode(), FrameVerdict.OK, checked_position(fields), time_of_day_s)


def auto_rx_frames(
    lines: Lines, name: str, options: TableOptions, problems: SpooledList[Problem]
) -> Iterator[Frame]:
    """Adds to `problems` as it goes."""
    ahead = iter(lines())
    for table in TableReader(lines, name, ["time", "latitude"], options).blocks():
        columns = {
            field: table.numbers(column).tolist()
            for field, column in _AUTO_RX_COLUMNS.items()
            if table.has(column)
        }
        for at, (time_s, serial) in enumerate(zip(table.time_s, table.text("serial"), strict=True)):
            values = {field: each[at] for field, each in columns.items()}
            fields = {field: None if math.isnan(each) else each for field, each in values.items()}
            yield Frame(
                raw=next(text for number, text in ahead if number == table.lines[at]).encode(),
                verdict=FrameVerdict.OK,
                fields=checked_position({"callsign": serial, **fields}),
                time_of_day_s=round(float(time_s) % DAY_S, 3),
                day=datetime.fromtimestamp(time_s, UTC).date(),
            )
        problems += table.findings()
