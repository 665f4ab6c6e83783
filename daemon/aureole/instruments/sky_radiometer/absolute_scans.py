"""From other networks' calibrated scans, and their AOD, to what the inversion takes."""

from dataclasses import replace

import numpy as np

from aureole.instruments.photometer.ancillary import GLOBAL_MEAN_OZONE_DU
from aureole.instruments.photometer.retrieval import AodFlag
from aureole.instruments.photometer.settings import SAME_CHANNEL_NM
from aureole.instruments.sky_radiometer.scans import Observation, ScanFlag
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.processor import Setup
from aureole.science.arrays import Array, Mask
from aureole.science.direct_sun import Atmosphere
from aureole.science.gases import standard_pressure_hpa
from aureole.science.sky.absolute import AbsoluteScan, AodSeries
from aureole.times import iso

# AERONET inverts these four alone, and the others' sky calibration agrees less well with them.
_USUAL_NM = np.array([440.0, 675, 870, 1020])
_FEWEST_USUAL = 3
_USUAL_WATER_CM = 2.0  # It takes under 0.005 from the optical depth at 1020 nm.


def absolute_observation(
    scan: AbsoluteScan, series: AodSeries | None, setup: Setup, settings: InversionSettings
) -> Observation:
    """The series gives the AOD that the scan lacks, and the gases that the site does not state."""
    start_s, site = float(scan.time_s.min()), setup.site
    water_cm, ozone_du, no2_du = series.gases_during(scan) if series else (None, None, None)
    scan = scan.channels(_wanted(scan.wavelength_nm, settings))
    if series:
        scan = replace(scan, aod=np.where(np.isnan(scan.aod), series.aod_during(scan), scan.aod))
    air = Atmosphere(
        pressure_hpa=site.pressure_hpa or standard_pressure_hpa(site.altitude_m),
        ozone_du=site.ozone_du or ozone_du or GLOBAL_MEAN_OZONE_DU,
        no2_du=site.no2_du or no2_du or 0.0,
        water_cm=water_cm or _USUAL_WATER_CM,
    )
    faults = {
        ScanFlag.TOO_FEW_POINTS: scan.aod.size < 2,
        ScanFlag.NO_AOD: scan.aod.size >= 2 and np.isfinite(scan.aod).sum() < 2,
        AodFlag.SUN_DOWN: np.any(scan.sun_zenith_deg >= 90),
    }
    assumed = {
        AodFlag.PRESSURE_ASSUMED: site.pressure_hpa is None,
        AodFlag.OZONE_ASSUMED: site.ozone_du is None and ozone_du is None,
    }
    albedo = settings.albedo_at(scan.wavelength_nm)
    return Observation(
        time_s=start_s,
        name=iso(start_s),
        plane=scan.plane,
        flags=[str(flag) for flag, holds in (*faults.items(), *assumed.items()) if holds],
        provenance=setup.provenance(**settings.provenance()),
        scan=None if any(faults.values()) else scan.relative(air, albedo, site.altitude_m),
    )


def _wanted(wavelength_nm: Array, settings: InversionSettings) -> Mask:
    usual = np.abs(wavelength_nm[:, None] - _USUAL_NM).min(axis=1) <= SAME_CHANNEL_NM
    if settings.wavelength_nm is None and usual.sum() >= _FEWEST_USUAL:
        return np.asarray(usual)
    return np.array([settings.fits(nm, nm) for nm in wavelength_nm.tolist()], dtype=bool)
