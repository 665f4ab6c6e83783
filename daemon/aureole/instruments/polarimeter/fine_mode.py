"""The fine mode's radius and the real index, from each polarised scan and the AOD at its start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from aureole.instruments.photometer.retrieval import AodFlag, Retrieval, retrieve
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.sun_series import sun_series
from aureole.instruments.polarimeter.polarisation import (
    PolarisationFlag,
    PolarisationProcessor,
    scan_sun,
)
from aureole.instruments.polarimeter.products import (
    FINE_MODE,
    FineModeData,
    FineModeValues,
    PolarisationData,
)
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.processor import Outcome, Processor
from aureole.products import blank
from aureole.science.arrays import Array
from aureole.science.filters import absorbing_band
from aureole.science.gases import rayleigh_optical_depth
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredReading
from aureole_drivers.kinds import (
    ScanEndFields,
)
from aureole_drivers.psr.kinds import POLARISED, POLARISED_END

if TYPE_CHECKING:
    from aureole.science.polarimetry_fine_mode import PolarisedScan

_OXYGEN_BAND_NM = (750.0, 780.0)
_MODELLED_NM = (330.0, 2300.0)
_LOWEST_SUN_DEG = 78.0
_WORST_MISFIT = 2.0
_LEAST_FINE_FRACTION = 0.5
_WORST_RADIUS, _WORST_INDEX = 0.15, 0.05  # uncertainties; the first is relative
_LONGEST_SCAN_S = 3600.0
_SPOILS_A_VIEW = {
    PolarisationFlag.INCONSISTENT,
    PolarisationFlag.ASYMMETRIC,
    PolarisationFlag.PLATFORM_UNSTEADY,
}
_OF_THE_PLATFORM = (AodFlag.POSITION_STALE, AodFlag.ATTITUDE_UNKNOWN, AodFlag.PLATFORM_UNSTEADY)


class FineModeFlag(StrEnum):
    NO_AOD = "no_aod"
    TOO_FEW_VIEWS = "too_few_views"
    LOW_SUN = "low_sun"
    POOR_FIT = "poor_fit"
    AT_LIMIT = "at_limit"
    COARSE_DOMINATED = "coarse_dominated"
    UNCERTAIN = "uncertain"


def is_modelled(wavelength_nm: float) -> bool:
    """Not in a band where the gas between scatterings, which the model lacks, would matter."""
    in_oxygen = _OXYGEN_BAND_NM[0] <= wavelength_nm <= _OXYGEN_BAND_NM[1]
    in_range = _MODELLED_NM[0] <= wavelength_nm <= _MODELLED_NM[1]
    return in_range and not in_oxygen and not absorbing_band(wavelength_nm)


def fine_mode_fields(scan: PolarisedScan) -> FineModeValues:
    """A product's values, `accepted` and `flags`."""
    from aureole.science.polarimetry_fine_mode import retrieve_fine_mode

    if np.isfinite(scan.aod).sum() < 2:
        return _refusal(FineModeFlag.NO_AOD)
    if np.any(scan.solar_zenith_deg > _LOWEST_SUN_DEG):
        return _refusal(FineModeFlag.LOW_SUN)
    if (found := retrieve_fine_mode(scan)) is None:
        return _refusal(FineModeFlag.TOO_FEW_VIEWS)
    radius_um = found.fine.median_radius_um
    vague = found.radius_uncertainty_um > _WORST_RADIUS * radius_um
    conditions = {
        FineModeFlag.POOR_FIT: max(found.misfit, found.aod_misfit) > _WORST_MISFIT,
        FineModeFlag.AT_LIMIT: found.at_limit,
        FineModeFlag.COARSE_DOMINATED: found.fine_fraction < _LEAST_FINE_FRACTION,
        FineModeFlag.UNCERTAIN: vague or found.real_index_uncertainty > _WORST_INDEX,
    }
    flags = [str(flag) for flag, holds in conditions.items() if holds]
    return {
        "fine_radius_um": round(radius_um, 4),
        "fine_radius_uncertainty_um": round(found.radius_uncertainty_um, 4),
        "real_index": round(found.real_index, 3),
        "real_index_uncertainty": round(found.real_index_uncertainty, 3),
        "fine_width": round(found.fine.width, 3),
        "fine_volume": round(found.fine.volume, 4),
        "fine_fraction": round(found.fine_fraction, 3),
        "degree_residual": round(found.degree_residual, 4),
        "aod_residual": round(found.aod_residual, 4),
        "accepted": not flags,
        "flags": flags,
    }


