"""Cloud screening from global irradiance: the POM-02 paper's rule (section 3.3), and our own."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aureole.science.arrays import Array, Mask
from aureole.science.geometry import STANDARD_PRESSURE_HPA, AirMassModel, air_mass, sun_position

SOLAR_CONSTANT_W_M2 = 1361.0

BEFORE_S, AFTER_S = 600.0, 240.0
"""A minute's verdicts use no sample further than these before its start and after its end."""

CLEAR_AFTER_S = 180.0
"""The same for `clear` alone."""

FROZEN_BEFORE_S = 3600.0
"""Only a value that never changes is followed back further than `BEFORE_S`, and this far."""

_Entries = NDArray[np.intp]

_MINUTE_S = 60.0
_WINDOW_MINUTES = range(-5, 5)  # Ten minutes, centred on the start of the one judged.
_FEWEST_MINUTES = 5  # The paper is silent on gaps; under half a window shows no steadiness.
_CLEAR_NCI = 0.7
_STEADY_NCI = 0.1

# Ours; docs/screening.md says how they were chosen. A step is the change in NCI from one minute
# to the next, as a share of the minute judged.
_SUNLIT_NCI = 0.72  # at sea level; a little under that of a clean sky
_NCI_A_KM = 0.04  # less air, water and aerosol lie above a high site
_SUNLIT_MINUTES = (2, 2)  # before and after
_STEP_A_NCI, _LARGEST_STEP = 0.6, 0.1  # allowed with the sun overhead
_CALM_MINUTES = (round(BEFORE_S / _MINUTE_S), round(CLEAR_AFTER_S / _MINUTE_S))
_CALM_STEP = 0.012
_HAZE_NCI, _HAZE_POWER = 0.6, -0.2  # of air mass: about what an AOD of 1 to 1.5 leaves
_OVERCAST_NCI = 0.5  # haze as dark as this leaves a low sun no beam to measure
_HAZE_WANDER = 0.02  # over the calm window; it takes a change in AOD of 0.03 to 0.1
_HAZE_POWER_RANGE = 0.2  # thinner and thicker haze follow powers this far from _HAZE_POWER
_RESOLUTION_W_M2 = 1.0  # that of BSRN's files and of Modbus pyranometers

_HELD_MINUTES = (round(FROZEN_BEFORE_S / _MINUTE_S), round(CLEAR_AFTER_S / _MINUTE_S))
# A shorter or sparser run of one value may be chance, above all in the faint light under cloud.
_FROZEN_MINUTES, _FROZEN_DIM_MINUTES, _FROZEN_VALUES = 10, 50, 4
_FROZEN_W_M2 = 3 * _RESOLUTION_W_M2  # the change, due to the sun's motion, that failed to come
_DAYLIGHT_AIR_MASS = 10.0  # under a higher sun no overcast is so dark that it holds one value
_SAME_W_M2 = 1e-6  # the rounding of a mean


@dataclass(frozen=True, slots=True)
class CloudScreen:
    """One entry for each UTC minute that has data, in order; `minute_s` is its start.

    The mean and the sample standard deviation are over ten minutes, and NaN if fewer than five
    of them have an index. With the sun down the index is NaN and the minute is not clear.
    A daytime minute that is not `clear` is `dim`, `unsteady` or both, or else `frozen`: the sensor
    repeats one value, which says nothing of the sky. One that is `alone` has no neighbour to show
    its steadiness, and is judged by its brightness.
    """

    minute_s: Array
    ghi_w_m2: Array
    nci: Array
    nci_mean: Array
    nci_std: Array
    clear_jma: Mask
    clear: Mask
    dim: Mask
    unsteady: Mask
    alone: Mask
    frozen: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))


def normalised_clearness_index(
    ghi_w_m2: ArrayLike, apparent_zenith_deg: ArrayLike, distance_au: ArrayLike = 1.0
) -> Array:
    """The paper's equation 12, whose air mass is not scaled by pressure. NaN with the sun down."""
    zenith_deg = np.asarray(apparent_zenith_deg, dtype=np.float64)
    zenith_deg = np.where(zenith_deg < 90, zenith_deg, np.nan)
    above_w_m2 = SOLAR_CONSTANT_W_M2 / np.square(distance_au) * np.cos(np.radians(zenith_deg))
    mass = air_mass(zenith_deg, AirMassModel.KASTEN_1966)
    clearness = np.asarray(ghi_w_m2, dtype=np.float64) / above_w_m2
    return np.asarray(clearness / (1.031 * np.exp(-1.4 / (0.9 + 9.4 / mass)) + 0.1))


