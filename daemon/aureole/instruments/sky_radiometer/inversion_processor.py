"""A station's inversion of each sky scan as it ends."""

from collections.abc import Sequence
from dataclasses import dataclass

from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.sky_radiometer.inversion import inversion_product
from aureole.instruments.sky_radiometer.products import INVERSION
from aureole.instruments.sky_radiometer.scans import ScanReader
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.processor import Outcome, Processor
from aureole.store.archive import Archive
from aureole.store.records import StoredReading
from aureole_drivers.kinds import SCAN_END, ScanEndFields


@dataclass(frozen=True)
class InversionProcessor(Processor):
    photometer: PhotometerSettings
    settings: InversionSettings

    name = "inversion"
    kinds = (SCAN_END,)
    product = INVERSION.name
    message = INVERSION.message
    heavy = True
    batch = 50

    def process(
        self, readings: Sequence[StoredReading[ScanEndFields]], archive: Archive
    ) -> Outcome:
        reader = ScanReader(self.setup, self.photometer, self.settings, archive)
        return Outcome([inversion_product(each) for each in reader.observations(readings)])