def _refusal(flag: FineModeFlag) -> FineModeValues:
    return {**blank(FineModeValues), "accepted": False, "flags": [str(flag)]}


@dataclass(frozen=True)
class FineModeProcessor(Processor):
    """It works from the raw rows, since their products may not have been made yet."""

    photometer: PhotometerSettings
    signal_uncertainty: float
    albedo: float | dict[float, float]

    name = "fine_mode"
    kinds = (POLARISED_END,)
    product = FINE_MODE.name
    message = FINE_MODE.message
    heavy = True
    batch = 4

    def process(
        self, readings: Sequence[StoredReading[ScanEndFields]], archive: Archive
    ) -> Outcome:
        return Outcome([self._product(end, archive) for end in readings])

    def _product(self, end: StoredReading[ScanEndFields], archive: Archive) -> Product:
        setup, start_s, scan = self.setup, end.data["start_s"], end.data["scan"]
        rows = archive.readings(setup.instrument, POLARISED, start_s, start_s + _LONGEST_SCAN_S)
        stokes = PolarisationProcessor(setup, self.photometer, self.signal_uncertainty)
        views = stokes.process([row for row in rows if row.data.get("scan") == scan], archive)
        sound: list[Product[PolarisationData]] = [
            each for each in views.products if _SPOILS_A_VIEW.isdisjoint(each.data["flags"])
        ]
        ids = {id_ for view in sound for id_ in view.provenance["calibrations"]}
        if (first := scan_sun(end, setup.instrument, archive)) is None:
            data = _refusal(FineModeFlag.NO_AOD)
        elif not sound:
            data = _refusal(FineModeFlag.TOO_FEW_VIEWS)
        else:
            sun = retrieve(sun_series([first], setup.site, self.photometer)[0], setup, archive)
            data = fine_mode_fields(self._scan(sun, sound))
            ids.update(sun.v0.ids[0])
            inherited = {flag for view in sound for flag in view.data["flags"]}
            if PolarisationFlag.NO_CALIBRATION in inherited:
                data["flags"].append(str(PolarisationFlag.NO_CALIBRATION))
                data["accepted"] = False
            data["flags"] += [
                str(flag) for flag in _OF_THE_PLATFORM if flag in inherited or first.data.get(flag)
            ]
            if AodFlag.PLATFORM_UNSTEADY in data["flags"]:
                data["accepted"] = False
        albedo = sorted(self.albedo.items()) if isinstance(self.albedo, dict) else self.albedo
        provenance = setup.provenance(calibrations=sorted(ids), albedo=albedo, shape="spheres")
        fields: FineModeData = {**data, "scan": scan}
        return Product(self.product, self.level, start_s, fields, provenance)

    def _scan(self, sun: Retrieval, views: Sequence[Product[PolarisationData]]) -> PolarisedScan:
        from aureole.science.polarimetry_fine_mode import PolarisedScan

        all_nm = [channel.wavelength_nm for channel in sun.series.channels]
        kept = [at for at, nm in enumerate(all_nm) if is_modelled(nm)]
        wavelength_nm = np.array(all_nm)[kept]

        def by_view(field: Callable[[PolarisationData], float | None]) -> Array:
            return np.array([field(view.data) for view in views], dtype=float)

        def by_channel(field: Callable[[PolarisationData], list[float | None]]) -> Array:
            spectra = [
                dict(zip(v.data["wavelength_nm"], field(v.data), strict=True)) for v in views
            ]
            cells = [[spectrum.get(nm) for spectrum in spectra] for nm in wavelength_nm.tolist()]
            return np.array(cells, dtype=float).reshape(len(kept), len(views))

        return PolarisedScan(
            wavelength_nm=wavelength_nm,
            aod=sun.aod[0, kept],
            aod_uncertainty=sun.uncertainty[0, kept],
            rayleigh=rayleigh_optical_depth(wavelength_nm, sun.air.pressure_hpa.value[0]),
            solar_zenith_deg=by_view(lambda data: data["solar_zenith_deg"]),
            view_zenith_deg=by_view(lambda data: data["view_zenith_deg"]),
            relative_azimuth_deg=by_view(lambda data: data["relative_azimuth_deg"]),
            degree=by_channel(lambda data: data["degree"]),
            degree_uncertainty=by_channel(lambda data: data["degree_uncertainty"]),
            albedo=InversionSettings(albedo=self.albedo).albedo_at(wavelength_nm),
        )
