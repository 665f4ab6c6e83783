"""The contract between the worker and whatever turns raw readings into products."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from aureole import __version__
from aureole.messages import ProductMessage
from aureole.settings.station import ProcessingSettings, Site
from aureole.store.archive import Archive
from aureole.store.log import LogEntry
from aureole.store.records import Calibration, Product, StoredReading


@dataclass(frozen=True)
class Setup:
    """What a processor may know about its station.

    `providers` names the instrument that measures each shared quantity, such as `pressure`.
    `site` is where the readings in hand were made. `log` is for file commands alone, which put
    these entries of a station's log into their temporary store.
    """

    instrument: str
    site: Site
    methods: ProcessingSettings = field(default_factory=ProcessingSettings)
    providers: Mapping[str, str] = field(default_factory=dict)
    log: tuple[LogEntry, ...] = ()
    late_s: float = 0.0
    """How long after their time the readings that it needs may arrive."""

    def provenance(self, **details: object) -> dict[str, Any]:
        site = self.site.model_dump(include={"latitude", "longitude", "altitude_m"})
        return {"software": f"aureole {__version__}", "site": site, **details}


@dataclass(frozen=True, slots=True)
class Notice:
    """Something in the data that a person should look at. It becomes an alert."""

    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Proposal:
    """A calibration found in the data. It waits for an operator unless `accept` is set."""

    calibration: Calibration
    accept: bool = False


@dataclass(frozen=True, slots=True)
class Outcome:
    products: Sequence[Product] = ()
    proposals: Sequence[Proposal] = ()
    notices: Sequence[Notice] = ()


@dataclass(frozen=True)
class Processor(ABC):
    """A function from one instrument's raw readings to products.

    It keeps no state, and is pickled to another process. The same readings may come again, alone
    or in other batches, and must then give the same products; unchanged ones are not stored twice.
    """

    setup: Setup

    name: ClassVar[str]
    """Names its place in the store, so it must never change."""
    kinds: ClassVar[tuple[str, ...]]
    """The kinds of reading that set it going. It may look up others in the archive."""
    product: ClassVar[str]
    level: ClassVar[float] = 1.0
    message: ClassVar[type[ProductMessage]] = ProductMessage
    heavy: ClassVar[bool] = False
    """Heavy processors have a process of their own, so that the quick ones never wait."""
    urgent: ClassVar[bool] = False
    """An urgent processor waits for at most one step of the others in its process."""
    batch: ClassVar[int] = 1000
    reach_s: ClassVar[float] = 86_400.0
    """How far a product's time may lie from the nearest reading that sets it going."""

    def wait_s(self, reading: StoredReading) -> float:
        """How long after a reading the data that it needs is complete."""
        return 0.0

    def joined_with(self, other: "Processor") -> "Processor | None":
        """One processor that makes the products of both, if that would save reprocessing work."""
        return None

    def draw_from_readings(self, products: Sequence[Product], archive: Archive, path: Path) -> bool:
        """Draws what its stored products alone cannot show. False leaves it to their figure."""
        return False

    @abstractmethod
    def process(self, readings: Sequence[StoredReading], archive: Archive) -> Outcome:
        """`readings` is never empty, and may be out of time order."""
