"""From a scan's raw rows to what the inversion takes: directions, relative radiance and AOD."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from aureole.instruments.photometer.retrieval import (
    AodFlag,
    Retrieval,
    filter_provenance,
    retrieve,
    serials_of,
)
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import SOLID_VIEW_ANGLE, interpolate
from aureole.instruments.photometer.sun_series import SunSeries, sun_series
from aureole.instruments.sky_radiometer.cimel_scans import cimel_scan
from aureole.instruments.sky_radiometer.scan_clouds import cloud_was_seen
from aureole.instruments.sky_radiometer.scan_geometry import directions
from aureole.instruments.sky_radiometer.scan_readings import ScanReadings
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.processor import Setup
from aureole.processing.rows import flag_lists
from aureole.science.arrays import Array
from aureole.science.direct_sun import gas_depths, needs_water, water_depths
from aureole.science.geometry import component_air_masses
from aureole.science.sky.scan import Scan
from aureole.science.sky.transfer import Air
from aureole.store.archive import Archive
from aureole.store.records import StoredReading
from aureole_drivers.cimel.kinds import MODEL as CIMEL
from aureole_drivers.kinds import SKY, SUN, ScanEndFields

_MOST_ROWS = 800  # both sides of the longest sequence
_INHERITED = (
    *(AodFlag.UNKNOWN_UNIT, AodFlag.ODD_PRESSURE),
    *(AodFlag.SUN_DOWN, AodFlag.POINTING, AodFlag.NO_CALIBRATION, AodFlag.OLD_CALIBRATION),
    *(AodFlag.SATURATED, AodFlag.NO_TEMPERATURE, AodFlag.PRESSURE_ASSUMED, AodFlag.OZONE_ASSUMED),
    *(AodFlag.NO_SIGNAL, AodFlag.UTC_ASSUMED, AodFlag.POSITION_STALE),
)
_OF_ANY_ROW = (AodFlag.ATTITUDE_UNKNOWN, AodFlag.PLATFORM_UNSTEADY)


class ScanFlag(StrEnum):
    NO_SUN_READING = "no_sun_reading"
    NO_SOLID_VIEW_ANGLE = "no_solid_view_angle"
    NO_AOD = "no_aod"
    TOO_FEW_POINTS = "too_few_points"
    CLOUD = "cloud"


SPOILING = (ScanFlag.CLOUD, AodFlag.POINTING, AodFlag.UNKNOWN_UNIT, AodFlag.PLATFORM_UNSTEADY)


@dataclass(frozen=True)
class DirectReading:
    """The direct reading, by channel. `ln_signal` is at 1 AU, with air and gases put back;
    `damp` marks channels where water vapour was unknown and so could not be."""

    nominal_nm: Array
    ln_signal: Array
    damp: Array
    morning: bool


@dataclass(frozen=True)
class Observation:
    """A scan with all that another process needs to invert it. If `scan` is None, see `flags`."""

    time_s: float
    name: str
    plane: str
    flags: list[str]
    provenance: dict[str, Any]
    scan: Scan | None = None
    beam: DirectReading | None = None


@dataclass(frozen=True)
class ScanReader:
    setup: Setup
    photometer: PhotometerSettings
    settings: InversionSettings
    archive: Archive

    def observations(self, ends: Sequence[StoredReading[ScanEndFields]]) -> list[Observation]:
        """One for each sky scan, in order of time. Of a scan's several ends, the last counts."""
        last = {end.data["scan"]: end for end in sorted(ends, key=lambda end: end.id)}
        gathered = (self._rows(end) for end in last.values() if end.data["plane"] != "disk")
        scans = {rows.end.data["scan"]: rows for rows in gathered}.values()
        found = [self._unusable(rows) for rows in scans if not (rows.sun and rows.sky)]
        whole = {rows.sun.id: rows for rows in scans if rows.sun and rows.sky}
        suns = [rows.sun for rows in whole.values() if rows.sun]
        for series in sun_series(suns, self.setup.site, self.photometer):
            found += self._of_series(series, [whole[sun.id] for sun in series.readings])
        return sorted(found, key=lambda observation: observation.time_s)

    def _rows(self, end: StoredReading[ScanEndFields]) -> ScanReadings:
        if end.data.get("model") == CIMEL:
            return cimel_scan(end, self.setup, self.archive)
        period = end.data["start_s"], end.time_s + 1
        sun, sky = (
            [
                row
                for row in self.archive.readings(
                    self.setup.instrument, kind, *period, limit=_MOST_ROWS
                )
                if row.data.get("scan") == end.data["scan"]
            ]
            for kind in (SUN, SKY)
        )
        if not sun:
            return ScanReadings(end, None, sky)
        channels = sun[0].data["wavelength_nm"]
        return ScanReadings(
            end, sun[0], [row for row in sky if row.data["wavelength_nm"] == channels]
        )

    def _unusable(self, rows: ScanReadings) -> Observation:
        flag = ScanFlag.TOO_FEW_POINTS if rows.sun else ScanFlag.NO_SUN_READING
        end = rows.end.data
        return Observation(
            time_s=end["start_s"],
            name=end["scan"],
            plane=end["plane"],
            flags=[str(flag)],
            provenance=self.setup.provenance(),
        )

    def _of_series(self, series: SunSeries, scans: list[ScanReadings]) -> Iterator[Observation]:
        setup, direct = self.setup, retrieve(series, self.setup, self.archive)
        history = self.archive.calibrations(setup.instrument, SOLID_VIEW_ANGLE)
        view = interpolate(history, series.time_s, series.wavelength_nm, serials_of(series))
        exact_nm = np.array([channel.wavelength_nm for channel in series.channels])
        wanted = np.flatnonzero([*map(self.settings.fits, series.wavelength_nm, exact_nm)])
        depths, ln_signal, damp = self._gases(direct)
        conditions = {str(flag): direct.flags[flag] for flag in _INHERITED}
        flags = flag_lists(len(scans), conditions)
        (sky,) = sun_series(
            [row for rows in scans for row in rows.sky], setup.site, self.photometer
        )
        names = np.array([row.data["scan"] for row in sky.readings])
        albedo = self.settings.albedo_at(exact_nm[wanted])
        for at, rows in enumerate(scans):
            name, views = rows.end.data["scan"], sky.rows(names == rows.end.data["scan"])
            if angles := rows.angles:
                sun_deg = angles.sun_zenith_deg[wanted]
                below_deg, azimuth_deg = angles.below_sun_deg, angles.azimuth_deg
            else:
                sun_deg = views.sun.apparent_zenith_deg
                below_deg, azimuth_deg = directions(series, at, views)
            with np.errstate(divide="ignore", invalid="ignore"):
                radiance = views.signal / series.signal[at] / view.value[at]
            rayleigh, ozone, no2 = depths[:, at, wanted]
            scan = Scan(
                wavelength_nm=exact_nm[wanted],
                radiance=np.where(series.signal[at] > 0, radiance, np.nan).T[wanted],
                beam_zenith_deg=series.sun.apparent_zenith_deg[at],
                sun_zenith_deg=sun_deg,
                below_sun_deg=below_deg,
                azimuth_deg=azimuth_deg,
                air=Air(rayleigh, albedo, ozone, no2),
                aod=direct.aod[at, wanted],
                aod_uncertainty=direct.uncertainty[at, wanted],
                view_angle_uncertainty=view.uncertainty[at, wanted],
            )
            beam = DirectReading(
                nominal_nm=np.array(series.wavelength_nm)[wanted],
                ln_signal=ln_signal[at, wanted],
                damp=damp[at, wanted],
                morning=bool(series.sun.azimuth_deg[at] < 180),
            )
            sun = rows.whole_sun or series.readings[at]
            own: dict[str, object] = {
                ScanFlag.NO_SOLID_VIEW_ANGLE: np.isnan(view.value[at, wanted]).any(),
                ScanFlag.CLOUD: cloud_was_seen(sun, rows.end, setup, self.photometer, self.archive),
                **{
                    flag: any(row.data.get(flag) for row in (sun, *rows.sky))
                    for flag in _OF_ANY_ROW
                },
            }
            yield Observation(
                time_s=sun.time_s,
                name=name,
                plane=rows.end.data["plane"],
                flags=[*(str(flag) for flag, holds in own.items() if holds), *flags[at]],
                provenance=self._provenance(direct, at, view.ids[at]),
                scan=scan,
                beam=beam,
            )

    def _gases(self, direct: Retrieval) -> tuple[Array, Array, Array]:
        """The depths of air, ozone and NO2; the signal with all gases put back; and `damp`."""
        series, methods = direct.series, self.setup.methods
        masses = component_air_masses(series.sun, series.altitude_m, methods.air_mass)
        gases = gas_depths(series.channels, masses, direct.air.atmosphere, methods.rayleigh)
        assumed_cm = np.nan if self.photometer.water_cm is None else self.photometer.water_cm
        water_cm = np.where(np.isnan(direct.water_cm), assumed_cm, direct.water_cm)
        water = water_depths(series.channels, masses, direct.air.pressure_hpa.value, water_cm)
        signal = np.where(series.signal > 0, series.signal, np.nan)
        ln_signal = np.log(signal * series.sun.distance_au[:, None] ** 2) + gases.slant + water
        damp = np.isnan(water_cm)[:, None] * np.array([*map(needs_water, series.channels)], float)
        return np.array([gases.rayleigh, gases.ozone, gases.no2]), ln_signal, damp

    def _provenance(self, direct: Retrieval, at: int, views: tuple[int, ...]) -> dict[str, Any]:
        return self.setup.provenance(
            calibrations=sorted({*direct.v0.ids[at], *views}),
            pressure=direct.air.pressure_hpa.source[at],
            ozone=direct.air.ozone_du.source[at],
            no2_du=direct.air.no2_du,
            air_mass=self.setup.methods.air_mass,
            rayleigh=self.setup.methods.rayleigh,
            **self.settings.provenance(),
            **filter_provenance(direct.series),
        )
