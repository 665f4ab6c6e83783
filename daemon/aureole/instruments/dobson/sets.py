"""A Dobson's sets of dial readings as arrays, from R to N and on to ozone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Literal

import numpy as np

from aureole.instruments.dobson.calibration import DobsonHistory, Quantity
from aureole.instruments.dobson.settings import OzoneMethod, ZenithPolynomial
from aureole.processing.conditions import numbers
from aureole.science.arrays import Array, Mask
from aureole.science.geometry import air_mass, sun_position
from aureole.science.ozone import total, zenith
from aureole.science.ozone.intercomparison import Correction
from aureole.science.ozone.total import Coefficients, DobsonMode, Observed
from aureole.settings.station import Site
from aureole.store.records import StoredCalibration, StoredReading
from aureole.times import DAY_S
from aureole_drivers.dobson.kinds import DialSetFields

UNSTEADY_R_DEG = 1.0  # a clear sun holds the dial within a few tenths
# These relative uncertainties are our own estimates.
_ZENITH_UNCERTAINTY = {DobsonMode.ZENITH_BLUE: 0.015, DobsonMode.ZENITH_CLOUD: 0.03}
_YEAR_S = 365.2425 * DAY_S


class OzoneFlag(StrEnum):
    NO_READING = "no_reading"
    NO_RN_TABLE = "no_rn_table"
    OUTSIDE_RN_TABLE = "outside_rn_table"
    SUN_DOWN = "sun_down"
    NO_ZENITH_POLYNOMIAL = "no_zenith_polynomial"
    MU_OUT_OF_RANGE = "mu_out_of_range"
    OUTSIDE_ZENITH_FIT = "outside_zenith_fit"
    UNSTEADY = "unsteady"
    FLAGGED_IN_FILE = "flagged_in_file"
    IMPLAUSIBLE = "implausible"
    AEROSOL_NEGLECTED = "aerosol_neglected"
    CLOUD_UNCORRECTED = "cloud_uncorrected"
    TEMPERATURE_ASSUMED = "temperature_assumed"
    PRESSURE_ASSUMED = "pressure_assumed"
    POSITION_STALE = "position_stale"
    ATTITUDE_UNKNOWN = "attitude_unknown"
    PLATFORM_UNSTEADY = "platform_unsteady"


HARMLESS_TO_OZONE = (
    OzoneFlag.AEROSOL_NEGLECTED,
    OzoneFlag.CLOUD_UNCORRECTED,
    OzoneFlag.TEMPERATURE_ASSUMED,
    OzoneFlag.POSITION_STALE,
    OzoneFlag.ATTITUDE_UNKNOWN,
)

_InForce = Mapping[Quantity, StoredCalibration]


@dataclass(frozen=True)
class _PairMeans:
    """One pair's means in each set. `listed` marks the sets that have that pair at all."""

    listed: Mask
    time_s: Array
    zenith_deg: Array
    observed: Observed
    uncorrected: Observed
    flags: dict[str, Mask]


@dataclass(frozen=True)
class PairOzone:
    """One pair's ozone in each of `sets`, which share their mode and their calibrations."""

    sets: Sequence[StoredReading[DialSetFields]]
    pair: str
    mode: DobsonMode
    calibrations: tuple[int, ...]
    listed: Mask
    time_s: Array
    zenith_deg: Array
    observed: Observed
    uncorrected_n: Array
    alpha: Array
    ozone_du: Array
    uncertainty_du: Array
    flags: dict[str, Mask]

    @property
    def accepted(self) -> Mask:
        faults = [holds for flag, holds in self.flags.items() if flag not in HARMLESS_TO_OZONE]
        return np.asarray(self.listed & np.isfinite(self.ozone_du) & ~np.any(faults, axis=0))


def layer_height_km(method: OzoneMethod, site: Site) -> float:
    return method.layer_height_km or total.usual_layer_height_km(site.latitude)


