"""Stokes parameters and the degree and angle of polarisation, for each point of the sky."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.polarimeter.polariser_calibration import PolariserHistory
from aureole.instruments.polarimeter.products import POLARISATION, PolarisationData, ViewGeometry
from aureole.processing.processor import Outcome, Processor
from aureole.science.arrays import Array, Mask
from aureole.science.geometry import SunTrack
from aureole.science.polarimetry import Polariser, Stokes, fit_stokes, scattering_angle_deg
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredReading
from aureole_drivers.kinds import SUN, DetectorFields, ScanEndFields, SpectrumFields
from aureole_drivers.psr.kinds import POLARISED, PolarisedFields

FRAME = "meridian-clockwise"

WORST_MISFIT = 5.0
_ROUNDING = 1e-4  # of a degree of 1, as from a laboratory's source
_LEAST_BALANCE = 1e-2  # a detector that gives less than this of the brightest's signal is dead
_BALANCE_LIFE_S = 3 * 3600.0
_LEAST_COUNTS = 500  # of the sun; with fewer, rounding and cloud spoil a balance
_PLANE_DEG = 0.5
_ASYMMETRY = 0.02  # U / I; a turn of the head by a degree gives as much at a degree of 0.6


class PolarisationFlag(StrEnum):
    MISSING_ANGLE = "missing_angle"
    TOO_FEW_ANGLES = "too_few_angles"
    SATURATED = "saturated"
    NO_SIGNAL = "no_signal"
    IMPOSSIBLE = "impossible_polarisation"
    INCONSISTENT = "inconsistent_angles"
    ASYMMETRIC = "asymmetric"
    NO_BALANCE = "no_balance"
    NO_CALIBRATION = "no_polariser_calibration"
    NO_GEOMETRY = "no_geometry"
    POSITION_STALE = "position_stale"
    ATTITUDE_UNKNOWN = "attitude_unknown"
    PLATFORM_UNSTEADY = "platform_unsteady"


@dataclass(frozen=True)
class Signals:
    """A reading's samples, less their dark signal. NaN where missing or saturated."""

    wavelength_nm: Array
    polariser_deg: Array
    value: Array
    saturated: Mask

    @classmethod
    def of(cls, data: DetectorFields) -> "Signals":
        nm = np.array(data["wavelength_nm"], dtype=float)
        saturated = np.array(data.get("saturated") or [False] * nm.size, dtype=bool)
        dark = np.nan_to_num(np.array(data.get("dark") or 0.0, dtype=float))
        value = np.where(saturated, np.nan, np.array(data["signal"], dtype=float) - dark)
        return cls(
            wavelength_nm=nm,
            polariser_deg=np.array(data["polariser_deg"], dtype=float),
            value=value,
            saturated=saturated,
        )

    @property
    def channels_nm(self) -> list[float]:
        return sorted(set(self.wavelength_nm.tolist()))


