"""Whether an inversion can be trusted, and for what."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from aureole.science.arrays import Array, quantile
from aureole.science.geometry import air_mass
from aureole.science.sky._state import RADIUS_UM
from aureole.science.sky.kernels import IMAGINARY_INDEX, REAL_INDEX

if TYPE_CHECKING:
    from aureole.science.sky.inversion import Inversion

# AERONET's limit rises from 5 % under a high sun to 8 % under a low one.
_RESIDUAL_ZENITH_DEG, _RESIDUAL = (50.0, 75.0), (0.05, 0.08)
_SCATTER = 1.6  # times that, for the worst channel
_LARGEST_OUTLIER = 0.3  # One counts for no more, so that a mast does not spoil every scan.
_AOD_MISFIT = 0.02  # WMO's limit for acceptable AOD
# How far a channel's SSA may lie off the line between its neighbours'. Dust's bends by up to 0.04.
_ODD_SSA, _ODD_DEVIATIONS = 0.07, 3.0
_OUTLIER_SHARE = 0.1
_LOW_SUN_AIR_MASS = 4.5  # SKYRAD.PACK's limit for calibration
_RANGES_DEG = (6.0, 30.0, 80.0)  # AERONET wants some pairs left between each two of these.
_MOST_DROPPED, _MOST_DROPPED_IN_A_RANGE = 0.5, 0.75
_MOST_ASYMMETRY = 0.12  # Pairs spread evenly up to the 20 % that drops them would give this.
_LEAST_AOD_440 = 0.4  # AERONET's, for SSA and refractive index
_LEAST_REACH_DEG = 80.0
_AUREOLE_DEG = 7.5
# Diffraction by crystals falls as the cube of the angle. Dust near 1000 nm reaches about -1.2.
_CIRRUS_SLOPE = -1.5
_GIANT_SHARE, _GIANT_LEAST = 0.4, 0.003  # dV/dln r at 15 um: over its coarse peak, and in um3/um2
_DUST_COARSE_SHARE, _DUST_AOD_870, _DUST_INDEX = 0.8, 0.3, 1.44


class InversionFlag(StrEnum):
    NOT_CONVERGED = "not_converged"
    POOR_FIT = "poor_fit"
    AOD_MISFIT = "aod_misfit"
    CHANNEL_MISFIT = "channel_misfit"
    MANY_OUTLIERS = "many_outliers"
    ASYMMETRIC = "asymmetric"
    CIRRUS = "cirrus"
    LOW_SUN = "low_sun"
    NO_AUREOLE = "no_aureole"
    # The rest leave the fit accepted.
    LOW_AOD = "low_aod"
    SHORT_SCAN = "short_scan"
    DUST_LIKE = "dust_like"
    INDEX_AT_LIMIT = "index_at_limit"
    OUTLIERS_DROPPED = "outliers_dropped"
    PAIRS_DROPPED = "pairs_dropped"


def faults(result: Inversion) -> list[InversionFlag]:
    """Each of these makes the fit unsound."""
    scan = result.scan
    misfit = np.nan_to_num(result.optics.extinction - np.asarray(scan.aod))
    limit = np.interp(np.mean(np.asarray(scan.sun_zenith_deg)), _RESIDUAL_ZENITH_DEG, _RESIDUAL)
    found = {
        InversionFlag.NOT_CONVERGED: not result.converged,
        InversionFlag.POOR_FIT: not _misfit(result) <= limit or _scatter(result) > _SCATTER * limit,
        InversionFlag.AOD_MISFIT: np.sqrt(np.mean(misfit**2)) > _AOD_MISFIT,
        InversionFlag.CHANNEL_MISFIT: _has_odd_channel(result),
        InversionFlag.MANY_OUTLIERS: _dropped(result) > _OUTLIER_SHARE,
        InversionFlag.ASYMMETRIC: _is_asymmetric(result),
        InversionFlag.CIRRUS: _has_cirrus(result),
        InversionFlag.LOW_SUN: air_mass(scan.sun_zenith_deg).mean() > _LOW_SUN_AIR_MASS,
        InversionFlag.NO_AUREOLE: not result.used[:, scan.scattering_deg < _AUREOLE_DEG].any(),
    }
    return [flag for flag, holds in found.items() if holds]


def cautions(result: Inversion) -> list[InversionFlag]:
    """These limit what a sound fit is good for."""
    aod_440, aod_870 = _aod_at(result, np.array([440.0, 870.0]))
    coarse = result.volume.value[1] > _DUST_COARSE_SHARE * result.volume.value[2]
    real, imaginary = result.real_index.value, result.imaginary_index.value
    room = min(real.min() - REAL_INDEX[0], REAL_INDEX[1] - real.max())
    found = {
        InversionFlag.LOW_AOD: aod_440 < _LEAST_AOD_440,
        InversionFlag.SHORT_SCAN: result.scan.scattering_deg.max() < _LEAST_REACH_DEG - 1,
        # Sea salt is as coarse, but is wet, and so round and of low index.
        InversionFlag.DUST_LIKE: coarse and (aod_870 > _DUST_AOD_870 or real.mean() > _DUST_INDEX),
        InversionFlag.INDEX_AT_LIMIT: room < 0.01 or imaginary.max() > 0.9 * IMAGINARY_INDEX[1],
        InversionFlag.OUTLIERS_DROPPED: _dropped(result) > 0,
        InversionFlag.PAIRS_DROPPED: result.sides.dropped.any(),
    }
    return [flag for flag, holds in found.items() if holds]


def _misfit(result: Inversion) -> float:
    """RMS. An outlier counts where both sides show it: that is no glitch, but cloud all round."""
    counted = result.used | (np.isfinite(result.sides.difference) & np.isfinite(result.unexplained))
    size = np.abs(result.unexplained)
    size = np.where(result.used, size, np.minimum(size, _LARGEST_OUTLIER))
    return float(np.sqrt(np.mean(size[counted] ** 2)))


def _scatter(result: Inversion) -> float:
    """Of the worst channel about its own mean, which a calibration's error would not change."""
    misfit = np.log(result.scan.radiance / result.fitted)
    spreads = [row[used].std() for row, used in zip(misfit, result.used, strict=True) if used.any()]
    return float(max(spreads, default=np.inf))


