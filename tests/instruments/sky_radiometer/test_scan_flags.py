"""Scans that lack something which the inversion needs."""

import pytest

from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.sky_radiometer.inversion_processor import InversionProcessor
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.scratch import compute
from aureole_drivers.reading import Reading
from support.photometer import CALIBRATION, SETUP, TRUE_V0, sun_reading
from support.station import MORNING_S

SUN = sun_reading(scan="s")
SKY = Reading(
    "sky",
    MORNING_S + 5,
    {
        "scan": "s",
        "wavelength_nm": [*TRUE_V0],
        "signal": [1e-8] * 6,
        "azimuth_deg": 130.0,
        "elevation_deg": 40.0,
    },
)
END = Reading("scan_end", MORNING_S + 9, {"scan": "s", "plane": "almucantar", "start_s": MORNING_S})


@pytest.mark.parametrize(
    ("readings", "flag"), [([SKY, END], "no_sun_reading"), ([SUN, SKY, END], "no_solid_view_angle")]
)
def test_what_a_scan_lacks_is_named(readings, flag):
    processor = InversionProcessor(SETUP, PhotometerSettings(), InversionSettings())
    (product,) = compute(processor, readings, [CALIBRATION])
    assert flag in product.data["flags"]
    assert not product.data["accepted"]
