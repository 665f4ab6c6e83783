"""What goes into the store and what comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Generic, Self, cast

from aureole.jsontext import loads
from aureole.store.units import ServiceHistory
from aureole_drivers.reading import Fields_co


class _ParsedOnUse:
    """Stands for a reading's `data` until that is first asked for."""

    def __get__(self, reading: "StoredReading[Any] | None", _: type) -> Any:
        if reading is None or (text := reading.unparsed) is None:
            raise AttributeError("data")  # so the dataclass sees no default
        reading.data, reading.unparsed = loads(text), None
        return reading.data


@dataclass  # Freezing it would make it several times as slow to build, and a store has millions.
class StoredReading(Generic[Fields_co]):
    """A raw reading (level 0). Ids give the order of arrival, whatever the clock did."""

    id: int
    kind: str
    time_s: float
    received_s: float
    clock: str
    data: Fields_co = cast(Any, _ParsedOnUse())  # noqa: RUF009
    label: str | None = None
    unparsed: str | None = field(default=None, init=False, repr=False, compare=False)
    """The JSON of `data`, until that is parsed. Much work needs only the time, or a few fields."""

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> Self:
        """The fields in their order, with JSON for `data`."""
        new = object.__new__(cls)
        new.id, new.kind, new.time_s, new.received_s, new.clock, new.unparsed, new.label = row
        return new

    @property
    def key(self) -> str:
        """For its own products. Unlike the id, it outlasts a correction and a restore."""
        return self.label or str(self.id)


@dataclass(frozen=True, slots=True)
class Product(Generic[Fields_co]):
    """A result. One with the name, level, time and key of an earlier one is its next version.

    `key` tells apart products of one time. Products that share their `provenance` should share
    the object too: it is then looked up once. `Product[AodData]` has its fields checked by mypy.
    """

    name: str
    level: float
    time_s: float
    data: Fields_co
    provenance: Mapping[str, Any]
    key: str = ""


@dataclass(frozen=True, slots=True)
class StoredProduct:
    """A `retired` version says that the product is no longer made, and is never current."""

    id: int
    instrument: str
    version: int
    superseded: bool
    product: Product
    retired: bool = False


class CalibrationStatus(StrEnum):
    PROPOSED = "proposed"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"  # it came from the configuration, which no longer has it


@dataclass(frozen=True, slots=True)
class Calibration:
    """The value of one `quantity` of an instrument at one time, and where it came from.

    Without a `serial` it is of the unit that was up at its time. A `step` holds from its time on,
    and earlier readings never lean towards it.
    """

    quantity: str
    time_s: float
    data: Mapping[str, Any]
    source: str
    serial: str | None = None
    step: bool = False


@dataclass(frozen=True, slots=True)
class Decision:
    """An entry in a calibration's log. The last one is its status."""

    status: CalibrationStatus
    time_s: float
    author: str
    reason: str = ""


@dataclass(frozen=True, slots=True)
class StoredCalibration:
    """The id is also the version: of two for one time, the higher counts.

    `service` is its instrument's. `serial_in_readings` is what the readings of its time carry.
    """

    id: int
    instrument: str
    calibration: Calibration
    log: tuple[Decision, ...]
    service: ServiceHistory = field(default_factory=ServiceHistory)
    serial_in_readings: str | None = None

    @property
    def serial(self) -> str | None:
        """Of the unit that it belongs to, if anything says."""
        own = self.calibration
        return own.serial or self.serial_in_readings or self.service.serial_at(own.time_s)

    @property
    def status(self) -> CalibrationStatus:
        return self.log[-1].status


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at the station: an `alert`, a `command`, a reading `set_aside`."""

    kind: str
    key: str
    time_s: float
    data: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Unpublished:
    """A row of the outbox."""

    id: int
    content: StoredProduct | Event