def _has_odd_channel(result: Inversion) -> bool:
    """Aerosol has no absorption lines, so a channel whose SSA stands apart is miscalibrated."""
    order = np.argsort(result.scan.wavelength_nm)
    x, ssa = np.log(result.scan.wavelength_nm[order]), result.ssa.value[order]
    along = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-3)
    apart = ssa[1:-1] - ssa[:-2] - along * (ssa[2:] - ssa[:-2])
    allowed = max(_ODD_DEVIATIONS * quantile(result.ssa.systematic, 0.5), _ODD_SSA)
    return bool(np.any(np.abs(apart) > allowed))


def _dropped(result: Inversion) -> float:
    return float(1 - result.used.sum() / np.isfinite(result.scan.radiance).sum())


def _aod_at(result: Inversion, wavelength_nm: Array) -> Array:
    """By Angstrom's law through the two channels that lie about it, or nearest."""
    order = np.argsort(result.scan.wavelength_nm)
    x, y = np.log(result.scan.wavelength_nm[order]), np.log(result.optics.extinction[order])
    at = np.clip(np.searchsorted(x, np.log(wavelength_nm)), 1, x.size - 1)
    slope = (y[at] - y[at - 1]) / np.maximum(x[at] - x[at - 1], 1e-3)
    return np.asarray(np.exp(y[at] + slope * (np.log(wavelength_nm) - x[at])))


def _is_asymmetric(result: Inversion) -> bool:
    """Too few pairs are left, in all or in one range of angles, or those left differ widely."""
    sides = result.sides
    ranges = np.searchsorted(_RANGES_DEG, result.scan.scattering_deg)
    pairs, dropped = (
        np.bincount(ranges, each.sum(axis=0))
        for each in (np.isfinite(sides.difference), sides.dropped)
    )
    return bool(
        sides.dropped_share > _MOST_DROPPED
        or np.any(dropped > _MOST_DROPPED_IN_A_RANGE * pairs)
        or sides.asymmetry > _MOST_ASYMMETRY
    )


def _has_cirrus(result: Inversion) -> bool:
    """Ice shows as an aureole that is too steep, or is fitted as a surfeit of giant particles."""
    scan, volume = result.scan, result.dv_dlnr.value
    peak = volume[(RADIUS_UM > 1) & (RADIUS_UM < 6)].max()
    if volume[-1] > max(_GIANT_SHARE * peak, _GIANT_LEAST):
        return True
    channel = np.abs(scan.wavelength_nm - 1000).argmin()
    near = (scan.scattering_deg < _AUREOLE_DEG) & np.isfinite(scan.radiance[channel])
    x = np.log(scan.scattering_deg[near])
    if x.size < 3 or np.ptp(x) < 0.3:
        return False
    x -= x.mean()
    return bool(x @ np.log(scan.radiance[channel, near]) / (x @ x) < _CIRRUS_SLOPE)