def screen_irradiance(
    time_s: ArrayLike,
    ghi_w_m2: ArrayLike,
    latitude_deg: ArrayLike,
    longitude_deg: ArrayLike,
    altitude_m: float = 0.0,
    *,
    pressure_hpa: float | None = None,
) -> CloudScreen:
    """Judges each minute by the paper's rule and by ours.

    The paper's: the NCI is over 0.7, or ten minutes average over 0.7 and vary by under 0.1.
    Ours: the sky is calm, and either clean or as even as haze; or the minute is so bright and
    steady that the sun must be out between the clouds. Only ours refuses a frozen sensor.

    Samples may come at any rate and in any order. Those that are not finite are left out, and
    those that share a time count as one. Pressure serves refraction alone. On a ship, give each
    sample's position.
    """
    time, ghi = np.asarray(time_s, dtype=np.float64), np.asarray(ghi_w_m2, dtype=np.float64)
    if time.shape != ghi.shape:
        raise ValueError(f"time_s has shape {time.shape}, but ghi_w_m2 has {ghi.shape}")
    good = np.isfinite(time) & np.isfinite(ghi)
    first = np.flatnonzero(good)[np.unique(time[good] // _MINUTE_S, return_index=True)[1]]
    place = [np.broadcast_to(each, time.shape)[first] for each in (latitude_deg, longitude_deg)]
    time, ghi = _means(time[good], ghi[good])
    minute, ghi, second = _means(time // _MINUTE_S, ghi, time % _MINUTE_S)
    # Taking the sun at the samples' mean time keeps a half-filled minute unbiased.
    sun = sun_position(
        minute * _MINUTE_S + second,
        place[0],
        place[1],
        altitude_m,
        pressure_hpa=STANDARD_PRESSURE_HPA if pressure_hpa is None else pressure_hpa,
    )
    nci_a_w_m2 = normalised_clearness_index(1.0, sun.apparent_zenith_deg, sun.distance_au)
    nci = ghi * nci_a_w_m2
    mean, std = _over_window(minute, nci)
    steady = np.isfinite(nci) & (mean > _CLEAR_NCI) & (std < _STEADY_NCI)
    mass = air_mass(sun.apparent_zenith_deg)
    dim, unsteady, alone = _our_tests(minute, ghi, nci, mass, altitude_m)
    frozen = _frozen(minute, ghi, nci_a_w_m2, dim, mass)
    return CloudScreen(
        minute * _MINUTE_S,
        ghi,
        nci,
        mean,
        std,
        clear_jma=(nci > _CLEAR_NCI) | steady,
        clear=np.isfinite(nci) & ~dim & ~unsteady & ~frozen,
        dim=dim & ~frozen,
        unsteady=unsteady & ~frozen,
        alone=alone,
        frozen=frozen,
    )


def needs_longer_past(screen: CloudScreen) -> Mask:
    """The minutes whose verdict samples from further back than `BEFORE_S` could change."""
    run = _runs_of_one_value(screen.ghi_w_m2)
    last_other_s = np.append(-np.inf, screen.minute_s)[np.searchsorted(run, run)]
    return np.asarray(np.isfinite(screen.nci) & (last_other_s < screen.minute_s - BEFORE_S))


def _our_tests(
    minute: Array, ghi_w_m2: Array, nci: Array, mass: Array, altitude_m: float
) -> tuple[Mask, Mask, Mask]:
    """Which minutes are dim, unsteady and alone."""
    lift = _NCI_A_KM * altitude_m / 1000
    # Clouds beside a free sun add light, so the brighter a minute, the more it may flicker. At a
    # low sun, lit cloud can stand in for the beam, and brightness proves less.
    allowed = np.minimum(_STEP_A_NCI * (nci - _SUNLIT_NCI - lift), _LARGEST_STEP) / mass
    sunlit = (allowed > 0) & (_largest_step(minute, ghi_w_m2, nci, *_SUNLIT_MINUTES) < allowed)
    step = _largest_step(minute, ghi_w_m2, nci, *_CALM_MINUTES)
    alone = (nci > 0) & np.isnan(step)
    unsteady = (step > _CALM_STEP) & ~sunlit
    darkest = np.maximum((_HAZE_NCI + lift) * mass**_HAZE_POWER, _OVERCAST_NCI)
    dim = nci <= np.where(alone, _CLEAR_NCI, darkest)
    # A sheet of cloud can be as bright as haze, and as calm from one minute to the next. But its
    # thickness wanders, while the light through haze follows the air mass.
    hazy = np.flatnonzero((nci <= _CLEAR_NCI + lift) & ~dim & ~unsteady)
    window = _window(minute, hazy, *_CALM_MINUTES)
    haze = nci * mass**-_HAZE_POWER
    wander = _range(haze, *window) / haze[hazy] - _RESOLUTION_W_M2 / ghi_w_m2[hazy]
    dim[hazy] = wander > _HAZE_WANDER + _HAZE_POWER_RANGE * _range(np.log(mass), *window)
    return dim, unsteady, alone


def _frozen(minute: Array, ghi_w_m2: Array, nci_a_w_m2: Array, dim: Mask, mass: Array) -> Mask:
    """Which daytime minutes lie in a run of one value that no real sky would have given.

    A coarse sensor rightly holds its value about noon, so the run's length alone does not tell.
    """
    run = _runs_of_one_value(ghi_w_m2)
    held = np.flatnonzero((np.bincount(run)[run] >= _FROZEN_VALUES) & np.isfinite(nci_a_w_m2))
    first, last = _window(minute, held, *_HELD_MINUTES)
    first = np.maximum(first, np.searchsorted(run, run[held]))
    last = np.minimum(last, np.searchsorted(run, run[held], side="right") - 1)
    span = np.where(last - first + 1 >= _FROZEN_VALUES, minute[last] - minute[first], 0)
    missed_w_m2 = ghi_w_m2[held] * nci_a_w_m2[held] * _range(1 / nci_a_w_m2, first, last)
    frozen = np.zeros(minute.size, dtype=bool)
    frozen[held] = (span >= np.where(dim[held], _FROZEN_DIM_MINUTES, _FROZEN_MINUTES)) & (
        (missed_w_m2 > _FROZEN_W_M2) | (dim & (mass < _DAYLIGHT_AIR_MASS))[held]
    )
    return frozen


def _runs_of_one_value(ghi_w_m2: Array) -> _Entries:
    """For each entry, the number of its run."""
    return np.cumsum(np.abs(np.diff(ghi_w_m2, prepend=np.inf)) > _SAME_W_M2)


def _window(minute: Array, at: _Entries, before: int, after: int) -> tuple[_Entries, _Entries]:
    """The first and last entries within so many minutes of each entry in `at`."""
    first = np.searchsorted(minute, minute[at] - before)
    return first, np.searchsorted(minute, minute[at] + after, side="right") - 1


def _range(values: Array, first: _Entries, last: _Entries) -> Array:
    """The greatest value less the least, from each first entry to its last. NaN is left out."""
    high = low = values[first]
    for offset in range(1, int((last - first).max(initial=0)) + 1):
        other = values[np.minimum(first + offset, last)]
        high, low = np.fmax(high, other), np.fmin(low, other)
    return np.asarray(high - low)


def _largest_step(minute: Array, ghi_w_m2: Array, nci: Array, before: int, after: int) -> Array:
    """Between neighbours in the window, beyond the sensor's resolution. NaN if there are none."""
    steps = np.abs(np.diff(nci))
    largest = np.full(minute.size, np.nan)
    for offset in range(-before, after) if steps.size else ():
        first = np.clip(np.arange(minute.size) + offset, 0, steps.size - 1)
        inside = (minute[first] >= minute - before) & (minute[first + 1] <= minute + after)
        largest = np.fmax(largest, np.where(inside, steps[first], np.nan))
    lit = np.where(ghi_w_m2 > 0, 1.0, np.nan)
    return np.asarray(largest / (lit * nci) - _RESOLUTION_W_M2 / (lit * ghi_w_m2))


def _means(key: Array, *columns: Array) -> list[Array]:
    """The distinct keys in order, and each column's mean for each."""
    order = np.argsort(key, kind="stable")
    key = key[order]
    starts = np.flatnonzero(np.diff(key, prepend=-np.inf))
    counts = np.diff(starts, append=len(key))
    return [key[starts], *(np.add.reduceat(column[order], starts) / counts for column in columns)]


def _over_window(minute: Array, nci: Array) -> tuple[Array, Array]:
    count, total, squares = np.zeros((3, len(minute)))
    for offset in _WINDOW_MINUTES:
        at = np.minimum(np.searchsorted(minute, minute + offset), len(minute) - 1)
        present = (minute[at] == minute + offset) & np.isfinite(nci[at])
        value = np.where(present, nci[at], 0.0)
        count += present
        total += value
        squares += value**2
    count[count < _FEWEST_MINUTES] = np.nan
    return total / count, np.sqrt(np.maximum(squares - total**2 / count, 0.0) / (count - 1))
