"""The AOD of a series of direct-sun readings, with its flags. Several products build on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from aureole.instruments.photometer.ancillary import SourcedAir, air_at
from aureole.instruments.photometer.channels import describe_channel
from aureole.instruments.photometer.spectral_calibration import V0, Interpolated, interpolate
from aureole.instruments.photometer.sun_series import SunSeries
from aureole.processing.conditions import numbers, unlike_altitude
from aureole.processing.processor import Setup
from aureole.processing.reading_columns import field_values
from aureole.science import direct_sun
from aureole.science.arrays import Array, Mask
from aureole.science.water import is_water_channel
from aureole.store.archive import Archive
from aureole.store.records import StoredCalibration, StoredReading
from aureole.times import DAY_S
from aureole_drivers.kinds import SpectrumFields

if TYPE_CHECKING:
    from aureole.instruments.photometer.spectrum_shape import SpectrumShape

_LOW_SUN_AIR_MASS = 7.0  # AERONET's limit
_OLD_CALIBRATION_S = 365 * DAY_S  # WMO asks for a calibration each year
_POINTING_LIMIT_DEG = 0.25  # beyond it the sun's edge leaves a field of view of 0.5 degrees
_IMPOSSIBLE_SIGMAS, _IMPOSSIBLE_AOD = 3.0, -0.02  # an impossible AOD is below both


class AodFlag(StrEnum):
    SUN_DOWN = "sun_down"
    LOW_SUN = "low_sun"
    GAS_BAND = "gas_band"
    GAS_NOT_REMOVED = "gas_not_removed"
    NO_WATER = "no_water"
    WATER_ASSUMED = "water_assumed"
    NO_CALIBRATION = "no_calibration"
    OLD_CALIBRATION = "old_calibration"
    UNKNOWN_UNIT = "unknown_unit"
    NO_SIGNAL = "no_signal"
    SATURATED = "saturated"
    POINTING = "pointing"
    NEGATIVE_AOD = "negative_aod"
    IMPOSSIBLE_AOD = "impossible_aod"
    NO_ANGSTROM = "no_angstrom"
    NO_TEMPERATURE = "no_temperature"
    PRESSURE_ASSUMED = "pressure_assumed"
    ODD_PRESSURE = "odd_pressure"
    OZONE_ASSUMED = "ozone_assumed"
    UTC_ASSUMED = "utc_assumed"
    POSITION_STALE = "position_stale"
    ATTITUDE_UNKNOWN = "attitude_unknown"
    PLATFORM_UNSTEADY = "platform_unsteady"


@dataclass(frozen=True)
class Retrieval:
    """The AOD of a series, with all that went into it."""

    series: SunSeries
    air: SourcedAir
    v0: Interpolated
    aod: Array
    uncertainty: Array
    air_mass: Array
    angstrom: Array
    flags: dict[str, Mask | bool]
    water_cm: Array
    water_uncertainty_cm: Array

    @property
    def exact_nm(self) -> list[float]:
        return [channel.wavelength_nm for channel in self.series.channels]

    @cached_property
    def shape(self) -> "SpectrumShape":
        """Only the AOD products need it."""
        from aureole.instruments.photometer.spectrum_shape import spectrum_shape

        return spectrum_shape(self.exact_nm, self.aod, self.uncertainty)


def atmosphere_of(series: SunSeries, air: SourcedAir) -> direct_sun.Atmosphere:
    """With the water that the settings say to assume. A guess could do more harm than good."""
    assumed_cm = series.settings.water_cm
    return replace(air.atmosphere, water_cm=np.nan if assumed_cm is None else assumed_cm)


def filter_provenance(series: SunSeries) -> dict[str, Any]:
    """What the settings said about these channels."""
    channels = [describe_channel(each) for each in series.details if each]
    return {"channels": channels, "assumed_water_cm": series.settings.water_cm}


def off_the_sun(readings: Sequence[StoredReading[SpectrumFields]]) -> Mask:
    return numbers(readings, "pointing_error_deg") > _POINTING_LIMIT_DEG


def serials_of(series: SunSeries) -> list[str | None]:
    return field_values(series.readings, "serial", None) or [None] * len(series.readings)


def retrieve(
    series: SunSeries,
    setup: Setup,
    archive: Archive,
    history: Sequence[StoredCalibration] | None = None,
) -> Retrieval:
    """V0 comes from `history`, or else from the instrument's own in the store."""
    air = air_at(series, setup, archive)
    if history is None:
        history = archive.calibrations(setup.instrument, V0)
    v0 = interpolate(history, series.time_s, series.wavelength_nm, serials_of(series))
    result = direct_sun.aerosol_optical_depth(
        series.signal,
        v0.value,
        series.channels,
        series.sun,
        atmosphere_of(series, air),
        altitude_m=series.altitude_m,
        v0_uncertainty=v0.uncertainty,
        air_mass_model=setup.methods.air_mass,
        rayleigh_model=setup.methods.rayleigh,
    )
    exact_nm = np.array([channel.wavelength_nm for channel in series.channels])
    window = np.array([not direct_sun.absorbing_band(nm) for nm in exact_nm])
    biased = np.array([direct_sun.weak_absorption(nm) for nm in exact_nm])
    wet = np.array([direct_sun.needs_water(channel) for channel in series.channels])
    aod = result.aod
    unmeasured = np.isnan(result.water_cm)
    guessed = unmeasured & _any_channel(np.isfinite(aod) & wet)
    assumed = series.settings.water_cm is not None
    uncertainty = np.where(np.isnan(aod), np.nan, result.uncertainty)
    angstrom = direct_sun.angstrom_exponent(exact_nm, aod)
    flags: dict[str, Mask | bool] = {
        AodFlag.SUN_DOWN: np.isnan(result.air_mass),
        AodFlag.LOW_SUN: result.air_mass > _LOW_SUN_AIR_MASS,
        AodFlag.GAS_BAND: not window.all(),
        AodFlag.GAS_NOT_REMOVED: _any_channel(np.isfinite(aod) & biased) | guessed & (not assumed),
        AodFlag.NO_WATER: unmeasured & has_water_channel(series),
        AodFlag.WATER_ASSUMED: guessed & assumed,
        AodFlag.NO_CALIBRATION: _any_channel(np.isnan(v0.value) & window),
        AodFlag.OLD_CALIBRATION: v0.age_s > _OLD_CALIBRATION_S,
        AodFlag.UNKNOWN_UNIT: v0.unknown_unit,
        AodFlag.NO_SIGNAL: _any_channel(~(series.signal > 0) & ~series.saturated & window),
        AodFlag.SATURATED: _any_channel(series.saturated),
        AodFlag.POINTING: off_the_sun(series.readings),
        AodFlag.NEGATIVE_AOD: _any_channel(aod < -2 * uncertainty),
        AodFlag.IMPOSSIBLE_AOD: _any_channel(
            aod < np.minimum(-_IMPOSSIBLE_SIGMAS * uncertainty, _IMPOSSIBLE_AOD)
        ),
        AodFlag.NO_ANGSTROM: np.isnan(angstrom),
        AodFlag.NO_TEMPERATURE: series.temperature_missing,
        AodFlag.PRESSURE_ASSUMED: air.pressure_hpa.assumed,
        AodFlag.ODD_PRESSURE: unlike_altitude(air.pressure_hpa.value, series.altitude_m),
        AodFlag.OZONE_ASSUMED: air.ozone_du.assumed,
        AodFlag.UTC_ASSUMED: numbers(series.readings, "utc_assumed") == 1,
        AodFlag.POSITION_STALE: numbers(series.readings, "position_stale") == 1,
        AodFlag.ATTITUDE_UNKNOWN: numbers(series.readings, "attitude_unknown") == 1,
        AodFlag.PLATFORM_UNSTEADY: numbers(series.readings, "platform_unsteady") == 1,
    }
    return Retrieval(
        series=series,
        air=air,
        v0=v0,
        aod=aod,
        uncertainty=uncertainty,
        air_mass=result.air_mass,
        angstrom=angstrom,
        flags=flags,
        water_cm=result.water_cm,
        water_uncertainty_cm=result.water_uncertainty_cm,
    )


def has_water_channel(series: SunSeries) -> bool:
    return any(is_water_channel(channel.wavelength_nm) for channel in series.channels)


def _any_channel(condition: Mask) -> Mask:
    return np.asarray(condition.any(axis=1))
