"""Some fields of many readings, by name. Parsing these alone takes half the time of parsing all."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from aureole.store.records import StoredReading
from aureole_drivers.reading import Fields_co

NO_NUMBER = float("nan")
"""For a number that a reading lacks. One that it gives as null is None."""


class FieldPicker:
    """`defaults` names the fields, each with what stands for it in a reading that lacks it."""

    def __init__(self, defaults: Mapping[str, object]) -> None:
        self.defaults = defaults
        fields = [(name, Any, default) for name, default in defaults.items()]
        self._decode = msgspec.json.Decoder(msgspec.defstruct("Picked", fields, gc=False)).decode

    def __call__(self, reading: StoredReading) -> tuple[Any, ...]:
        if reading.unparsed is None:
            return tuple(map(reading.data.get, self.defaults, self.defaults.values()))
        return msgspec.structs.astuple(self._decode(reading.unparsed))


class GatheredReadings(list[StoredReading[Fields_co]]):
    """Readings that have some fields at hand for `field_values`. None stands for a field that all
    of them lack. The list must not be changed."""

    def __init__(
        self, readings: Sequence[StoredReading[Fields_co]], columns: Mapping[str, list[Any] | None]
    ) -> None:
        super().__init__(readings)
        self.columns = columns


def field_values(readings: Sequence[StoredReading], name: str, default: object) -> list[Any] | None:
    """One field of each reading, or None if it is known that they all lack it."""
    if isinstance(readings, GatheredReadings) and name in readings.columns:
        return readings.columns[name]
    return [reading.data.get(name, default) for reading in readings]
