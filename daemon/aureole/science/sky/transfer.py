"""Polarised radiance of a cloudless sky, seen from the ground.

Air and aerosol thin out exponentially over a Lambertian ground. The aerosol's forward peak is cut
off (delta-M) for the multiple scattering. Single scattering is then exact, and the light that
the peak scatters again and again is put back by small-angle theory, to all orders.

    optics = sphere_kernels().optics([Mode(0.05, 0.15, 0.45)], [440, 870], 1.45, 0.005)
    air = Air(rayleigh_optical_depth([440, 870]), albedo=0.1)
    i, q, u = stokes(optics, air, Views(60, zenith_deg=[30, 30], azimuth_deg=[0, 180]))
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aureole.science.arrays import Array
from aureole.science.geometry import air_mass
from aureole.science.sky import _angles
from aureole.science.sky._orders import Field, Medium, gauss, harmonics
from aureole.science.sky.optics import Optics

AIR_DEPOLARISATION = 0.0279  # Young's value, as in the US 1976 tables

_SCALE_HEIGHTS = 4  # Air's 8 km over the aerosol's 2 km.
_SPHERE_SR = 4 * math.pi


@dataclass(frozen=True)
class Air:
    """All but the aerosol. Each value is one number, or one for each channel.

    `ozone` is an optical depth above the scattering air, and `no2` one among the aerosol.
    """

    rayleigh: ArrayLike
    albedo: ArrayLike = 0.0
    ozone: ArrayLike = 0.0
    no2: ArrayLike = 0.0
    depolarisation: float = AIR_DEPOLARISATION

    def by_channel(self, channels: int) -> Array:
        """Rayleigh depth, albedo, ozone and NO2."""
        values = np.empty((4, channels))
        values[0], values[1], values[2], values[3] = (
            self.rayleigh,
            self.albedo,
            self.ozone,
            self.no2,
        )
        return values


@dataclass(frozen=True, slots=True)
class Accuracy:
    """Streams over both hemispheres, Legendre terms, levels in height, and the size of the last
    order of scattering that is followed. docs/inversion.md gives each preset's error."""

    streams: int
    terms: int
    levels: int
    tolerance: float


FAST = Accuracy(streams=12, terms=10, levels=8, tolerance=2e-2)
ACCURATE = Accuracy(streams=20, terms=16, levels=12, tolerance=3e-3)


class Views:
    """Directions on the sky under one sun. Make it once for many calls: it keeps its geometry.

    Zenith angles run from 0 to 90. `azimuth_deg` is the view's azimuth less the sun's, clockwise
    seen from above. With `curved`, the sun's beam and the lines of sight have Kasten and Young's
    air masses; without, the atmosphere is flat.
    """

    def __init__(
        self,
        sun_zenith_deg: float,
        zenith_deg: ArrayLike,
        azimuth_deg: ArrayLike,
        *,
        curved: bool = False,
    ) -> None:
        view_deg, apart_deg = np.broadcast_arrays(np.atleast_1d(zenith_deg), azimuth_deg)
        all_deg = np.append(sun_zenith_deg, view_deg).astype(float)
        if not np.all((all_deg >= 0) & (all_deg <= 90)):
            raise ValueError("zenith angles must lie between 0 and 90 degrees")
        self._zenith, self.azimuth = np.radians(all_deg), np.radians(apart_deg).ravel()
        cosine, sine = np.cos(self._zenith), np.sin(self._zenith)
        masses = air_mass(all_deg) if curved else 1 / cosine
        self.sun_mass, self.mass = float(masses[0]), masses[1:]
        towards = sine[0] * np.cos(self.azimuth)
        self.cosine = np.clip(cosine[0] * cosine[1:] + towards * sine[1:], -1, 1)
        # Where the sun lies from the point seen, turning from the zenith to the right.
        self.bearing = np.arctan2(
            -sine[0] * np.sin(self.azimuth), cosine[0] * sine[1:] - towards * cosine[1:]
        )
        self.from_grid = _angles.interpolation(
            _angles.ANGLE_DEG, np.degrees(np.arccos(self.cosine))
        )
        # Views at one zenith angle, a ring, share all but the sum over azimuth.
        self._rings, first, self.ring = np.unique(
            self._zenith[1:], return_index=True, return_inverse=True
        )
        self.ring_mass = self.mass[first]
        self._harmonics: dict[tuple[int, int], Array] = {}

    def harmonics(self, terms: int, stokes: int) -> Array:
        """Of the sun, and then of each ring."""
        if (terms, stokes) not in self._harmonics:
            zenith = np.append(self._zenith[0], self._rings)
            self._harmonics[terms, stokes] = harmonics(zenith, terms, stokes)
        return self._harmonics[terms, stokes]

    def waves(self, terms: int) -> tuple[Array, Array]:
        """The weights of the Fourier modes, even and odd, by mode and view."""
        mode = np.arange(terms)[:, None]
        weight = np.where(mode, 2.0, 1.0)
        return weight * np.cos(mode * self.azimuth), weight * np.sin(mode * self.azimuth)


