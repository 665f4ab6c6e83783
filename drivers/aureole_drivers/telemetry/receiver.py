"""Frames into readings: their date and time, repeats, gaps and restarts."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from enum import StrEnum

from aureole_drivers.reading import Reading
from aureole_drivers.telemetry.frame import Frame, FrameDecoder, FrameVerdict
from aureole_drivers.telemetry.imet import COUNTER_MODULUS
from aureole_drivers.telemetry.kinds import FRAME, FrameFields
from aureole_drivers.telemetry.settings import TelemetrySettings

_DAY_S = 86400.0
_LOG_STEPS_BACK_S = 2 * 3600.0  # a log runs forward, so a larger step back means the next day
_PLAUSIBLE_S = 600.0
_REMEMBERED = 4096
_WRAP_GAP = 1000

GPS_ROLLOVER_S = 1024 * 7 * _DAY_S
"""GPS counts weeks in ten bits, so an old receiver's date falls this far behind."""
_ROLLED_WITHIN_S = 366 * _DAY_S


class FrameFlag(StrEnum):
    NO_FIX = "no_fix"
    TIME_DOUBTFUL = "time_doubtful"
    RESTART = "restart"
    LATE = "late"


@dataclass(frozen=True, slots=True)
class _TrustedTime:
    """The newest frame whose own time was believed."""

    time_s: float
    received_s: float


class Receiver:
    """Keep one through reconnections, since it remembers what has been heard."""

    def __init__(self, settings: TelemetrySettings) -> None:
        self._binary = settings.protocol == "imet"
        self._decoder = FrameDecoder(settings.frame_format())
        self._heard: dict[tuple[float | None, bytes], None] = {}
        self._trusted: _TrustedTime | None = None
        self._counter: int | None = None

    def feed(self, data: bytes, now_s: float, *, ended: bool = False) -> list[Reading[FrameFields]]:
        """A frame's time of day is given the date that brings it nearest to `now_s`."""
        frames = self._decoder.feed(data, ended=ended)
        return [self._reading(frame, now_s, now_s - _DAY_S / 2) for frame in frames]

    def replay(self, frames: Iterable[Frame], start_s: float) -> Iterator[Reading[FrameFields]]:
        """A recorded log, in which only the frames tell the time. Each reading has an origin,
        which frames share if they have the same bytes and get the same time."""
        for frame in frames:
            last_s = self._trusted.time_s if self._trusted else start_s
            reading = self._reading(frame, start_s, last_s - _LOG_STEPS_BACK_S)
            yield replace(reading, origin=reading.origin or _origin(frame.raw, reading.time_s))

    def _reading(self, frame: Frame, now_s: float, earliest_s: float) -> Reading[FrameFields]:
        trusted = self._trusted
        expected_s = trusted.time_s + now_s - trusted.received_s if trusted else now_s
        raw = frame.raw.hex() if self._binary else frame.raw.decode("latin-1")
        data: FrameFields = {"raw": raw, "verdict": frame.verdict}
        if frame.verdict is not FrameVerdict.OK:
            return FRAME.reading(expected_s, data | {"reason": frame.reason})
        own_s = _dated_s(frame, earliest_s)
        if self._is_repeat(frame, own_s):
            return FRAME.reading(expected_s, data | {"verdict": FrameVerdict.REPEAT, "reason": ""})

        flags = [FrameFlag.NO_FIX] if frame.lost_fix else []
        if own_s is not None and frame.lost_fix and self._is_doubtful(frame, own_s, expected_s):
            own_s = None
        if own_s is None and (frame.time_of_day_s is not None or frame.lost_fix):
            flags.append(FrameFlag.TIME_DOUBTFUL)
        if own_s is not None and trusted and 0 < trusted.time_s - own_s < _PLAUSIBLE_S:
            flags.append(FrameFlag.LATE)
        else:
            self._trusted = trusted if own_s is None else _TrustedTime(own_s, now_s)
            if (counter := frame.fields.get("counter")) is not None:
                data["missed"] = self._missed(int(counter), flags)
        data |= {"fields": frame.fields, "flags": flags}
        if own_s is None:
            return FRAME.reading(expected_s, data)
        return FRAME.reading(own_s, data, _origin(frame.raw, own_s))

    def _is_repeat(self, frame: Frame, own_s: float | None) -> bool:
        if own_s is None and frame.fields.get("counter") is None:
            return False  # equal values may well have been measured twice
        key = own_s, frame.identity or frame.raw
        if frame.lost_fix:  # the time may stand still, so only the very same bytes are a repeat
            key = own_s, frame.raw
        if key in self._heard:
            return True
        self._heard[key] = None
        if len(self._heard) > _REMEMBERED:
            del self._heard[next(iter(self._heard))]
        return False

    def _is_doubtful(self, frame: Frame, own_s: float, expected_s: float) -> bool:
        """Without a fix, a tracker's clock may run on, stand still or begin again at midnight."""
        stands = frame.time_of_day_s == 0 or (self._trusted and own_s == self._trusted.time_s)
        return bool(stands) or abs(own_s - expected_s) > _PLAUSIBLE_S

    def _missed(self, counter: int, flags: list[FrameFlag]) -> int:
        last, self._counter = self._counter, counter
        step = 1 if last is None else counter - last
        if step < 0 < step + COUNTER_MODULUS < _WRAP_GAP:
            step += COUNTER_MODULUS
        if step < 0:
            flags.append(FrameFlag.RESTART)
        return max(step - 1, 0)


def log_start_s(frames: Sequence[Frame], first_day: date | None) -> float | None:
    """When a log begins: by a date in its frames, or else on `first_day`. None with neither."""
    has_fix = any(frame.time_of_day_s is not None and not frame.lost_fix for frame in frames)

    def timed() -> Iterator[Frame]:
        return (f for f in frames if f.time_of_day_s is not None and not (has_fix and f.lost_fix))

    first_s = next((frame.time_of_day_s for frame in timed()), None) or 0.0
    if dated := next((frame for frame in timed() if frame.day), None):
        dated_s = _dated_s(dated, _midnight_s(first_day) if first_day else 0.0) or 0.0
        return dated_s - (dated_s - first_s) % _DAY_S
    return _midnight_s(first_day) + first_s if first_day else None


def _dated_s(frame: Frame, earliest_s: float) -> float | None:
    if frame.time_of_day_s is None:
        return None
    if frame.day:
        own_s = _midnight_s(frame.day) + frame.time_of_day_s
        rolled_s = own_s + max(round((earliest_s - own_s) / GPS_ROLLOVER_S), 0) * GPS_ROLLOVER_S
        return rolled_s if abs(rolled_s - earliest_s) < _ROLLED_WITHIN_S else own_s
    days = -((frame.time_of_day_s - earliest_s) // _DAY_S)
    return days * _DAY_S + frame.time_of_day_s


def _midnight_s(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()


def _origin(raw: bytes, time_s: float) -> str:
    """The same for a frame that was heard and for its copy in a log."""
    content = b"%d %b" % (round(time_s * 1000), raw.lstrip(b"$"))
    return hashlib.blake2b(content, digest_size=12).hexdigest()
