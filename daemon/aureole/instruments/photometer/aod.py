"""Aerosol optical depth at level 1: every direct-sun reading, unscreened, at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np

from aureole.instruments.photometer.ancillary import SourcedAir, air_at
from aureole.instruments.photometer.channels import describe_channel
from aureole.instruments.photometer.products import AOD
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import V0, Interpolated, interpolate
from aureole.instruments.photometer.spectrum_shape import DECIMALS, SpectrumShape, spectrum_shape
from aureole.instruments.photometer.sun_series import SunSeries, sun_series
from aureole.processing.conditions import numbers, unlike_altitude
from aureole.processing.processor import Notice, Outcome, Processor, Setup
from aureole.processing.reading_columns import NO_NUMBER, field_values
from aureole.processing.rows import flag_column
from aureole.science import direct_sun
from aureole.science.arrays import Array, Mask
from aureole.science.water import is_water_channel
from aureole.store.archive import Archive
from aureole.store.field_column import ABSENT, FieldColumn
from aureole.store.product_table import ProductChain, ProductTable
from aureole.store.records import StoredCalibration, StoredReading
from aureole.times import DAY_S, iso
from aureole_drivers.kinds import SUN, SpectrumFields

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
    def shape(self) -> SpectrumShape:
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
        AodFlag.NO_WATER: unmeasured & _has_water_channel(series),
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


def _has_water_channel(series: SunSeries) -> bool:
    return any(is_water_channel(channel.wavelength_nm) for channel in series.channels)


def _any_channel(condition: Mask) -> Mask:
    return np.asarray(condition.any(axis=1))


def _water_columns(retrieval: Retrieval) -> dict[str, FieldColumn]:
    if not _has_water_channel(retrieval.series):
        return {}
    return {
        "water_cm": FieldColumn.rounded(retrieval.water_cm, 4),
        "water_uncertainty_cm": FieldColumn.rounded(retrieval.water_uncertainty_cm, 4),
    }


def _place_columns(readings: Sequence[StoredReading[SpectrumFields]]) -> dict[str, FieldColumn]:
    latitudes = field_values(readings, "latitude", NO_NUMBER) or ()
    if not any(placed := [each is not NO_NUMBER for each in latitudes]):
        return {}
    longitudes = field_values(readings, "longitude", NO_NUMBER) or [NO_NUMBER] * len(readings)
    return {
        name: FieldColumn.of([v if has else ABSENT for v, has in zip(values, placed, strict=True)])
        for name, values in (("latitude", latitudes), ("longitude", longitudes))
    }


def aod_flags(retrieval: Retrieval, more: Mapping[str, Mask] | None = None) -> FieldColumn:
    flags = {**retrieval.flags, **retrieval.shape.flags, **(more or {})}
    return flag_column(len(retrieval.series.readings), flags)


def aod_provenances(retrieval: Retrieval, setup: Setup, **more: object) -> list[dict[str, Any]]:
    air, filters = retrieval.air, filter_provenance(retrieval.series)

    @cache
    def made_with(calibrations: tuple[int, ...], pressure: str, ozone: str) -> dict[str, Any]:
        return setup.provenance(
            calibrations=calibrations,
            pressure=pressure,
            ozone=ozone,
            no2_du=air.no2_du,
            air_mass=setup.methods.air_mass,
            rayleigh=setup.methods.rayleigh,
            **filters,
            **more,
        )

    return list(map(made_with, retrieval.v0.ids, air.pressure_hpa.source, air.ozone_du.source))


def aod_table(retrieval: Retrieval, setup: Setup) -> ProductTable:
    """Level 1, with the fields of `AodData`."""
    series, air, readings = retrieval.series, retrieval.air, retrieval.series.readings
    shape = retrieval.shape.fields
    fields = {
        "wavelength_nm": FieldColumn.of([retrieval.exact_nm]).rows(np.zeros(len(readings), int)),
        "aod": FieldColumn.rounded(retrieval.aod, 5),
        "aod_uncertainty": FieldColumn.rounded(retrieval.uncertainty, 4),
        "angstrom": FieldColumn.rounded(retrieval.angstrom, 4),
        **_water_columns(retrieval),
        "air_mass": FieldColumn.rounded(retrieval.air_mass, 5),
        "solar_zenith_deg": FieldColumn.rounded(series.sun.apparent_zenith_deg, 4),
        "pressure_hpa": FieldColumn.rounded(air.pressure_hpa.value, 2),
        "ozone_du": FieldColumn.rounded(air.ozone_du.value, 1),
        "flags": aod_flags(retrieval),
        "reading": FieldColumn.of_numbers(np.array([reading.id for reading in readings])),
        **_place_columns(readings),
        **{name: FieldColumn.rounded(each, DECIMALS) for name, each in shape.items()},
    }
    return ProductTable(
        name=AOD.name,
        level=AodProcessor.level,
        times_s=series.time_s.tolist(),
        keys=[reading.key for reading in readings],
        provenances=aod_provenances(retrieval, setup),
        fields=fields,
    )


def _repeats(reading: StoredReading[SpectrumFields], instrument: str, archive: Archive) -> bool:
    """Whether its signals are exactly those of the reading before it."""
    for back_s in (120.0, DAY_S / 24, DAY_S):
        if earlier := archive.readings(instrument, SUN, reading.time_s - back_s, reading.time_s):
            return bool(earlier[-1].data["signal"] == reading.data["signal"])
    return False


def _notices(retrieval: Retrieval, instrument: str, archive: Archive) -> Iterator[Notice]:
    """Each tells of the first reading that shows its fault."""
    series, flags = retrieval.series, retrieval.flags
    faults: dict[str, tuple[Mask | bool, str]] = {
        AodFlag.UNKNOWN_UNIT: (
            flags[AodFlag.UNKNOWN_UNIT],
            "is from {unit}, which has no V0 of its own. After a swap, run `aureole log swap` and "
            "give the new unit's V0; otherwise mend the serial number of the calibration",
        ),
        AodFlag.IMPOSSIBLE_AOD: (
            flags[AodFlag.IMPOSSIBLE_AOD],
            "gives an AOD far below zero: check V0, the pressure, the clock and the site",
        ),
        AodFlag.ODD_PRESSURE: (
            flags[AodFlag.ODD_PRESSURE],
            "has a pressure that does not fit the altitude: is it reduced to sea level?",
        ),
    }
    for code, (shown, message) in faults.items():
        if np.any(shown):
            reading = series.readings[int(np.argmax(shown))]
            if code is AodFlag.IMPOSSIBLE_AOD and _repeats(reading, instrument, archive):
                continue  # the alert for a frozen source names the true cause
            unit = f"unit {serial}" if (serial := reading.data.get("serial")) else "a unit"
            yield Notice(
                str(code), f"the reading of {iso(reading.time_s)} {message.format(unit=unit)}"
            )


@dataclass(frozen=True)
class AodProcessor(Processor):
    photometer: PhotometerSettings

    name: ClassVar[str] = "aod"
    kinds = (SUN,)
    product = AOD.name
    urgent: ClassVar[bool] = True
    batch: ClassVar[int] = 2500  # larger batches are a little quicker, but hold the store longer
    message = AOD.message

    def process(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> Outcome:
        tables = []
        notices: list[Notice] = []
        for series in sun_series(readings, self.setup.site, self.photometer):
            retrieval = retrieve(series, self.setup, archive)
            tables.append(aod_table(retrieval, self.setup))
            notices += _notices(retrieval, self.setup.instrument, archive)
        return Outcome(ProductChain(tables), notices=notices)
