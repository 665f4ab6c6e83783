"""Direct-sun readings of any photometer, as arrays."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import compress, groupby
from operator import attrgetter
from typing import Any, get_args

import numpy as np

from aureole.instruments.photometer.channels import channel_details, load_channel
from aureole.instruments.photometer.settings import ChannelSettings, PhotometerSettings
from aureole.processing.conditions import numbers
from aureole.processing.reading_columns import NO_NUMBER, FieldPicker, GatheredReadings
from aureole.science.arrays import Array, Mask
from aureole.science.direct_sun import Channel, corrected_signal
from aureole.science.geometry import SunPosition, sun_position
from aureole.settings.station import Site
from aureole.store.records import StoredReading
from aureole_drivers.kinds import NumberField, SpectrumFields

_SILICON_LIMIT_NM = 1100.0  # longer channels are read by the infrared detector
_PARSED_AT_ONCE = 100  # few enough that their lists stay in the processor's cache

# Asking a series for any other field costs a second parsing of its readings.
_SPECTRA = ("signal", "dark", "saturated")
_MARKS = ("utc_assumed", "position_stale", "attitude_unknown", "platform_unsteady")
_SCALARS = {
    **dict.fromkeys(("serial", "triplet_s")),
    **dict.fromkeys((*get_args(NumberField), *_MARKS), NO_NUMBER),
}
_pick = FieldPicker({"wavelength_nm": None, **dict.fromkeys(_SPECTRA), **_SCALARS})

_Picked = tuple[StoredReading[SpectrumFields], tuple[Any, ...]]


@dataclass(frozen=True)
class SunSeries:
    """Readings that share their channels, in order of time. `signal` is by reading and channel,
    with dark and temperature corrections made, and NaN where it is missing or saturated."""

    readings: Sequence[StoredReading[SpectrumFields]]
    wavelength_nm: tuple[float, ...]
    channels: tuple[Channel, ...]
    time_s: Array
    altitude_m: Array
    sun: SunPosition
    signal: Array
    saturated: Mask
    temperature_missing: Mask
    settings: PhotometerSettings
    details: tuple[ChannelSettings | None, ...] = ()

    def rows(self, wanted: Mask) -> "SunSeries":
        return replace(
            self,
            readings=list(compress(self.readings, wanted.tolist())),
            time_s=self.time_s[wanted],
            altitude_m=self.altitude_m[wanted],
            sun=SunPosition(
                **{each.name: getattr(self.sun, each.name)[wanted] for each in fields(self.sun)}
            ),
            signal=self.signal[wanted],
            saturated=self.saturated[wanted],
            temperature_missing=self.temperature_missing[wanted],
        )


class _ChannelGroup:
    """Collects readings that share their channels."""

    def __init__(self, nominal_nm: tuple[float, ...]) -> None:
        self.nominal_nm = nominal_nm
        self._readings: list[StoredReading[SpectrumFields]] = []
        self._spectra: dict[str, list[Array]] = {name: [] for name in _SPECTRA}
        self._scalars: dict[str, list[Any]] = {name: [] for name in _SCALARS}

    def add(self, members: Sequence[_Picked]) -> None:
        readings, rows = zip(*members, strict=True)
        self._readings += readings
        columns = dict(zip(_pick.defaults, zip(*rows, strict=True), strict=True))
        for name, values in self._scalars.items():
            values += columns[name]
        absent = [np.nan] * len(self.nominal_nm)
        shape = len(rows), len(absent)
        for name, parts in self._spectra.items():
            if any(columns[name]):
                parts.append(np.array([x or absent for x in columns[name]], float).reshape(shape))
            else:
                parts.append(np.full(shape, np.nan))

    def readings(self) -> GatheredReadings[SpectrumFields]:
        columns = {
            name: None if values.count(_SCALARS[name]) == len(values) else values
            for name, values in self._scalars.items()
        }
        return GatheredReadings(self._readings, columns)

    def spectra(self, name: str) -> Array:
        return np.concatenate(self._spectra[name])


def sun_series(
    readings: Sequence[StoredReading[SpectrumFields]], site: Site, settings: PhotometerSettings
) -> list[SunSeries]:
    """One series for each set of channels. A reading's own position comes before the site's."""
    groups: dict[tuple[float, ...], _ChannelGroup] = {}
    in_order = sorted(readings, key=attrgetter("time_s"))
    for start in range(0, len(in_order), _PARSED_AT_ONCE):
        for nominal_nm, members in _by_channels(in_order[start : start + _PARSED_AT_ONCE]).items():
            if nominal_nm not in groups:
                groups[nominal_nm] = _ChannelGroup(nominal_nm)
            groups[nominal_nm].add(members)
    return [_series(group, site, settings) for group in groups.values()]


def _by_channels(
    readings: Sequence[StoredReading[SpectrumFields]],
) -> dict[tuple[float, ...], list[_Picked]]:
    alike: dict[tuple[float, ...], list[_Picked]] = defaultdict(list)
    picked = zip(readings, map(_pick, readings), strict=True)
    for wavelength_nm, run in groupby(picked, key=lambda each: each[1][0]):
        if wavelength_nm is None:
            raise KeyError("wavelength_nm")
        alike[tuple(wavelength_nm)] += run
    return alike


def _series(group: _ChannelGroup, site: Site, settings: PhotometerSettings) -> SunSeries:
    readings, nominal_nm = group.readings(), group.nominal_nm
    details = channel_details(settings, nominal_nm, readings[0].data.get("model", ""))
    channels = tuple(
        load_channel(known) if known else Channel(nm)
        for nm, known in zip(nominal_nm, details, strict=True)
    )
    time_s = np.array([reading.time_s for reading in readings])
    altitude_m = numbers(readings, "altitude_m", site.altitude_m)
    sun = sun_position(
        time_s,
        numbers(readings, "latitude", site.latitude),
        numbers(readings, "longitude", site.longitude),
        altitude_m,
    )
    detector_c = _detector_c(readings, nominal_nm)
    saturated = group.spectra("saturated") == 1
    signal = corrected_signal(
        np.where(saturated, np.nan, group.spectra("signal")),
        group.spectra("dark"),
        detector_c,
        channels,
    )
    sensitive = np.array([channel.temperature_coefficient_per_k != 0 for channel in channels])
    missing = np.any(np.isnan(detector_c) & sensitive, axis=1)
    return SunSeries(
        readings=readings,
        wavelength_nm=nominal_nm,
        channels=channels,
        time_s=time_s,
        altitude_m=altitude_m,
        sun=sun,
        signal=signal,
        saturated=saturated,
        temperature_missing=missing,
        settings=settings,
        details=details,
    )


def _detector_c(
    readings: Sequence[StoredReading[SpectrumFields]], wavelength_nm: Sequence[float]
) -> Array:
    silicon = numbers(readings, "detector_c")
    # Prede's files give only the housing, in which the silicon detector sits.
    silicon = np.where(np.isnan(silicon), numbers(readings, "housing_c"), silicon)
    infrared = numbers(readings, "infrared_detector_c")
    is_infrared = np.array(wavelength_nm) > _SILICON_LIMIT_NM
    return np.where(is_infrared, infrared[:, None], silicon[:, None])