def table_n(table: Mapping[str, Any], pair: str, r: Array) -> Array:
    """A pair's N for each R, by an R-N table. It is NaN beyond the table's ends."""
    return np.asarray(np.interp(r, table["r"], table[pair], left=np.nan, right=np.nan))


def standard_n(
    history: DobsonHistory, pair: str, r: Array, time_s: float
) -> tuple[Array, list[int]]:
    """N by the calibrations in force at one time, with their ids. It is NaN without a table."""
    wanted = (Quantity.RN_TABLE, Quantity.LAMP_CORRECTION, Quantity.INTERCOMPARISON)
    used = {each: stored for each in wanted if (stored := history.at(each, time_s))}
    table, lamp, comparison = (_data(used, each) for each in wanted)
    n = table_n(table, pair, r) + lamp.get(pair, 0.0) if table else np.full(r.size, np.nan)
    return Correction(**comparison.get(pair, {})).to_standard(n), [s.id for s in used.values()]


def alike(
    sets: Sequence[StoredReading[DialSetFields]], history: DobsonHistory
) -> list[list[StoredReading[DialSetFields]]]:
    """Groups of sets that share their mode and their calibrations."""
    groups = defaultdict(list)
    for reading in sets:
        ids = (stored.id for stored in _in_force(reading, history).values())
        groups[reading.data["mode"], *ids].append(reading)
    return list(groups.values())


def retrieve_ozone(
    sets: Sequence[StoredReading[DialSetFields]],
    history: DobsonHistory,
    site: Site,
    pressure_hpa: Array,
    pressure_uncertainty_hpa: Array,
) -> Iterator[PairOzone]:
    """The sets must be `alike`. The zenith sky gives ozone for the double pairs alone."""
    mode, used = DobsonMode(sets[0].data["mode"]), _in_force(sets[0], history)
    pairs = _single_pairs(sets, used, history.method, site)
    doubles = {name: _double(pairs[name[0]], pairs[name[1]]) for name in total.DOUBLE_PAIRS}
    for name, pair in ((pairs if mode is DobsonMode.DIRECT_SUN else {}) | doubles).items():
        if pair.listed.any():
            result = _ozone(sets, name, mode, pair, used, (pressure_hpa, pressure_uncertainty_hpa))
            yield _on_scale(result, history.method)


def _in_force(reading: StoredReading[DialSetFields], history: DobsonHistory) -> _InForce:
    wanted = [Quantity.INTERCOMPARISON]
    # Where the file's own N is used, it already has its lamp correction.
    if "r" in reading.data and history.at(Quantity.RN_TABLE, reading.time_s):
        wanted += [Quantity.RN_TABLE, Quantity.LAMP_CORRECTION]
    if reading.data["mode"] != DobsonMode.DIRECT_SUN:
        wanted.append(Quantity.ZENITH)
    return {each: stored for each in wanted if (stored := history.at(each, reading.time_s))}


def _column(
    sets: Sequence[StoredReading[DialSetFields]],
    field: Literal["time_s", "r", "n", "r_sd", "doubted"],
) -> Array:
    rows = (each.data.get(field) or [None] * len(each.data["pair"]) for each in sets)
    return np.array([value for row in rows for value in row], dtype=float)


def _data(used: _InForce, quantity: Quantity) -> Mapping[str, Any]:
    return used[quantity].calibration.data if quantity in used else {}