@dataclass(frozen=True)
class PolarisationProcessor(Processor):
    """Without `located`, the site is not known, and neither is the sun's position."""

    photometer: PhotometerSettings
    signal_uncertainty: float
    located: bool = True

    name = "polarisation"
    kinds = (POLARISED,)
    product = POLARISATION.name
    message = POLARISATION.message

    def process(
        self, readings: Sequence[StoredReading[PolarisedFields]], archive: Archive
    ) -> Outcome:
        history = PolariserHistory(archive, self.setup.instrument)
        return Outcome([self._product(reading, history, archive) for reading in readings])

    def _product(
        self, reading: StoredReading[PolarisedFields], history: PolariserHistory, archive: Archive
    ) -> Product:
        signals = Signals.of(reading.data)
        polarisers = history.at(reading.time_s, signals.channels_nm, reading.data.get("serial"))
        gain = detector_gains(reading, self.setup.instrument, archive)
        geometry = self._geometry(reading)
        flags: set[str] = set()
        channels = []
        for nm, polariser in zip(signals.channels_nm, polarisers.by_channel, strict=True):
            stokes = self._fit(signals, gain, nm, polariser, flags)
            if stokes and in_principal_plane(reading.data) and _is_asymmetric(stokes):
                flags.add(PolarisationFlag.ASYMMETRIC)
            channels.append(_fields(stokes, flags))
        conditions = {
            PolarisationFlag.NO_CALIBRATION: not polarisers.complete,
            PolarisationFlag.NO_GEOMETRY: geometry["scattering_angle_deg"] is None,
            PolarisationFlag.POSITION_STALE: reading.data.get("position_stale", False),
            PolarisationFlag.ATTITUDE_UNKNOWN: reading.data.get("attitude_unknown", False),
            PolarisationFlag.PLATFORM_UNSTEADY: reading.data.get("platform_unsteady", False),
        }
        data: PolarisationData = {
            **geometry,
            "wavelength_nm": [self._exact_nm(nm) for nm in signals.channels_nm],
            "i": [each.i for each in channels],
            "q": [each.q for each in channels],
            "u": [each.u for each in channels],
            "i_uncertainty": [each.i_uncertainty for each in channels],
            "q_uncertainty": [each.q_uncertainty for each in channels],
            "u_uncertainty": [each.u_uncertainty for each in channels],
            "degree": [each.degree for each in channels],
            "degree_uncertainty": [each.degree_uncertainty for each in channels],
            "angle_deg": [each.angle_deg for each in channels],
            "angle_uncertainty_deg": [each.angle_uncertainty_deg for each in channels],
            "frame": FRAME,
            "scan": reading.data.get("scan"),
            "flags": [
                str(each) for each in PolarisationFlag if each in flags or conditions.get(each)
            ],
            "reading": reading.id,
        }
        provenance = self.setup.provenance(
            calibrations=polarisers.ids, signal_uncertainty=self.signal_uncertainty
        )
        return Product(self.product, self.level, reading.time_s, data, provenance, reading.key)

    def _exact_nm(self, nominal_nm: float) -> float:
        details = self.photometer.details(nominal_nm)
        return details.wavelength_nm if details else nominal_nm

    def _fit(
        self, signals: Signals, gain: Array, nm: float, polariser: Polariser, flags: set[str]
    ) -> Stokes | None:
        own = signals.wavelength_nm == nm
        angle_deg, value = signals.polariser_deg[own], signals.value[own]
        saturated = signals.saturated[own]
        if saturated.any():
            flags.add(PolarisationFlag.SATURATED)
        if (np.isnan(value + angle_deg) & ~saturated).any():
            flags.add(PolarisationFlag.MISSING_ANGLE)
        if np.isnan(gain[own]).any():
            flags.add(PolarisationFlag.NO_BALANCE)
        stokes = fit_stokes(angle_deg, value / gain[own], polariser, self.signal_uncertainty)
        if stokes is None:
            flags.add(PolarisationFlag.TOO_FEW_ANGLES)
            if not saturated.any() and not np.isnan(gain[own]).any():
                flags.add(PolarisationFlag.MISSING_ANGLE)
        elif stokes.misfit > WORST_MISFIT:
            flags.add(PolarisationFlag.INCONSISTENT)
        return stokes

    def _geometry(self, reading: StoredReading[PolarisedFields]) -> ViewGeometry:
        data, site = reading.data, self.setup.site
        sun_deg, angle_deg = data.get("solar_zenith_deg"), None
        if sun_deg is None and (self.located or {"latitude", "longitude"} <= data.keys()):
            place = data.get("latitude", site.latitude), data.get("longitude", site.longitude)
            sun = SunTrack(*place, site.altitude_m).at(reading.time_s)
            sun_deg = round(90 - sun.apparent_elevation_deg, 4)
        view_deg, apart_deg = data.get("view_zenith_deg"), data.get("relative_azimuth_deg")
        if sun_deg is not None and view_deg is not None and apart_deg is not None:
            angle_deg = round(scattering_angle_deg(sun_deg, view_deg, apart_deg), 3)
        return {
            "scattering_angle_deg": angle_deg,
            "view_zenith_deg": view_deg,
            "relative_azimuth_deg": apart_deg,
            "solar_zenith_deg": sun_deg,
        }


