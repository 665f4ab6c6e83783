"""Absorption by water vapour and the mixed gases (O2, CO2, CH4), as seen through a filter.

Equations are numbered as in the PSR-1000 paper. A band is many lines, some of them saturated, so
its depth grows more slowly than the path, and a plain Langley's intercept comes out too low.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aureole.science.arrays import Array, distinct
from aureole.science.filters import Absorber, Channel
from aureole.science.geometry import STANDARD_PRESSURE_HPA

# LOWTRAN carries its square-root law down to the weakest lines, which in truth absorb in proportion
# to the path, and so doubles the water in the windows. Depths below about this one are bent towards
# proportion. The value is empirical: docs/gases.md has the comparison.
_WEAK_LINE_DEPTH = 0.025

_NEGLIGIBLE_DEPTH = 2e-4
_SHORTEST_NM = 200.0
_SAMPLES = 150  # at least, across a filter
# One power of the path, as the paper has, misses a 10 nm filter's depth by up to 0.015 in the O2 A
# band and 0.035 at 936 nm, and V0 by as much. So each equation is fitted over short stretches.
_MIXED_SPANS = np.geomspace(1.0, 10.0, 6)  # of air mass
_WATER_PATHS_CM = np.geomspace(0.01, 80.0, 31)
_AROUND_A_PATH = np.geomspace(0.8, 1.25, 3)
_PRESSURE_STEP = 0.1  # in atmospheres, between fits
_FITTED_PRESSURES = _PRESSURE_STEP * np.arange(3, 12)


def transmittance(
    channel: Channel, absorber: Absorber, air_mass: ArrayLike, pressure_hpa: float, water_cm: float
) -> Array:
    """Equation 3: the mean over the filter, at each air mass. The mixed gases ignore the water."""
    mass = np.asarray(air_mass, dtype=np.float64)[..., None]
    weight, own_depth, rows = _sampled(channel, absorber)
    pressure = pressure_hpa / STANDARD_PRESSURE_HPA
    if absorber is Absorber.WATER:
        tabled, amount = _tabled_water(mass * water_cm, pressure, rows), water_cm
    else:
        tabled, amount = _tabled_mixed(mass, pressure, rows), pressure
    depth = np.where(np.isnan(own_depth), tabled, mass * amount * own_depth)
    return np.asarray(np.exp(-depth) @ weight)


@dataclass(frozen=True, slots=True)
class MixedGasFit:
    """Equation 5: T = exp(-(k1 p + k2) (p m)^(alpha1 p + alpha2)), with p in atmospheres."""

    k1: float
    k2: float
    alpha1: float
    alpha2: float


@dataclass(frozen=True, slots=True, eq=False)
class BandCoefficients:
    """A filter's coefficients of equations 4 and 5.

    The paper fits them for one site. Here they are fitted at a grid of pressures and paths,
    so that they hold at any. None stands for no absorption.
    """

    _water: Array | None  # ln k and alpha, by pressure and path
    _mixed: Array | None  # ln k and alpha, by pressure and span of air mass

    @property
    def sees_water(self) -> bool:
        return self._water is not None

    def water_coefficients(
        self, air_mass: ArrayLike, pressure_hpa: ArrayLike, water_cm: ArrayLike
    ) -> tuple[Array, Array]:
        """Equation 4's k and alpha: T = exp(-k (m w)^alpha), with w in cm, near this path."""
        path_cm = np.asarray(air_mass, dtype=np.float64) * np.asarray(water_cm, dtype=np.float64)
        if self._water is None:
            return np.zeros_like(path_cm), np.ones_like(path_cm)
        row, up = _place(np.asarray(pressure_hpa) / STANDARD_PRESSURE_HPA, _FITTED_PRESSURES)
        column, across = _place(np.log(np.maximum(path_cm, 1e-6)), np.log(_WATER_PATHS_CM))
        table, at = self._water.reshape(2, -1), row * _WATER_PATHS_CM.size + column
        low, high = (
            (1 - across) * table.take(corner, axis=1) + across * table.take(corner + 1, axis=1)
            for corner in (at, at + _WATER_PATHS_CM.size)
        )
        log_k, alpha = low + up * (high - low)
        return np.exp(log_k), alpha

    def mixed_coefficients(self, air_mass: float, pressure_hpa: float) -> MixedGasFit:
        """Equation 5's coefficients, for the neighbourhood of this air mass and pressure."""
        p = np.asarray(pressure_hpa / STANDARD_PRESSURE_HPA)
        k1, k2, alpha1, alpha2 = map(float, self._equation_5(air_mass, p))
        return MixedGasFit(k1=k1, k2=k2, alpha1=alpha1, alpha2=alpha2)

    def water_depth(
        self, air_mass: ArrayLike, pressure_hpa: ArrayLike, water_cm: ArrayLike
    ) -> Array:
        """Minus the logarithm of equation 4: the depth along the path."""
        if self._water is None:
            return np.asarray(0.0 * np.asarray(air_mass) * np.asarray(water_cm))
        k, alpha = self.water_coefficients(air_mass, pressure_hpa, water_cm)
        return np.asarray(k * (np.asarray(air_mass) * np.asarray(water_cm)) ** alpha)

    def mixed_depth(self, air_mass: ArrayLike, pressure_hpa: ArrayLike) -> Array:
        """Minus the logarithm of equation 5."""
        p = np.asarray(pressure_hpa, dtype=np.float64) / STANDARD_PRESSURE_HPA
        mass = np.asarray(air_mass, dtype=np.float64)
        if self._mixed is None:
            return np.asarray(0.0 * p * mass)
        k1, k2, alpha1, alpha2 = self._equation_5(air_mass, p)
        return np.asarray(np.maximum(k1 * p + k2, 0) * (p * mass) ** (alpha1 * p + alpha2))

    def _equation_5(self, air_mass: ArrayLike, p: Array) -> tuple[Array, Array, Array, Array]:
        """The straight lines through the fits at two neighbouring pressures."""
        if self._mixed is None:
            return np.array(0.0), np.array(0.0), np.array(0.0), np.array(1.0)
        row = _place(p, _FITTED_PRESSURES)[0]
        span = _place(np.log(air_mass), np.log(_MIXED_SPANS))[0]
        k, alpha, below = np.exp(self._mixed[0]), self._mixed[1], _FITTED_PRESSURES[row]
        k1, alpha1 = (np.diff(each, axis=0)[row, span] / _PRESSURE_STEP for each in (k, alpha))
        return k1, k[row, span] - k1 * below, alpha1, alpha[row, span] - alpha1 * below


