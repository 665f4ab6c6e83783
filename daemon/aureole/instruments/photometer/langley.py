"""A Langley for each half day and channel, and the V0 that these propose."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from aureole.instruments.photometer.ancillary import air_at
from aureole.instruments.photometer.pooling import digits, v0_fields
from aureole.instruments.photometer.products import LANGLEY, Half, JointFields, LangleyData
from aureole.instruments.photometer.proposals import V0Processor
from aureole.instruments.photometer.retrieval import (
    AodFlag,
    atmosphere_of,
    filter_provenance,
    off_the_sun,
)
from aureole.instruments.photometer.stretches import best_stretch, breaks_of
from aureole.instruments.photometer.sun_series import SunSeries, sun_series
from aureole.processing.solar_day import SolarDay, whole_days
from aureole.science.arrays import Mask
from aureole.science.geometry import air_mass
from aureole.science.joint_lines import JointLine
from aureole.science.langley import Langley, LangleyFit, compare_halves, langley
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredReading
from aureole.times import DAY_S, day_start_s, iso
from aureole_drivers.kinds import SUN, SpectrumFields

_MOST_DAYS_DRAWN = 2
_SPEAKER_NM = 500.0
_FROM_NOON_S = {"am": -3 * 3600.0, "pm": 3 * 3600.0}  # a time that late readings cannot move


@dataclass(frozen=True)
class HalfDay:
    """`notes` are flags that refuse nothing."""

    day: SolarDay
    half: Half
    measured_s: float
    wavelength_nm: tuple[float, ...]
    result: Langley
    notes: list[str]
    provenance: dict[str, Any]

    def products(self) -> list[Product[LangleyData]]:
        time_s = self.day.noon_s + _FROM_NOON_S[self.half]
        channels = zip(self.wavelength_nm, self.result.fits, self.result.joint, strict=True)
        return [
            Product(LANGLEY.name, 1.0, time_s, self._fields(*each), self.provenance, f"{each[0]:g}")
            for each in channels
        ]

    def published(self) -> list[Product[LangleyData]]:
        """If no channel has a value, the one nearest to 500 nm gives the reason for all."""
        products = self.products()
        if any(self.result.joint) or any(math.isfinite(fit.v0) for fit in self.result.fits):
            return products
        return [min(products, key=lambda each: abs(each.data["wavelength_nm"] - _SPEAKER_NM))]

    def _fields(self, nm: float, fit: LangleyFit, joint: JointLine | None) -> LangleyData:
        least, most = fit.air_mass_range
        return {
            "date": self.day.date,
            "half": self.half,
            "wavelength_nm": nm,
            **v0_fields(fit.v0, fit.uncertainty, fit.shared_uncertainty),
            "accepted": fit.accepted,
            "aod": digits(fit.aod, 4),
            "water_cm": digits(fit.water_cm, 4),
            "drift": digits(fit.drift, 3),
            "scatter": digits(fit.scatter, 3),
            "points": fit.points,
            "air_mass_range": (digits(least, 3), digits(most, 3)),
            "flags": [*map(str, fit.flags), *self.notes],
            "measured": iso(round(self.measured_s)),
            **_joint_fields(joint),
        }


def _joint_fields(line: JointLine | None) -> JointFields:
    if line is None:
        return {}
    errors = line.shared_error, line.own_error, *line.mode_errors
    return {
        "joint_v0": digits(line.v0),
        "joint_depth": digits(line.depth, 4),
        "joint_inverse_air_mass": (
            digits(line.inverse_mass, 4),
            digits(line.inverse_mass_range, 4),
        ),
        "joint_errors": tuple(round(each, 5) for each in errors),
    }


@dataclass(frozen=True)
class LangleyProcessor(V0Processor):
    name = "langley"
    kinds = (SUN,)
    product = LANGLEY.name
    message = LANGLEY.message
    batch: ClassVar[int] = 4000

    def by_noon(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> dict[float, list[Product]]:
        by_noon: dict[float, list[Product]] = {}
        for half in self.half_days(readings, archive):
            by_noon.setdefault(half.day.noon_s, []).extend(half.published())
        return by_noon

    def draw_from_readings(self, products: Sequence[Product], archive: Archive, path: Path) -> bool:
        """The store has only each line's result, so a day or two are fitted again to show them."""
        from aureole.instruments.photometer.figures.calibration import plot_langley

        days_s = {day_start_s(each.time_s, self.setup.site.longitude) for each in products}
        if len(days_s) > _MOST_DAYS_DRAWN:
            return False
        readings = [
            reading
            for day_s in days_s
            for reading in archive.readings(self.setup.instrument, SUN, day_s, day_s + DAY_S)
        ]
        if halves := list(self.half_days(readings, archive)):
            plot_langley(halves, path)
        return bool(halves)

    def half_days(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> Iterator[HalfDay]:
        days: list[SolarDay] = []
        lit: list[StoredReading[SpectrumFields]] = []
        for day, whole in whole_days(readings, self.setup, archive):
            days.append(day)
            lit += whole
        aimed = list(compress(lit, (~off_the_sun(lit)).tolist()))
        groups = sun_series(aimed, self.setup.site, self.photometer)
        breaks_s = breaks_of(self.setup.instrument, aimed, archive)
        for day in days:
            parts = [
                each.rows((each.time_s >= day.start_s) & (each.time_s < day.end_s))
                for each in groups
            ]
            # If the channels were changed during the day, the longer series has the last word.
            for series in sorted(parts, key=lambda series: series.time_s.size):
                yield from self._halves(day, series, breaks_s, archive)

    def _halves(
        self, day: SolarDay, series: SunSeries, breaks_s: Sequence[float], archive: Archive
    ) -> list[HalfDay]:
        mass, east = air_mass(series.sun.apparent_zenith_deg), series.sun.azimuth_deg < 180
        rows: dict[Half, Mask] = {"am": east & np.isfinite(mass), "pm": ~east & np.isfinite(mass)}
        settings = self.photometer.self_calibration
        low_sun = mass >= settings.min_air_mass
        # A morning's readings that run on past noon do not make an afternoon.
        wanted = [half for half in rows if (rows[half] & (low_sun | (not low_sun.any()))).any()]
        # Of a half day with a break in it, the side that covers most of the fitted range is used.
        fitted = np.clip(np.nan_to_num(mass), settings.min_air_mass, settings.max_air_mass)
        halves = []
        for half in wanted:
            own = series.rows(rows[half])
            covered = np.abs(np.diff(fitted[rows[half]], prepend=fitted[rows[half]][0]))
            unbroken = own.rows(best_stretch(own.time_s, covered, breaks_s))
            halves.append(self._half(day, half, unbroken, archive))
        if len(halves) < 2 or len({bisect_right(breaks_s, each.measured_s) for each in halves}) > 1:
            return halves
        results = compare_halves(halves[0].result, halves[1].result, series.channels)
        return [replace(half, result=new) for half, new in zip(halves, results, strict=True)]

    def _half(self, day: SolarDay, half: Half, series: SunSeries, archive: Archive) -> HalfDay:
        air, methods = air_at(series, self.setup, archive), self.setup.methods
        settings = self.photometer.self_calibration
        limits = settings.min_air_mass, settings.max_air_mass
        result = langley(
            *(series.time_s, series.signal, series.channels, series.sun),
            atmosphere_of(series, air),
            altitude_m=series.altitude_m,
            air_mass_range=limits,
            air_mass_model=methods.air_mass,
            rayleigh_model=methods.rayleigh,
        )
        notes = {
            AodFlag.NO_TEMPERATURE: series.temperature_missing,
            AodFlag.PRESSURE_ASSUMED: air.pressure_hpa.assumed,
            AodFlag.OZONE_ASSUMED: air.ozone_du.assumed,
        }
        provenance = self.setup.provenance(
            pressure=sorted(set(air.pressure_hpa.source)),
            ozone=sorted(set(air.ozone_du.source)),
            no2_du=air.no2_du,
            air_mass=methods.air_mass,
            rayleigh=methods.rayleigh,
            air_mass_range=limits,
            **filter_provenance(series),
        )
        flags = [str(flag) for flag, holds in notes.items() if holds.any()]
        measured_s = float(np.median(series.time_s))
        return HalfDay(day, half, measured_s, series.wavelength_nm, result, flags, provenance)