def _single_pairs(
    sets: Sequence[StoredReading[DialSetFields]], used: _InForce, method: OzoneMethod, site: Site
) -> dict[str, _PairMeans]:
    owner = np.repeat(np.arange(len(sets)), [len(each.data["pair"]) for each in sets])
    names = np.array([name for each in sets for name in each.data["pair"]])
    time_s, r, file_n = _column(sets, "time_s"), _column(sets, "r"), _column(sets, "n")
    latitude = numbers(sets, "latitude", site.latitude)[owner]
    longitude = numbers(sets, "longitude", site.longitude)[owner]
    zenith_deg = sun_position(time_s, latitude, longitude).true_zenith_deg
    mu = total.ozone_air_mass(zenith_deg, site.altitude_m / 1000, layer_height_km(method, site))
    mass = air_mass(zenith_deg)  # Dobson software leaves refraction out of both air masses
    sun_lost = np.array([each.data.get("sun_lost", False) for each in sets])
    unsteady = (_column(sets, "r_sd") > UNSTEADY_R_DEG) | sun_lost[owner]
    doubted = _column(sets, "doubted") == 1
    on_a_ship: dict[str, Mask] = {
        OzoneFlag.POSITION_STALE: numbers(sets, "position_stale") == 1,
        OzoneFlag.ATTITUDE_UNKNOWN: numbers(sets, "attitude_unknown") == 1,
        OzoneFlag.PLATFORM_UNSTEADY: numbers(sets, "platform_unsteady") == 1,
    }

    def means(name: str) -> _PairMeans:
        def count(rows: Mask) -> Array:
            return np.bincount(owner, rows & (names == name), len(sets)).astype(float)

        n, table = file_n, _data(used, Quantity.RN_TABLE)
        if table:
            lamp_n = _data(used, Quantity.LAMP_CORRECTION).get(name, 0.0)
            n = np.where(np.isnan(r), file_n, table_n(table, name, r) + lamp_n)
        # Of a pair that was read several times, one lost reading does not cost the others.
        lost = count(np.isfinite(n)) == 0
        rows = (names == name) & (np.isfinite(n) | lost[owner])
        size = np.where(count(rows) > 0, count(rows), np.nan)

        def mean(values: Array) -> Array:
            return np.bincount(owner[rows], values[rows], len(sets)) / size

        fit = _data(used, Quantity.INTERCOMPARISON).get(name, {})
        corrected = Correction(**fit).to_standard(n)
        no_n = OzoneFlag.OUTSIDE_RN_TABLE if table else OzoneFlag.NO_RN_TABLE
        flags: dict[str, Mask] = {
            OzoneFlag.NO_READING: lost & (count(np.isfinite(r)) == 0),
            no_n: lost & (count(np.isfinite(r)) > 0),
            OzoneFlag.UNSTEADY: count(unsteady) > 0,
            OzoneFlag.FLAGGED_IN_FILE: count(doubted) > 0,
            **on_a_ship,
        }
        observed = Observed(mean(corrected / mu) * mean(mu), mean(mu), mean(mass))
        uncorrected = replace(observed, n=mean(n / mu) * mean(mu))
        return _PairMeans(
            listed=size > 0,
            time_s=mean(time_s),
            zenith_deg=mean(zenith_deg),
            observed=observed,
            uncorrected=uncorrected,
            flags=flags,
        )

    return {name: means(name) for name in total.PAIRS}


def _double(first: _PairMeans, second: _PairMeans) -> _PairMeans:
    return _PairMeans(
        listed=first.listed & second.listed,
        time_s=(first.time_s + second.time_s) / 2,
        zenith_deg=(first.zenith_deg + second.zenith_deg) / 2,
        observed=total.double_pair(first.observed, second.observed),
        uncorrected=total.double_pair(first.uncorrected, second.uncorrected),
        flags={flag: holds | second.flags[flag] for flag, holds in first.flags.items()},
    )