@lru_cache(maxsize=256)
def band(channel: Channel) -> BandCoefficients:
    """Fits equations 4 and 5 to the filter's transmittance."""
    return BandCoefficients(_fit_water(channel), _fit_mixed(channel))


def _fit_water(channel: Channel) -> Array | None:
    if channel.water_k is not None and channel.water_alpha is not None:
        if channel.water_k == 0:
            return None
        given = np.array([np.log(channel.water_k), channel.water_alpha])
        return np.tile(given[:, None, None], (1, _FITTED_PRESSURES.size, _WATER_PATHS_CM.size))
    if _depth(channel, Absorber.WATER, 1.0, 1.0, 4.0) < _NEGLIGIBLE_DEPTH:
        return None
    paths_cm = _WATER_PATHS_CM[:, None] * _AROUND_A_PATH
    depth = [_depth(channel, Absorber.WATER, paths_cm, p, 1.0) for p in _FITTED_PRESSURES]
    return _power_law(paths_cm, np.array(depth))


def _fit_mixed(channel: Channel) -> Array | None:
    if _depth(channel, Absorber.MIXED, 1.0, 1.0, 0.0) < _NEGLIGIBLE_DEPTH:
        return None
    masses = np.geomspace(_MIXED_SPANS[:-1], _MIXED_SPANS[1:], 4, axis=1)
    depth = [_depth(channel, Absorber.MIXED, masses, p, 0.0) for p in _FITTED_PRESSURES]
    return _power_law(_FITTED_PRESSURES[:, None, None] * masses, np.array(depth))


