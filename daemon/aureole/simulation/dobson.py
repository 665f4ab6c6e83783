"""The simulated Dobson: the light that it gets from the simulated sky, and its calibration."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from aureole.instruments.dobson.instrument import DobsonStationSettings
from aureole.science.arrays import Array
from aureole.science.backscatter.profiles import blended_profile, climate_shares
from aureole.science.gases import DU_PER_ATM_CM, rayleigh_optical_depth
from aureole.science.geometry import AirMasses, component_air_masses, sun_position
from aureole.science.ozone.total import ALPHA, N_PER_DECADE, PAIRS, ozone_air_mass
from aureole.science.ozone.zenith import fit_zenith
from aureole.simulation._zenith import ZENITH_DEG, ZenithSky
from aureole.simulation.bench import Simulated, Simulator
from aureole.simulation.ship import deck_under
from aureole.simulation.sky import SimulatedSky
from aureole.times import DAY_S, iso
from aureole_drivers.clock import Clock
from aureole_drivers.dobson.simulator import LAMP_N, DobsonSimulator, wedge_n

_WAVELENGTHS_NM = {"A": (305.5, 325.0), "C": (311.5, 332.4), "D": (317.5, 339.9)}
_LAYER_KM = 22.0  # that of `component_air_masses`
_HOUR_S = 3600.0
_ZENITH_BRIGHTNESS = 0.05
_LAST_LIGHT_DEG = 91.0
_MID_APRIL_S = 104 * 86400.0
# Cloud's effects are made up: a longer path for each unit of depth, and a whiter zenith.
_CLOUD_PATH = 0.001
_CLOUD_N = 8.0


@lru_cache(maxsize=8)
def _hour_of_sun(hour: int, place: tuple[float, float, float]) -> tuple[Array, AirMasses]:
    sun = sun_position(_HOUR_S * hour + np.arange(_HOUR_S + 1), *place)
    return sun.true_zenith_deg, component_air_masses(sun, place[2])


@lru_cache(maxsize=8)
def _zenith_sky(latitude_deg: int, altitude_m: float, pressure_hpa: float) -> ZenithSky:
    """The shape of its ozone profile is that of the latitude's spring and autumn."""
    profile = blended_profile(climate_shares(latitude_deg, _MID_APRIL_S))
    return ZenithSky(profile, altitude_m, pressure_hpa)


def zenith_of(sky: SimulatedSky) -> ZenithSky:
    return _zenith_sky(round(sky.position(0)[0]), sky.altitude_m, sky.pressure_hpa)


@lru_cache(maxsize=64)
def _zenith_light(zenith: ZenithSky, pair: str, total_du: float) -> CubicSpline:
    """N and the logarithm of the brightness, by the sun's true zenith angle."""
    ozone_du = zenith.ozone_du * total_du / zenith.ozone_du.sum()
    n, brightness = zenith.n_and_brightness(pair, ozone_du)
    return CubicSpline(ZENITH_DEG, np.column_stack([n, np.log(brightness)]))


@dataclass(frozen=True)
class _SkyForDobson:
    sky: SimulatedSky

    def __call__(self, time_s: float, pair: str, view: str) -> tuple[float, float]:
        sky, (hour, second) = self.sky, divmod(time_s, _HOUR_S)
        true_deg, masses = _hour_of_sun(int(hour), (*sky.position(hour * 3600), sky.altitude_m))
        zenith_deg, mu, mass = (
            float(values[int(second)] + second % 1 * np.diff(values[int(second) :][:2])[0])
            for values in (true_deg, masses.ozone, masses.air)
        )
        cloud = sky.cloud_depth(time_s)
        if view == "zenith" and zenith_deg <= _LAST_LIGHT_DEG:
            n, ln_brightness = _zenith_light(zenith_of(sky), pair, sky.ozone_du)(zenith_deg)
            n = n * (1 + _CLOUD_PATH * cloud) + _CLOUD_N * cloud / (cloud + 3)
            return float(n), _ZENITH_BRIGHTNESS * math.exp(ln_brightness) / (1 + cloud / 10)
        if math.isnan(mu):
            return 0.0, 0.0
        absorbed_n = N_PER_DECADE * ALPHA[pair] * sky.ozone_du / DU_PER_ATM_CM
        short, long = (
            float(rayleigh_optical_depth(nm, sky.pressure_hpa)) + sky.aod(time_s, nm)
            for nm in _WAVELENGTHS_NM[pair]
        )
        scattered_n = N_PER_DECADE * (short - long) * mass / math.log(10)
        return absorbed_n * mu + scattered_n, math.exp(-mass * (long + cloud))


@lru_cache(maxsize=8)
def _zenith_polynomial(zenith: ZenithSky, pair: str) -> dict[str, object]:
    totals_du, zenith_deg = [250.0, 290.0, 330.0, 370.0, 410.0], np.r_[20:60:10, 60:76:2]
    n = [
        _zenith_light(zenith, pair[0], du)(zenith_deg) - _zenith_light(zenith, "D", du)(zenith_deg)
        for du in totals_du
    ]
    mu, ozone_du = np.meshgrid(ozone_air_mass(zenith_deg, 0, _LAYER_KM), totals_du)
    fit = fit_zenith(np.array(n)[..., 0].ravel(), mu.ravel(), ozone_du.ravel(), ozone_du.ravel())
    return {"coefficients": fit.coefficients, "scatter_du": round(fit.scatter_du, 1)}


def _build(
    settings: DobsonStationSettings, sky: SimulatedSky, clock: Clock, seed: int
) -> Simulated:
    r_deg = list(range(0, 301, 10))
    table = {pair: [round(wedge_n(pair, r), 2) for r in r_deg] for pair in PAIRS}
    zenith = {pair: _zenith_polynomial(zenith_of(sky), pair) for pair in ("AD", "CD")}
    # Early enough for the days that earlier runs of a demo have left in its store.
    date = f"{iso(clock.now() - 31 * DAY_S)[:7]}-01"
    calibration = {
        "layer_height_km": _LAYER_KM,
        "rn_tables": [{"date": date, "r": r_deg, **table}],
        "standard_lamps": [{"date": date, "name": settings.lamp_name, **LAMP_N}],
        "zenith_polynomials": [{"date": date, **zenith}],
        "woudc": {
            "agency": "SIMULATED",
            "platform_id": "999",
            "platform_name": "Simulated",
            "country": "JPN",
            "number": "999",
        },
    }
    device = DobsonSimulator(settings, sky, _SkyForDobson(sky), clock, seed)
    device.attitude = deck_under(sky) or device.attitude
    return Simulated({"port": device}, calibration)


DOBSON = Simulator(
    _build,
    settings={"q_table": {"A": 48.0, "C": 75.0, "D": 107.0, "mercury": 83.0, "deg_per_k": 0.13}},
)
