"""The aerosol's size distribution, refractive index and optical properties from each sky scan."""

from typing import Any, NamedTuple

import numpy as np

from aureole.instruments.sky_radiometer.products import INVERSION, InversionData
from aureole.instruments.sky_radiometer.scans import SPOILING, Observation, ScanFlag
from aureole.processing.rows import rounded
from aureole.products import blank
from aureole.science.arrays import Array
from aureole.science.sky.inversion import RADIUS_UM, Estimate, Inversion, UnusableScanError, invert
from aureole.store.records import Product

_PHASE_DEG: list[float] = [0, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, *range(30, 161, 10)]
_PHASE_DEG += [165, 170, 175, 180]


def inversion_product(observation: Observation) -> Product[InversionData]:
    """It touches no store, so it can run anywhere."""
    flags, name = observation.flags, observation.name
    try:
        result = invert(observation.scan) if observation.scan else None
    except UnusableScanError:
        result, flags = None, [str(ScanFlag.TOO_FEW_POINTS), *flags]
    if result is None:
        data = blank(InversionData)
        data.update({"accepted": False, "scan": name, "plane": observation.plane, "flags": flags})
        data.update({"sphere_fraction": None, "lidar_ratio_sr": [], "depolarisation_ratio": []})
    else:
        data = _fields(result, observation)
    return Product(INVERSION.name, 1.0, observation.time_s, data, observation.provenance, name)


def _fields(result: Inversion, observation: Observation) -> InversionData:
    scan, sides = result.scan, result.sides
    phase = result.phase_function(np.array(_PHASE_DEG, dtype=float))
    dropped = np.argwhere(np.isfinite(scan.radiance) & ~result.used)
    ssa, asymmetry, dv_dlnr = map(_listed, (result.ssa, result.asymmetry, result.dv_dlnr))
    real_index, imaginary_index = _listed(result.real_index), _listed(result.imaginary_index)
    volume, radius_um = _listed(result.volume), _listed(result.effective_radius_um)
    spheres, lidar_ratio = _listed(result.sphere_fraction), _listed(result.lidar_ratio_sr)
    depolarisation = _listed(result.depolarisation_ratio)
    difference, pairs_dropped = rounded(np.array([sides.asymmetry, sides.dropped_share]), 3)
    return {
        "accepted": result.accepted and not any(flag in observation.flags for flag in SPOILING),
        "residual": round(result.residual, 4),
        "solar_zenith_deg": round(float(np.mean(np.asarray(scan.beam_zenith_deg))), 3),
        "wavelength_nm": scan.wavelength_nm.tolist(),
        "aod": rounded(np.asarray(scan.aod), 5),
        "aod_fitted": rounded(result.optics.extinction, 5),
        "ssa": ssa.value,
        "ssa_uncertainty": ssa.uncertainty,
        "ssa_systematic": ssa.systematic,
        "real_index": real_index.value,
        "real_index_uncertainty": real_index.uncertainty,
        "real_index_systematic": real_index.systematic,
        "imaginary_index": imaginary_index.value,
        "imaginary_index_uncertainty": imaginary_index.uncertainty,
        "imaginary_index_systematic": imaginary_index.systematic,
        "asymmetry": asymmetry.value,
        "asymmetry_uncertainty": asymmetry.uncertainty,
        "asymmetry_systematic": asymmetry.systematic,
        "sphere_fraction": spheres.value[0],
        "sphere_fraction_uncertainty": spheres.uncertainty[0],
        "sphere_fraction_systematic": spheres.systematic[0],
        "lidar_ratio_sr": lidar_ratio.value,
        "lidar_ratio_sr_uncertainty": lidar_ratio.uncertainty,
        "lidar_ratio_sr_systematic": lidar_ratio.systematic,
        "depolarisation_ratio": depolarisation.value,
        "depolarisation_ratio_uncertainty": depolarisation.uncertainty,
        "depolarisation_ratio_systematic": depolarisation.systematic,
        "radius_um": _figures(RADIUS_UM, 5),
        "dv_dlnr": dv_dlnr.value,
        "dv_dlnr_uncertainty": dv_dlnr.uncertainty,
        "dv_dlnr_systematic": dv_dlnr.systematic,
        "fine_volume": volume.value[0],
        "coarse_volume": volume.value[1],
        "total_volume": volume.value[2],
        "fine_volume_uncertainty": volume.uncertainty[0],
        "coarse_volume_uncertainty": volume.uncertainty[1],
        "total_volume_uncertainty": volume.uncertainty[2],
        "fine_volume_systematic": volume.systematic[0],
        "coarse_volume_systematic": volume.systematic[1],
        "total_volume_systematic": volume.systematic[2],
        "fine_effective_radius_um": radius_um.value[0],
        "coarse_effective_radius_um": radius_um.value[1],
        "total_effective_radius_um": radius_um.value[2],
        "fine_effective_radius_um_uncertainty": radius_um.uncertainty[0],
        "coarse_effective_radius_um_uncertainty": radius_um.uncertainty[1],
        "total_effective_radius_um_uncertainty": radius_um.uncertainty[2],
        "fine_effective_radius_um_systematic": radius_um.systematic[0],
        "coarse_effective_radius_um_systematic": radius_um.systematic[1],
        "total_effective_radius_um_systematic": radius_um.systematic[2],
        "phase_angle_deg": _PHASE_DEG,
        "phase_function": _figures(phase.value, 4),
        "phase_function_uncertainty": _figures(phase.uncertainty, 2),
        "scattering_angle_deg": rounded(scan.scattering_deg, 2),
        "radiance": _figures(scan.radiance, 4),
        "radiance_fitted": _figures(result.fitted, 4),
        "outliers": [(channel, view) for channel, view in dropped.tolist()],
        "sides_difference": difference,
        "pairs_dropped": pairs_dropped,
        "scan": observation.name,
        "plane": observation.plane,
        "flags": [*map(str, result.flags), *observation.flags],
    }


class _ListedEstimate(NamedTuple):
    value: list[float | None]
    uncertainty: list[float | None]
    systematic: list[float | None]


def _listed(estimate: Estimate) -> _ListedEstimate:
    return _ListedEstimate(
        value=_figures(estimate.value, 5),
        uncertainty=_figures(estimate.uncertainty, 2),
        systematic=_figures(estimate.systematic, 2),
    )


def _figures(values: Array, count: int) -> list[Any]:
    """To so many significant figures."""
    values = np.atleast_1d(values)
    decade = np.floor(np.log10(np.fmax(np.abs(values), 1e-12)))
    scale = 10 ** np.maximum(count - 1 - decade, 0)
    plain: list[Any] = (np.rint(values * scale) / scale).tolist()
    return plain