def detector_gains(
    reading: StoredReading[PolarisedFields], instrument: str, archive: Archive
) -> Array:
    """Each separate detector's gain against its wavelength's mean, or NaN if it is not known.

    The direct sun shows them, because it is not polarised. That is the reading at the scan's
    start, or, for an instrument that takes none, the median of those in the hours before.
    """
    if "input" not in reading.data:
        return np.ones(len(reading.data["signal"]))
    inputs = reading.data["input"]
    if "start_s" in reading.data:
        first = scan_sun(reading, instrument, archive)
        gains = _balance(first.data["detectors"]) if first else {}
        return np.array([gains.get(each, np.nan) for each in inputs])
    suns = archive.readings(instrument, SUN, reading.time_s - _BALANCE_LIFE_S, reading.time_s)
    seen = [each.data["detectors"] for each in suns if "detectors" in each.data]
    bright = (each for each in seen if all((c or 0) >= _LEAST_COUNTS for c in each["signal"]))
    rows = [[gains.get(each, np.nan) for each in inputs] for gains in map(_balance, bright)]
    return np.asarray(np.median(rows, axis=0)) if rows else np.full(len(inputs), np.nan)


def _balance(detectors: DetectorFields) -> dict[int, float]:
    sun, inputs = Signals.of(detectors), np.array(detectors["input"])
    gains: dict[int, float] = {}
    for nm in sun.channels_nm:
        lit = (sun.wavelength_nm == nm) & (sun.value > 0)
        lit &= sun.value > _LEAST_BALANCE * sun.value[lit].max(initial=0)
        if lit.any():
            gains |= dict(zip(inputs[lit], sun.value[lit] / sun.value[lit].mean(), strict=True))
    return gains


def scan_sun(
    row: StoredReading[PolarisedFields] | StoredReading[ScanEndFields],
    instrument: str,
    archive: Archive,
) -> StoredReading[SpectrumFields] | None:
    """The direct-sun reading that opened the scan which `row` belongs to."""
    start_s = row.data["start_s"]
    found = archive.readings(instrument, SUN, start_s, start_s + 1e-3)
    return next((each for each in found if each.data.get("scan") == row.data["scan"]), None)


def in_principal_plane(data: PolarisedFields) -> bool:
    apart_deg = data.get("relative_azimuth_deg")
    return apart_deg is not None and bool(abs((apart_deg + 90) % 180 - 90) <= _PLANE_DEG)


def _is_asymmetric(stokes: Stokes) -> bool:
    """A clear sky mirrors itself in the principal plane, so U is zero there."""
    return stokes.i > 0 and abs(stokes.u) > max(
        _ASYMMETRY * stokes.i, 3 * math.sqrt(stokes.covariance[2, 2])
    )


@dataclass
class _ChannelValues:
    i: float | None = None
    q: float | None = None
    u: float | None = None
    i_uncertainty: float | None = None
    q_uncertainty: float | None = None
    u_uncertainty: float | None = None
    degree: float | None = None
    degree_uncertainty: float | None = None
    angle_deg: float | None = None
    angle_uncertainty_deg: float | None = None


def _fields(stokes: Stokes | None, flags: set[str]) -> _ChannelValues:
    """An impossible result keeps its Stokes parameters, which show what went wrong."""
    values = _ChannelValues()
    if stokes is None:
        return values
    values.i, values.q, values.u = (float(f"{each:.6g}") for each in (stokes.i, stokes.q, stokes.u))
    sigmas = (float(f"{math.sqrt(stokes.covariance[at, at]):.3g}") for at in range(3))
    values.i_uncertainty, values.q_uncertainty, values.u_uncertainty = sigmas
    if not stokes.degree <= 1 + _ROUNDING:
        flags.add(PolarisationFlag.IMPOSSIBLE if stokes.i > 0 else PolarisationFlag.NO_SIGNAL)
        return values
    values.degree = round(min(stokes.degree, 1.0), 5)
    values.degree_uncertainty = round(stokes.degree_uncertainty, 5)
    values.angle_deg = round(stokes.angle_deg, 2) % 180
    values.angle_uncertainty_deg = round(stokes.angle_uncertainty_deg, 2)
    return values
