"""Noisy scans of random aerosol, made with miepython and CDISORT and none of our own optics.

Neither has polarisation. Its effect on the radiance is taken from our model, as a ratio.
"""

from dataclasses import dataclass, replace

import miepython
import nanodisort
import numpy as np
from numpy.polynomial import legendre

from aureole.science.gases import rayleigh_optical_depth
from aureole.science.geometry import air_mass
from aureole.science.sky.kernels import particle_optics, sphere_kernels
from aureole.science.sky.optics import Mode, volume_distribution
from aureole.science.sky.scan import Scan
from aureole.science.sky.transfer import ACCURATE, FAST, Air, Solution, Views, direct_beam, stokes

WAVELENGTH_NM = np.array([340.0, 380, 400, 500, 675, 870, 1020])
ANGLES_DEG = np.array([3.0, 4, 5, 7, 10, 15, 20, 25, *range(30, 161, 10)])
SKY_NOISE, SUN_NOISE, ALBEDO = 0.02, 0.003, 0.1

# Ranges of: AOD at 500 nm, fine radius, coarse radius, the fine share of the volume, the real
# index, and the imaginary index at 500 nm. Last is the exponent of its fall with wavelength.
KINDS = {
    "urban": ((0.2, 1.0), (0.14, 0.2), (2.4, 3.5), (0.55, 0.75), (1.38, 1.46), (0.002, 0.008), 0),
    "smoke": ((0.3, 1.2), (0.12, 0.17), (2.8, 3.9), (0.7, 0.85), (1.47, 1.54), (0.012, 0.03), 0.3),
    "dust": ((0.25, 1), (0.11, 0.15), (1.8, 2.6), (0.05, 0.1), (1.48, 1.56), (0.0015, 0.004), 1.5),
    "marine": ((0.1, 0.25), (0.13, 0.19), (2.3, 3.3), (0.1, 0.25), (1.36, 1.41), (0.001, 0.002), 0),
    "mixed": ((0.2, 0.8), (0.13, 0.19), (2.2, 3.0), (0.3, 0.45), (1.43, 1.5), (0.004, 0.012), 0.6),
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    """The truth. `radiance` is free of noise, and relative to the direct beam."""

    kind: str
    modes: list
    real: float
    imaginary: np.ndarray
    aod: np.ndarray
    ssa: np.ndarray
    sun_zenith_deg: float
    zenith_deg: np.ndarray
    azimuth_deg: np.ndarray
    radiance: np.ndarray
    lidar_ratio_sr: np.ndarray
    depolarisation_ratio: np.ndarray | float = 0.0
    sphere_fraction: float = 1.0

    def reshaped(self, sphere_fraction):
        """The same with spheroids. No other program here has them, so its sky is our own."""
        index = self.real, self.imaginary
        optics = particle_optics(self.modes, WAVELENGTH_NM, *index, sphere_fraction)
        views = Views(self.sun_zenith_deg, self.zenith_deg, self.azimuth_deg, curved=True)
        problem = optics, Air(rayleigh_optical_depth(WAVELENGTH_NM), ALBEDO), views
        return replace(
            self,
            aod=optics.extinction,
            ssa=optics.ssa,
            radiance=stokes(*problem)[0] / direct_beam(*problem)[:, None],
            lidar_ratio_sr=optics.lidar_ratio_sr,
            depolarisation_ratio=optics.depolarisation_ratio,
            sphere_fraction=sphere_fraction,
        )

    def scan(self, rng, calibration_error=0.0):
        """As measured. An error of 0.01 puts V0, view angle and albedo as far off as is assumed."""
        sun, v0, view = rng.normal(size=(3, self.aod.size))
        sun, mass = SUN_NOISE * sun, air_mass(self.sun_zenith_deg)
        albedo = np.clip(ALBEDO + 5 * calibration_error * rng.normal(), 0, 1)
        noise = 1 + SKY_NOISE * rng.normal(size=self.radiance.shape)
        return Scan(
            wavelength_nm=WAVELENGTH_NM,
            radiance=self.radiance * noise / (1 + sun + calibration_error * view)[:, None],
            beam_zenith_deg=self.sun_zenith_deg,
            sun_zenith_deg=self.sun_zenith_deg,
            below_sun_deg=self.zenith_deg - self.sun_zenith_deg,
            azimuth_deg=self.azimuth_deg,
            air=Air(rayleigh_optical_depth(WAVELENGTH_NM), albedo),
            aod=self.aod + (calibration_error * v0 - sun) / mass,
            aod_uncertainty=0.01 / mass,
        )


def scalar_radiance(optics, air, views, accuracy=ACCURATE):
    """Our I without polarisation, which is what a scalar solver can be compared with."""
    return Solution(optics, air, views, accuracy, components=1).light()[0]


def random_case(kind, rng, *, principal_plane=False, extra_modes=0):
    *ranges, exponent = KINDS[kind]
    aod_500, fine_um, coarse_um, share, real, imaginary = (rng.uniform(*r) for r in ranges)
    imaginary = imaginary * (WAVELENGTH_NM / 500) ** -exponent
    modes = [
        Mode(share, fine_um, rng.uniform(0.38, 0.55)),
        Mode(1 - share, coarse_um, rng.uniform(0.55, 0.78)),
    ]
    for _ in range(extra_modes):
        modes.append(Mode(rng.uniform(0.05, 0.2), 0.3 * 15 ** rng.uniform(), rng.uniform(0.3, 0.5)))
    optics = [mie(modes, nm, real + 1j * k) for nm, k in zip(WAVELENGTH_NM, imaginary, strict=True)]
    scale = aod_500 / optics[3][0]
    modes = [Mode(m.volume * scale, m.median_radius_um, m.width) for m in modes]

    sun_deg = rng.uniform(50, 70)
    zenith_deg, azimuth_deg = _directions(sun_deg, principal_plane)
    rayleigh = rayleigh_optical_depth(WAVELENGTH_NM)
    scalar = [
        disort(aod * scale, ssa, moments, air, sun_deg, zenith_deg, azimuth_deg)
        for (aod, ssa, moments), air in zip(optics, rayleigh, strict=True)
    ]
    ours = sphere_kernels().optics(modes, WAVELENGTH_NM, real, imaginary)
    problem = ours, Air(rayleigh, ALBEDO), Views(sun_deg, zenith_deg, azimuth_deg), FAST
    radiance = scalar * stokes(*problem)[0] / scalar_radiance(*problem)
    aod, ssa = np.array([each[:2] for each in optics]).T
    backward = [legendre.legval(-1, (2 * np.arange(m.size) + 1) * m) for *_, m in optics]
    return Case(
        kind=kind,
        modes=modes,
        real=real,
        imaginary=imaginary,
        aod=aod * scale,
        ssa=ssa,
        sun_zenith_deg=sun_deg,
        zenith_deg=zenith_deg,
        azimuth_deg=azimuth_deg,
        radiance=radiance,
        lidar_ratio_sr=4 * np.pi / ssa / backward,
    )


def _directions(sun_deg, principal_plane):
    if principal_plane:
        signed = sun_deg - ANGLES_DEG[sun_deg - ANGLES_DEG > -75]
        return np.abs(signed), np.where(signed < 0, 180.0, 0.0)
    half = np.radians(ANGLES_DEG[2 * sun_deg > ANGLES_DEG]) / 2
    azimuth_deg = 2 * np.degrees(np.arcsin(np.sin(half) / np.sin(np.radians(sun_deg))))
    return np.full(half.size, sun_deg), azimuth_deg


def mie(modes, wavelength_nm, index, radii=900):
    """Extinction, SSA and Legendre moments, from miepython's coefficients."""
    radius_um = np.geomspace(0.01, 20, radii)
    size = 2000 * np.pi * radius_um / wavelength_nm
    weight = volume_distribution(modes, radius_um) * np.log(2000) / (radii - 1) * 0.75 / radius_um
    weight /= size**2
    pairs = [miepython.coefficients(np.conj(index), x) for x in size]
    terms = len(pairs[-1][0])
    a, b = np.zeros((2, radii, terms), dtype=complex)
    for row, pair in enumerate(pairs):
        a[row, : len(pair[0])], b[row, : len(pair[1])] = pair
    n = np.arange(1, terms + 1)
    mu, area = legendre.leggauss(2 * terms + 2)
    p = legendre.legvander(mu, 2 * terms).T
    pi = n[:, None] * (p[:terms] - mu * p[1 : terms + 1]) / (1 - mu**2)
    tau = (n * (n + 1))[:, None] * p[1 : terms + 1] - mu * pi
    c = (2 * n + 1) / (n * (n + 1))
    phase = weight @ (abs((a + b) * c @ (pi + tau)) ** 2 + abs((a - b) * c @ (pi - tau)) ** 2)
    extinction = 2 * weight @ (a + b).real @ (2 * n + 1)
    scattering = 2 * weight @ (abs(a) ** 2 + abs(b) ** 2) @ (2 * n + 1)
    moments = p @ (area * phase)
    return extinction, scattering / extinction, moments / moments[0]


def disort(aod, ssa, moments, rayleigh, sun_deg, zenith_deg, azimuth_deg, streams=48):
    """Radiance over the direct beam, along paths as long as the curved atmosphere's."""
    above = np.exp(-np.array([np.inf, 16, 11, 8, 6, 4.5, 3.3, 2.3, 1.5, 0.9, 0.4, 0]) / 8)
    air, aerosol = rayleigh * np.diff(above), aod * np.diff(above**4)
    of_air = np.zeros(len(moments))
    of_air[[0, 2]] = 1, 0.1 * (1 - 0.0279) / (1 + 0.0279 / 2)
    scattered = air + ssa * aerosol
    mixed = (np.outer(of_air, air) + np.outer(moments, ssa * aerosol)) / scattered
    # DISORT is flat, so the depths are scaled until the slant path to the sun is right.
    mu, ring = np.unique(-np.cos(np.radians(zenith_deg)), return_inverse=True)
    mu0 = np.cos(np.radians(sun_deg))
    longer = air_mass(sun_deg) * mu0
    state = solver(streams, air.size, len(moments) - 1, mu, azimuth_deg)
    state.dtauc, state.ssalb = (air + aerosol) * longer, scattered / (air + aerosol)
    state.pmom = np.asfortranarray(np.clip(mixed, -1, 1))
    state.utau = np.array([np.sum((air + aerosol) * longer) * (1 - 1e-12)])
    state.umu0 = mu0
    state.solve()
    seen = state.uu[ring, 0, np.arange(len(azimuth_deg))]
    return seen / np.exp(-(aod + rayleigh) * longer / mu0)


def solver(streams, layers, moments, mu, azimuth_deg):
    state = nanodisort.DisortState()
    state.nstr, state.nlyr, state.nmom = streams, layers, moments
    state.ntau, state.numu, state.nphi = 1, len(mu), len(azimuth_deg)
    state.usrtau = state.usrang = state.lamber = state.quiet = True
    state.intensity_correction = state.old_intensity_correction = True
    state.allocate()
    state.umu, state.phi = np.array(mu, dtype=float), np.array(azimuth_deg, dtype=float)
    state.fbeam, state.phi0, state.albedo = 1.0, 0.0, ALBEDO
    return state
