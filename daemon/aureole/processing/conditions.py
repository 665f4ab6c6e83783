"""What held at the time of each reading, such as the pressure, from the best source that has it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from aureole.processing.processor import Setup
from aureole.processing.reading_columns import NO_NUMBER, field_values
from aureole.science.arrays import Array, Mask
from aureole.science.gases import standard_pressure_hpa
from aureole.store.archive import Archive
from aureole.store.records import StoredReading
from aureole_drivers.kinds import WEATHER, NumberField

_BAROMETER_LIFE_S = 1800.0
_WEATHER_HPA = 80.0  # from the standard atmosphere; only deep cyclones go further
_PLAUSIBLE_HPA = (300.0, 1100.0)


@dataclass(frozen=True, slots=True)
class Candidate:
    name: str
    values: Array | float
    uncertainty: Array | float
    measured: bool


@dataclass(frozen=True)
class Sourced:
    """A quantity at each time, with the name of its source. `assumed` if it was not measured."""

    value: Array
    uncertainty: Array
    source: list[str]
    assumed: Mask


def numbers(
    readings: Sequence[StoredReading],
    field: NumberField
    | Literal["utc_assumed", "position_stale", "attitude_unknown", "platform_unsteady"],
    default: float = np.nan,
) -> Array:
    """One numeric field of each reading."""
    if (given := field_values(readings, field, NO_NUMBER)) is None:
        return np.full(len(readings), default, dtype=float)
    values = np.array(given, dtype=float)
    return np.where(np.isnan(values), default, values)


def pressure_at(
    readings: Sequence[StoredReading],
    time_s: Array,
    altitude_m: Array | float,
    setup: Setup,
    archive: Archive,
) -> Sourced:
    sources = [Candidate("reading", numbers(readings, "pressure_hpa"), 1.0, True)]
    if barometer := setup.providers.get("pressure"):
        sources.append(Candidate(barometer, _barometer(time_s, barometer, archive), 1.0, True))
    if setup.site.pressure_hpa is not None:
        sources.append(Candidate("setting", setup.site.pressure_hpa, 10.0, False))
    sources.append(Candidate("standard_atmosphere", standard_pressure_hpa(altitude_m), 15.0, False))
    return best_source(sources, time_s.size, _PLAUSIBLE_HPA)


def unlike_altitude(pressure_hpa: Array | float, altitude_m: Array | float) -> Mask:
    """Whether a pressure is beyond what weather makes at its altitude, as one reduced to sea level
    is on a mountain. An altitude of 0 is the default, and may only be unstated."""
    far = np.abs(pressure_hpa - standard_pressure_hpa(altitude_m)) > _WEATHER_HPA
    return np.asarray(far & (altitude_m != 0))


def best_source(sources: Sequence[Candidate], size: int, plausible: tuple[float, float]) -> Sourced:
    """The first source with a plausible value at each time, or else the last."""
    values = np.array([np.broadcast_to(source.values, size) for source in sources])
    usable = (values >= plausible[0]) & (values <= plausible[1])
    usable[-1] = True
    uncertainties = np.array([np.broadcast_to(source.uncertainty, size) for source in sources])
    chosen = usable.argmax(axis=0)
    return Sourced(
        values[chosen, np.arange(size)],
        uncertainties[chosen, np.arange(size)],
        [sources[index].name for index in chosen.tolist()],
        ~np.array([source.measured for source in sources])[chosen],
    )


def _barometer(time_s: Array, instrument: str, archive: Archive) -> Array:
    """The last pressure before each time. Later ones would make a rerun differ from live work."""
    pressure_hpa = np.full(time_s.size, np.nan)
    for run in runs(time_s, _BAROMETER_LIFE_S):
        start_s, end_s = time_s[run][0] - _BAROMETER_LIFE_S, time_s[run][-1]
        read_s, read_hpa = archive.series(instrument, WEATHER, "pressure_hpa", start_s, end_s)
        if read_s.size:
            last = np.searchsorted(read_s, time_s[run]) - 1
            fresh = (last >= 0) & (time_s[run] - read_s[last] <= _BAROMETER_LIFE_S)
            pressure_hpa[run] = np.where(fresh, read_hpa[last], np.nan)
    return pressure_hpa


def runs(sorted_time_s: Array, gap_s: float) -> list[slice]:
    """Splits times at gaps, so that a look-up never spans the nights or years between them."""
    edges = [0, *(np.flatnonzero(np.diff(sorted_time_s) > gap_s) + 1).tolist(), sorted_time_s.size]
    return [slice(start, end) for start, end in pairwise(edges)]
