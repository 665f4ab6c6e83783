"""What a photometer's file is read into."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from aureole.formats.text import Problem
from aureole.spooled import SpooledList
from aureole.times import iso
from aureole_drivers.kinds import SCAN_END, DiskFields, ScanEndFields, SpectrumFields
from aureole_drivers.reading import Fields, Reading, ReadingKind

# Stores keep origins for ever: changing this list would make every old file look new.
_IDENTIFYING = ("scan", "wavelength_nm", "signal", "azimuth_deg", "elevation_deg", "x_deg", "rows")

_Row = TypeVar("_Row", SpectrumFields, DiskFields)


@dataclass(frozen=True, slots=True)
class RawFile:
    """A file's usable rows, in its own order, and the lines that were not usable."""

    readings: Sequence[Reading]
    problems: Sequence[Problem]
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    serial: str | None = None
    altitude_m: float | None = None


def file_reading(kind: ReadingKind[Fields], time_s: float, data: Fields) -> Reading[Fields]:
    """A reading whose origin is a digest of what was measured, however the file spelled it."""
    content = json.dumps([kind.name, round(time_s * 1000), *map(data.get, _IDENTIFYING)])
    content = content.replace("-0.0,", "0.0,").replace("-0.0]", "0.0]")
    return kind.reading(time_s, data, hashlib.blake2b(content.encode(), digest_size=12).hexdigest())


class ScanBuilder:
    """Adds the rows of one scan to `readings`, and then its end."""

    def __init__(
        self,
        readings: list[Reading] | SpooledList[Reading],
        start_s: float,
        plane: str,
        tag: str = "",
    ) -> None:
        self.start_s = start_s
        self.plane = plane
        self.rows = 0
        self._id = iso(start_s).replace("-", "").replace(":", "") + tag
        self._readings = readings
        self._open = False

    def add(self, kind: ReadingKind[_Row], time_s: float, data: _Row) -> None:
        labelled: _Row = {"scan": self._id, "plane": self.plane, **data}
        self._readings.append(file_reading(kind, time_s, labelled))
        self.rows += 1
        self._open = True

    def end(self) -> None:
        if self._open:
            data: ScanEndFields = {
                "scan": self._id,
                "plane": self.plane,
                "start_s": self.start_s,
                "rows": self.rows,
            }
            self._readings.append(file_reading(SCAN_END, self._readings[-1].time_s, data))
            self._open = False
