"""A radio receiver's recorded output."""

import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path

from aureole.errors import InputError
from aureole.formats.grid import head_text
from aureole.formats.layouts import AUTO_RX, layout_of
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.raw import RawFile
from aureole.formats.text import Note, Problem, UserFile
from aureole.instruments.balloon.decoder_logs import (
    auto_rx_frames,
    decoded_imet_frames,
    hex_packets,
)
from aureole.spooled import SpooledList, in_order
from aureole.times import iso
from aureole_drivers.reading import Reading
from aureole_drivers.telemetry.frame import Frame, FrameDecoder, FrameVerdict
from aureole_drivers.telemetry.receiver import GPS_ROLLOVER_S, Receiver, log_start_s
from aureole_drivers.telemetry.settings import TelemetrySettings

_MAX_BYTES = 64 * 2**20
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)")


def read_telemetry_log(
    path: Path, settings: TelemetrySettings, options: TableOptions = DEFAULT_OPTIONS
) -> RawFile:
    """Every frame with its verdict, as if it had been heard. Text around frames is noise."""
    file = UserFile(path, _MAX_BYTES)
    frames, problems = _frames(file.pieces(), settings), SpooledList[Problem]()
    if not _any_good(frames):
        # Noise makes a capture look binary, so it is taken for saved text only as a last resort.
        lines = partial(file.lines, options.encoding)
        if layout_of(head_text(lines())) is AUTO_RX:
            frames = SpooledList(auto_rx_frames(lines, str(path), options, problems))
        elif settings.protocol == "imet":
            frames = _frames(hex_packets(lines()), settings)
            frames = frames or SpooledList(decoded_imet_frames(lines()))
        else:
            frames = _frames((b"\n" * (at > 1) + text.encode() for at, text in lines()), settings)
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
    return RawFile(_with_copies_numbered(Receiver(settings).replay(frames, start_s)), problems)


def _frames(pieces: Iterable[bytes], settings: TelemetrySettings) -> Sequence[Frame]:
    decoder, frames = FrameDecoder(settings.frame_format()), SpooledList[Frame]()
    for piece in pieces:
        frames += decoder.feed(piece)
    frames += decoder.feed(b"", ended=True)
    return frames


def _with_copies_numbered(readings: Iterable[Reading]) -> Sequence[Reading]:
    """The store takes one reading for each origin, and a repeated frame is evidence too."""
    kept = SpooledList(readings)
    origins = in_order(((each.origin, at) for at, each in enumerate(kept)), lambda pair: pair[0])
    numbered = (
        (at, copy)
        for _, same in groupby(origins, lambda pair: pair[0])
        for copy, (_, at) in enumerate(same)
    )
    return SpooledList(
        replace(reading, origin=f"{reading.origin}/{copy}") if copy else reading
        for reading, (_, copy) in zip(kept, in_order(numbered, lambda pair: pair[0]), strict=True)
    )


def _any_good(frames: Iterable[Frame]) -> bool:
    return any(frame.verdict is FrameVerdict.OK for frame in frames)


def _date_in(name: str) -> date | None:
    for found in _DATE.finditer(name):
        with suppress(ValueError):
            return date(*map(int, found.groups()))
    return None