def stokes(optics: Optics, air: Air, views: Views, accuracy: Accuracy = ACCURATE) -> Array:
    """I, Q and U by channel and view, per steradian and unit irradiance above the atmosphere.

    The frame is that of an observer who faces the point. Q is positive for light that vibrates
    in the vertical plane through it, and U for light that vibrates from lower left to upper
    right. So atan2(U, Q) / 2 turns clockwise from the direction of the zenith.
    """
    return Solution(optics, air, views, accuracy, components=3).light()


def direct_beam(optics: Optics, air: Air, views: Views) -> Array:
    """The transmittance towards the sun, by channel."""
    rayleigh, _, ozone, no2 = air.by_channel(optics.extinction.size)
    return np.asarray(np.exp(-views.sun_mass * (optics.extinction + rayleigh + ozone + no2)))


class Solution:
    """The steps of one solution, for the other modules of this package."""

    def __init__(
        self, optics: Optics, air: Air, views: Views, accuracy: Accuracy, components: int
    ) -> None:
        self.optics, self.views, self.accuracy = optics, views, accuracy
        self.components = components
        self.rayleigh, self.albedo, ozone, no2 = air.by_channel(optics.extinction.size)
        self.through_ozone = np.exp(-views.sun_mass * ozone)
        self.anisotropy = (1 - air.depolarisation) / (1 + air.depolarisation / 2)
        self.moments = optics.scattering[:, None] + optics.matrix[:, 0] @ _angles.legendre_deficit()
        self.peak = self.moments[:, accuracy.terms, None]

        u, self.weights = gauss(accuracy.levels)
        self.above, self.profile = u**_SCALE_HEIGHTS, _SCALE_HEIGHTS * u ** (_SCALE_HEIGHTS - 1)
        aerosol, rayleigh = (
            (optics.extinction + no2)[:, None] - self.peak,
            self.rayleigh[:, None],
        )
        depth, column = rayleigh * u + aerosol * self.above, rayleigh + aerosol
        self.sun = np.exp(-views.sun_mass * depth)
        self.sun_flux = np.exp(-views.sun_mass * column[:, 0]) / (math.pi * views.sun_mass)
        mass = views.ring_mass[:, None, None]
        extinction = rayleigh + aerosol * self.profile
        # Near the horizon the levels are too far apart, so the weights are scaled to their sum.
        sight = np.exp(mass * (depth - depth[:, -1:]))
        summed = (sight * extinction) @ self.weights[:, None]
        self.sight = sight * -np.expm1(-mass * column) / np.maximum(summed, 1e-300)
        self.harmonics = views.harmonics(accuracy.terms, components)
        self.beam = self.harmonics[None, :, 0, 0, :, None, None] * (self.sun / _SPHERE_SR)
        self.medium = Medium(extinction, *self._coefficients(), self.albedo, accuracy.streams)

    def field(self) -> Field:
        return self.medium.solve(self.beam, self.sun_flux, self.accuracy.tolerance)

    def light(self) -> Array:
        light = self.single() + self.multiple(self.field())
        return np.asarray(light * self.through_ozone[:, None])

    def _coefficients(self) -> tuple[Array, Array | None]:
        terms = self.accuracy.terms
        aerosol = np.zeros((4, len(self.rayleigh), terms))
        air = np.zeros((4, 1, terms))
        aerosol[0] = self.moments[:, :terms] - self.peak
        air[0, 0, 0] = 1
        air[:, 0, 2] = self.anisotropy * np.array([0.1, 0.6, 0, -math.sqrt(0.06)])
        if self.components == 3:
            f11, f12, f22, f33 = self.optics.matrix.swapaxes(0, 1)
            across, same, opposite = _angles.polarised_projections(terms)
            missed = self.optics.scattering - f11 @ _angles.sphere_mean()
            plus, minus = (f22 + f33) @ same / 2, (f22 - f33) @ opposite / 2
            plus[:, 2:] += missed[:, None] - self.peak
            aerosol[1:] = plus + minus, plus - minus, f12 @ across
        mixed = aerosol[..., None] * self.profile + (air * self.rayleigh[:, None])[..., None]
        mixed = mixed.swapaxes(1, 2) * (2.0 * np.arange(terms) + 1)[:, None, None]
        diagonal = np.concatenate(mixed[: self.components])
        return diagonal, np.ascontiguousarray(mixed[3]) if self.components == 3 else None

    def paths(self, weight: Array | float) -> Array:
        """The integral of `weight` over the path of single scattering, by channel and view."""
        by_ring = (self.sight * self.sun) @ (self.weights * weight / _SPHERE_SR)
        return np.asarray(by_ring[self.views.ring].T)

    def excess(self) -> Array:
        """The slant depth of the cut-off peak for each degree, and last its limit."""
        excess = self.views.sun_mass * np.hstack([self.moments - self.peak, -self.peak])
        excess[:, : self.accuracy.terms] = 0
        return np.asarray(excess)

    def aerosol_phase(self) -> Array:
        """Scattering depth times phase function on the grid, with the peak's repeated part."""
        excess = self.excess()
        repeated = (np.expm1(excess) - excess) / self.views.sun_mass
        again = (repeated[:, :-1] - repeated[:, -1:]) @ _angles.legendre_series()
        return np.asarray(self.optics.matrix[:, 0] + again)

    def phases(self) -> tuple[Array, Array]:
        """Scattering depth times phase function, of air and of aerosol, by channel and view."""
        air = 1 + self.anisotropy * (0.75 * self.views.cosine**2 - 0.25)
        return self.rayleigh[:, None] * air, self.aerosol_phase() @ self.views.from_grid

    def single(self) -> Array:
        views, in_air, in_aerosol = self.views, self.paths(1.0), self.paths(self.profile)
        air, aerosol = self.phases()
        intensity = in_air * air + in_aerosol * aerosol
        if self.components == 1:
            return np.asarray(intensity[None])
        air = self.rayleigh[:, None] * 0.75 * self.anisotropy * (views.cosine**2 - 1)
        linear = in_air * air + in_aerosol * (self.optics.matrix[:, 1] @ views.from_grid)
        turn = 2 * views.bearing
        return np.array([intensity, linear * np.cos(turn), linear * np.sin(turn)])

    def rings(self, field: Field) -> Array:
        """Multiply scattered light by Stokes parameter, channel, mode and ring."""
        source = self.medium.scatter(field.moments[:1])[0]
        modes, rows, channels, levels = source.shape
        seen = self.harmonics[:, :, 1:].reshape(modes, -1, rows) @ source.reshape(modes, rows, -1)
        seen = seen.reshape(modes, self.components, -1, channels, levels)
        return np.asarray(np.einsum("msrck,rck->scmr", seen, self.sight * self.weights))

    def multiple(self, field: Field) -> Array:
        by_ring = self.rings(field)
        even, odd = self.views.waves(self.accuracy.terms)
        waves = np.array([even, even, -odd][: self.components])
        return np.asarray(np.einsum("scmv,smv->scv", by_ring[..., self.views.ring], waves))
