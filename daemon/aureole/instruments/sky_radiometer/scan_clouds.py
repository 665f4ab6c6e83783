"""Whether the station saw cloud during a scan. Nothing after the scan's end is waited for."""

import numpy as np

from aureole.instruments.photometer.retrieval import retrieve
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.sun_series import sun_series
from aureole.processing.processor import Setup
from aureole.science import sun_screening
from aureole.store.archive import Archive
from aureole.store.records import StoredReading
from aureole_drivers.kinds import SUN, ScanEndFields, SpectrumFields


def cloud_was_seen(
    sun: StoredReading[SpectrumFields],
    end: StoredReading[ScanEndFields],
    setup: Setup,
    photometer: PhotometerSettings,
    archive: Archive,
) -> bool:
    return _irradiance_varied(sun.time_s, end.time_s, setup, archive) or _beam_varied(
        sun, setup, photometer, archive
    )


def _irradiance_varied(start_s: float, end_s: float, setup: Setup, archive: Archive) -> bool:
    """A dim but steady sky may be smoke, so that is left to the fit."""
    if (pyranometer := setup.providers.get("irradiance")) is None:
        return False
    from aureole.instruments.sensors.cloud import MINUTE_S, screen_periods
    from aureole.science.screening import BEFORE_S

    period = start_s - MINUTE_S - BEFORE_S, end_s
    screen = screen_periods([period], pyranometer, setup, archive)
    return bool(screen.unsteady[screen.minute_s > start_s - MINUTE_S].any())


def _beam_varied(
    sun: StoredReading[SpectrumFields],
    setup: Setup,
    photometer: PhotometerSettings,
    archive: Archive,
) -> bool:
    period = sun.time_s - sun_screening.BEFORE_S, sun.time_s
    before = [
        row
        for row in archive.readings(setup.instrument, SUN, *period)
        if row.data.get("wavelength_nm") == sun.data["wavelength_nm"]
    ]
    if not before:
        return False
    (series,) = sun_series([*before, sun], setup.site, photometer)
    direct = retrieve(series, setup, archive)
    exact_nm = np.array([channel.wavelength_nm for channel in series.channels])
    screen = sun_screening.screen_sun(series.time_s, exact_nm, direct.aod, direct.air_mass)
    return bool(screen.rejected[-1])
