"""A sun photometer that also scans the sky."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeVar

from aureole.instruments.photometer.instrument import CALIBRATION_EXAMPLE, Photometer
from aureole.instruments.sky_radiometer.improved_langley import ImprovedLangleyProcessor
from aureole.instruments.sky_radiometer.inversion_processor import InversionProcessor
from aureole.instruments.sky_radiometer.products import IMPROVED_LANGLEY, INVERSION
from aureole.instruments.sky_radiometer.settings import SkyRadiometerSettings
from aureole.processing.processor import Processor, Setup

R = TypeVar("R", bound=SkyRadiometerSettings)

SKY_EXAMPLE = f"""
# The inversion needs the ground's albedo: one value, or a table by wavelength in nm.
# inversion.albedo = {{ 400 = 0.04, 675 = 0.08, 870 = 0.30 }}
{CALIBRATION_EXAMPLE}"""


class SkyRadiometer(Photometer[R]):
    product_types = (*Photometer.product_types, INVERSION, IMPROVED_LANGLEY)
    archive_formats: ClassVar[Mapping[str, str]] = {
        **Photometer.archive_formats,
        "prede": "aureole.instruments.sky_radiometer.archives:PREDE",
        "skyrad": "aureole.instruments.sky_radiometer.archives:SKYRAD",
    }

    def processors(self, setup: Setup) -> Sequence[Processor]:
        settings = self.settings.inversion
        scans: list[Processor] = [InversionProcessor(setup, self.photometry, settings)]
        if settings.improved_langley:
            scans.append(ImprovedLangleyProcessor(setup, self.photometry, settings))
        return [*super().processors(setup), *scans]
