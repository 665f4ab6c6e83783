"""A radio receiver's recorded output."""

import re
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

from aureole.errors import InputError
from aureole.formats.grid import head_text
from aureole.formats.layouts import AUTO_RX, layout_of
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.raw import RawFile
from aureole.formats.text import Note, Problem, UserFile, decode, numbered_lines
from aureole.instruments.balloon.decoder_logs import (
    auto_rx_frames,
    decoded_imet_frames,
    hex_packets,
)
from aureole.times import iso
from aureole_drivers.telemetry.frame import Frame, FrameDecoder, FrameVerdict
from aureole_drivers.telemetry.receiver import GPS_ROLLOVER_S, Receiver, log_start_s
from aureole_drivers.telemetry.settings import TelemetrySettings

_MAX_BYTES = 64 * 2**20
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)")


def read_telemetry_log(
    path: Path, settings: TelemetrySettings, options: TableOptions = DEFAULT_OPTIONS
) -> RawFile:
    """Every frame with its verdict, as if it had been heard. Text around frames is noise."""
    data = UserFile(path, _MAX_BYTES).whole()
    frames = _frames(data, settings)
    problems: list[Problem] = []
    if not _any_good(frames):
        # Noise makes a capture look binary, so it is taken for saved text only as a last resort.
        text = decode(data, str(path), options.encoding)
        if layout_of(head_text(numbered_lines(text))) is AUTO_RX:
            frames, problems = auto_rx_frames(text, str(path), options)
        elif settings.protocol == "imet":
            frames = _frames(hex_packets(text), settings) or decoded_imet_frames(text)
        else:
            frames = _frames(text.encode(), settings)
    if not _any_good(frames):
        sound = (f for f in frames if f.verdict in (FrameVerdict.UNREADABLE, FrameVerdict.FOREIGN))
        causes = (f"of the first sound one, {frame.reason}" for frame in sound)
        cause = next(causes, "no checksum holds; check `protocol`")
        raise InputError(f"{path}: no {settings.protocol} frame can be used: {cause}")
    first_day = _date_in(path.name) or settings.log_date
    start_s = log_start_s(frames, first_day)
    if start_s is None:
        raise InputError(
            f"{path}: the frames have no date. Put the UTC date of the first one in the file's "
            "name, as in flight-2026-04-01.log, or set the instrument's log_date"
        )
    if first_day is None and start_s + GPS_ROLLOVER_S < time.time():
        later = iso(start_s + GPS_ROLLOVER_S)[:10]
        cause = (
            f"it is dated {iso(start_s)[:10]}, as an old receiver would date {later}; "
            "if that is the true date, put it in the file's name"
        )
        problems.append(Note(str(path), 1, cause))
    return RawFile(list(Receiver(settings).replay(frames, start_s)), problems)


def _frames(data: bytes, settings: TelemetrySettings) -> list[Frame]:
    return FrameDecoder(settings.frame_format()).feed(data, ended=True)


def _any_good(frames: list[Frame]) -> bool:
    return any(frame.verdict is FrameVerdict.OK for frame in frames)


def _date_in(name: str) -> date | None:
    for found in _DATE.finditer(name):
        with suppress(ValueError):
            return date(*map(int, found.groups()))
    return None