def _ozone(
    sets: Sequence[StoredReading[DialSetFields]],
    name: str,
    mode: DobsonMode,
    pair: _PairMeans,
    used: _InForce,
    pressures_hpa: tuple[Array, Array],
) -> PairOzone:
    """One pair's ozone, on the Bass-Paur scale."""
    observed, flags = pair.observed, {**pair.flags, OzoneFlag.SUN_DOWN: np.isnan(pair.observed.mu)}
    if mode is DobsonMode.DIRECT_SUN:
        ozone_du = total.direct_sun_ozone_du(name, observed, pressures_hpa[0])
        uncertainty_du = total.direct_sun_uncertainty_du(name, observed, ozone_du, pressures_hpa[1])
        flags[OzoneFlag.AEROSOL_NEGLECTED] = pair.listed & (name in total.PAIRS)
    elif values := _data(used, Quantity.ZENITH).get(name):
        polynomial = ZenithPolynomial.model_validate(values)
        ozone_du, more = _zenith_ozone(sets, mode, observed, polynomial)
        uncertainty_du = np.hypot(polynomial.scatter_du, ozone_du * _ZENITH_UNCERTAINTY[mode])
        flags |= more
    else:
        ozone_du = uncertainty_du = np.full(len(sets), np.nan)
        flags[OzoneFlag.NO_ZENITH_POLYNOMIAL] = pair.listed
    return PairOzone(
        sets=sets,
        pair=name,
        mode=mode,
        calibrations=tuple(sorted(stored.id for stored in used.values())),
        listed=pair.listed,
        time_s=np.round(pair.time_s, 3),
        zenith_deg=pair.zenith_deg,
        observed=observed,
        uncorrected_n=pair.uncorrected.n,
        alpha=np.full(len(sets), total.ALPHA[name]),
        ozone_du=ozone_du,
        uncertainty_du=uncertainty_du,
        flags=flags,
    )


def _zenith_ozone(
    sets: Sequence[StoredReading[DialSetFields]],
    mode: DobsonMode,
    observed: Observed,
    polynomial: ZenithPolynomial,
) -> tuple[Array, dict[str, Mask]]:
    n, mu = observed.n, observed.mu
    ozone_du = zenith.zenith_ozone_du(polynomial.coefficients, n, mu)
    outside = np.zeros(len(sets), dtype=bool)
    for values, limits in ((mu, polynomial.mu_range), (n / mu, polynomial.n_per_mu_range)):
        if limits:
            low, high = limits[0] * (1 - zenith.BEYOND_FIT), limits[1] * (1 + zenith.BEYOND_FIT)
            outside |= _beyond(values, low, high)
    flags: dict[str, Mask] = {OzoneFlag.OUTSIDE_ZENITH_FIT: outside}
    if mode is DobsonMode.ZENITH_BLUE:
        return ozone_du * polynomial.blue_factor, flags
    classes = np.array([each.data.get("cloud_class", 0) for each in sets])
    excess_du = np.zeros(len(sets))
    for number, terms in enumerate(polynomial.cloud or (), 1):
        excess_du += np.where(classes == number, zenith.cloud_excess_du(terms, ozone_du, mu), 0)
    flags[OzoneFlag.CLOUD_UNCORRECTED] = (classes == 0) | (polynomial.cloud is None)
    return ozone_du - excess_du, flags


def _on_scale(result: PairOzone, method: OzoneMethod) -> PairOzone:
    """Applies the station's choice of coefficients, and its limits. SG16 has no single pairs."""
    alpha, flags = result.alpha, dict(result.flags)
    if method.coefficients is Coefficients.SG16 and result.pair in total.DOUBLE_PAIRS:
        monthly_c = method.ozone_temperature_c or (total.BASS_PAUR_C,) * 12
        mid_months_s = (np.arange(12) + 0.5) / 12 * _YEAR_S
        temperature_c = np.interp(result.time_s, mid_months_s, monthly_c, period=_YEAR_S)
        alpha = total.sg16_alpha(result.pair, temperature_c)
        flags[OzoneFlag.TEMPERATURE_ASSUMED] = result.listed & (not method.ozone_temperature_c)
    scale = result.alpha / alpha
    ozone_du, uncertainty_du = result.ozone_du * scale, result.uncertainty_du * scale
    usable_mu = method.mu_range(result.mode, result.pair)
    flags[OzoneFlag.MU_OUT_OF_RANGE] = _beyond(result.observed.mu, *usable_mu)
    flags[OzoneFlag.IMPLAUSIBLE] = _beyond(ozone_du, *total.PLAUSIBLE_DU)
    return replace(
        result, alpha=alpha, ozone_du=ozone_du, uncertainty_du=uncertainty_du, flags=flags
    )


def _beyond(values: Array, low: float, high: float) -> Mask:
    return (values < low) | (values > high)