def _depth(
    channel: Channel, absorber: Absorber, air_mass: ArrayLike, atmospheres: float, water_cm: float
) -> Array:
    passed = transmittance(
        channel, absorber, air_mass, atmospheres * STANDARD_PRESSURE_HPA, water_cm
    )
    return np.asarray(np.maximum(-np.log(np.maximum(passed, 1e-30)), 1e-12))


def _power_law(amount: Array, depth: Array) -> Array:
    """ln k and alpha of depth = k amount^alpha along the last axis, least squares in the depth."""
    x, y = np.log(amount), np.log(depth)
    weight = depth**2 / (depth**2).sum(axis=-1, keepdims=True)
    mean_x, mean_y = ((weight * values).sum(axis=-1) for values in (x, y))
    offset = x - mean_x[..., None]
    alpha = (weight * offset * y).sum(axis=-1) / (weight * offset**2).sum(axis=-1)
    return np.array([mean_y - alpha * mean_x, alpha])


def _place(value: ArrayLike, nodes: NDArray[np.floating[Any]]) -> tuple[NDArray[np.intp], Array]:
    """The node below each value among evenly spaced ones, and the way to the next, from 0 to 1."""
    at = (np.asarray(value, dtype=np.float64) - nodes[0]) / (nodes[1] - nodes[0])
    at = np.fmin(np.fmax(at, 0.0), nodes.size - 1.000001)
    below = at.astype(np.intp)
    return below, at - below


def _tabled_water(path_cm: Array, pressure: float, rows: Array) -> Array:
    scale, power, pressure_power, continuum = rows[:4]
    lines = scale * pressure**pressure_power * path_cm**power
    return np.asarray(-lines * np.expm1(-lines / _WEAK_LINE_DEPTH) + continuum * path_cm * pressure)


def _tabled_mixed(mass: Array, pressure: float, rows: Array) -> Array:
    scale, power, bend, pressure_power, cross = rows[4:]
    x, y = np.log(mass), np.log(pressure)
    return np.asarray(scale * np.exp(x * (power + bend * x) + y * (pressure_power + cross * x)))


@lru_cache(maxsize=64)
def _sampled(channel: Channel, absorber: Absorber) -> tuple[Array, Array, Array]:
    """Across the filter: weights, the user's depth for unit amount or NaN, and the table's rows."""
    low_nm, high_nm = channel.limits_nm
    spectra = [spectrum for spectrum in channel.spectra if spectrum.absorber is absorber]
    per_cm, columns = _table()[0], _table()[1:]
    # Each of the table's rows gets as many samples as the next, or the mean would be aliased.
    step, first, last = per_cm[1] - per_cm[0], 1e7 / high_nm, 1e7 / max(low_nm, _SHORTEST_NM)
    fine = step / np.ceil(_SAMPLES * step / (last - first))
    edge = first - (first - per_cm[0] + step / 2) % fine
    grids = [1e7 / np.arange(edge + fine / 2, last, fine), *(s.wavelength_nm for s in spectra)]
    nm = distinct(np.concatenate(grids))
    nm = nm[(nm >= low_nm) & (nm <= high_nm)]
    weight = channel.response(nm) * np.gradient(nm)
    own_depth = np.full(nm.size, np.nan)
    for each in spectra:
        water = absorber is Absorber.WATER
        amount = each.water_cm if water else each.pressure_hpa / STANDARD_PRESSURE_HPA
        depth = np.interp(nm, each.wavelength_nm, each.depth / amount, np.nan, np.nan)
        own_depth = np.where(np.isnan(depth), own_depth, depth)
    nearest = np.rint((1e7 / nm - per_cm[0]) / step).astype(np.intp)
    inside = (nearest >= 0) & (nearest < per_cm.size)
    rows = columns[:, np.clip(nearest, 0, per_cm.size - 1)] * inside
    return weight / weight.sum(), own_depth, rows


@cache
def _table() -> Array:
    text = (resources.files(__package__) / "tables/bands.csv").read_text("ascii")
    return np.loadtxt(text.splitlines(), delimiter=",", unpack=True)
