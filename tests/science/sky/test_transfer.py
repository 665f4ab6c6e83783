import numpy as np
import pytest

from aureole.science.geometry import air_mass
from aureole.science.sky._adjoint import linearise
from aureole.science.sky.kernels import sphere_kernels
from aureole.science.sky.optics import Mode, Optics
from aureole.science.sky.transfer import (
    Accuracy,
    Air,
    Solution,
    Views,
    direct_beam,
    stokes,
)
from support.independent_scans import ALBEDO, disort, mie, scalar_radiance
from support.inversion_scores import by_channel, simulated_cases, truth_of
from support.reference import SKY_SIMULATED

MODES = [Mode(0.06, 0.15, 0.45), Mode(0.1, 2.0, 0.6)]
PLANE = Views(55, [65, 52, 45, 20, 0, 40, 70], [0, 0, 0, 0, 0, 180, 180])


def test_the_simulated_almucantars_are_reproduced_at_every_angle():
    misses = []
    for at, case in enumerate(simulated_cases(SKY_SIMULATED)):
        truth, nm = truth_of(case), [*map(float, case["channels"])]
        optics = sphere_kernels().optics(truth.modes, nm, truth.real, truth.imaginary)
        air = Air(by_channel(case, "rayleigh"), 0.1, by_channel(case, "ozone"))
        views = Views(case["solar_zenith"], case["solar_zenith"], case["azimuth"])
        beam = direct_beam(optics, air, views)[:, None] * views.sun_mass
        scalar, (i, q, u) = scalar_radiance(optics, air, views), stokes(optics, air, views)
        np.testing.assert_allclose(optics.extinction, by_channel(case, "aod"), rtol=0.001)
        np.testing.assert_allclose(optics.ssa, truth.ssa, atol=3e-4)
        np.testing.assert_allclose(optics.asymmetry, by_channel(case, "asymmetry"), atol=5e-4)
        np.testing.assert_allclose(scalar / beam, by_channel(case, "radiance_scalar"), rtol=0.005)
        np.testing.assert_allclose(i / beam, by_channel(case, "radiance"), rtol=0.01)
        apart = np.abs(np.hypot(q, u) / i - by_channel(case, "polarisation")).max(axis=1)
        misses += [(at, nm[channel]) for channel in np.flatnonzero(apart > 0.005)]
        assert apart.max() < 0.008
    # Nearly clear dust resonates, and there the reference is 0.007 from a sum over 20,000 radii.
    assert misses == [(12, 1020)]


def natraj(path):
    rows = []
    for line in path.read_text().splitlines():
        if "albedo" in line:
            albedo = float(line.split("=")[1])
        elif line.strip()[:1].isdigit():
            rows.append([albedo, *map(float, line.split())])
    return np.array(rows)


@pytest.mark.parametrize("depth", [0.1, 0.5])
def test_the_rayleigh_sky_is_that_of_natrajs_tables(shared, depth):
    tables = np.array([natraj(shared / f"polarised/{s}_DN_TAU_{depth}") for s in "IQU"])
    high = tables[:, (tables[0, :, 1:3] > np.sin(np.radians(10))).all(axis=1)]
    for albedo, mu0 in np.unique(high[0, :, :2], axis=0):
        rows = high[:, (high[0, :, :2] == (albedo, mu0)).all(axis=1)]
        zenith_deg = np.degrees(np.arccos(rows[0, :, 2:3]))
        views = Views(np.degrees(np.arccos(mu0)), zenith_deg, np.arange(0, 181, 30))
        found = np.pi * stokes(Optics.clean(1), Air(depth, albedo, depolarisation=0), views)[:, 0]
        i, q, u = rows[:, :, 3:].reshape(3, -1)
        np.testing.assert_allclose(found[0], i, rtol=3e-4)
        np.testing.assert_allclose(found[1:] / found[0], [-q / i, u / i], atol=2e-4)


def test_thin_air_vibrates_across_the_line_to_the_sun():
    # To the right of the sun and above it, that line runs from upper right to lower left.
    i, q, u = stokes(Optics.clean(1), Air(1e-4), Views(60, [20, 40], [0, 30]))[:, 0]
    assert q[0] < 0 == pytest.approx(u[0] / i[0], abs=1e-9)
    assert u[1] / i[1] < -0.1


def test_the_principal_plane_is_cdisorts():
    optics = sphere_kernels().optics(MODES, 440, 1.5, 0.01)
    zenith_deg, azimuth_deg = [65, 52, 45, 20, 0.01, 40, 70], [0, 0, 0, 0, 0, 180, 180]
    theirs = disort(*mie(MODES, 440, 1.5 + 0.01j, 300), 0.24, 55, zenith_deg, azimuth_deg)
    longer = air_mass(55) / PLANE.sun_mass
    problem = optics.scaled(longer), Air(0.24 * longer, ALBEDO), PLANE
    ours = scalar_radiance(*problem) / direct_beam(*problem)
    np.testing.assert_allclose(ours[0], theirs, rtol=0.005)


@pytest.mark.parametrize("views", [PLANE, Views(60, 60, [3.5, 8, 30, 90, 170])])
def test_the_adjoint_gives_the_finite_differences(views):
    accuracy, nm = Accuracy(8, 8, 8, 1e-5), [380, 870]
    optics = sphere_kernels().optics(MODES, nm, 1.45, 0.005)
    change = sphere_kernels().optics([Mode(1e-4, 0.6, 0.8)], nm, 1.55, 0.03)

    def ln_radiance(optics, albedo=0.3):
        return np.log(scalar_radiance(optics, Air([0.45, 0.015], albedo), views, accuracy))

    found = linearise(Solution(optics, Air([0.45, 0.015], 0.3), views, accuracy, components=1))
    columns = np.column_stack([change.matrix[:, 0], change.scattering, change.extinction])
    expected = ln_radiance(optics + change) - ln_radiance(optics)
    slope = np.einsum("cvf,cf->cv", found.by_optics, columns)
    np.testing.assert_allclose(np.log(found.radiance), ln_radiance(optics), atol=1e-5)
    np.testing.assert_allclose(slope, expected, atol=0.01 * np.abs(expected).max())
    by_albedo = (ln_radiance(optics, 0.31) - ln_radiance(optics, 0.29)) / 0.02
    np.testing.assert_allclose(found.by_albedo, by_albedo, rtol=0.01)


def test_a_view_below_the_horizon_is_refused():
    with pytest.raises(ValueError, match="zenith"):
        Views(60, [30, 91], 0)
