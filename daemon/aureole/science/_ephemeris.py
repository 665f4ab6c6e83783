"""The sun seen from the Earth's centre: ERFA's series on a fixed grid of times, interpolated.

The series are costly and vary slowly. The grid is fixed so that a time gives the same answer
whatever other times it is computed with.
"""

from functools import lru_cache

import numpy as np

from aureole.science.arrays import Array, distinct

DAY_S = 86_400.0
SECONDS_PER_DEG = DAY_S / 360

_STEP_S = 10_800.0  # Linear interpolation then errs by under 0.00002 degree.
_STEPS_PER_BLOCK = 32
_COARSE_STEP_S = 2 * DAY_S  # A cubic then errs by under 0.000005 degree.
_EPOCH_JD = 2_440_587.5  # The Julian date at which POSIX time starts.
_TT_MINUS_UT_S = 69.0  # As in the 2020s. Each second of error moves the sun by 0.00001 degree.


def geocentric(time_s: Array) -> tuple[Array, Array, Array]:
    """Greenwich hour angle and declination in degrees, and distance in AU."""
    steps = distinct(np.floor(time_s[np.isfinite(time_s)] / _STEP_S))
    node_s = distinct(np.append(steps, steps + 1)) * _STEP_S
    if not node_s.size:
        return time_s * np.nan, time_s * np.nan, time_s * np.nan
    lead_deg, declination_deg, distance_au = (np.interp(time_s, node_s, v) for v in _terms(node_s))
    return time_s % DAY_S / SECONDS_PER_DEG - 180 + lead_deg, declination_deg, distance_au


def geocentric_at(time_s: float) -> tuple[float, float, float]:
    """`geocentric` for one time, free of numpy's cost per call."""
    step, late_s = divmod(time_s, _STEP_S)
    block, index = divmod(int(step), _STEPS_PER_BLOCK)
    nodes = _block(block)
    before, after, part = nodes[index], nodes[index + 1], late_s / _STEP_S
    return (
        time_s % DAY_S / SECONDS_PER_DEG - 180 + before[0] + part * (after[0] - before[0]),
        before[1] + part * (after[1] - before[1]),
        before[2] + part * (after[2] - before[2]),
    )


@lru_cache(maxsize=8)
def _block(block: int) -> list[list[float]]:
    node_s = (block * _STEPS_PER_BLOCK + np.arange(_STEPS_PER_BLOCK + 1.0)) * _STEP_S
    nodes: list[list[float]] = _terms(node_s).T.tolist()
    return nodes


def _terms(time_s: Array) -> Array:
    """`_series` at any times, by a cubic through the four nearest nodes of a coarse grid."""
    step, x = np.divmod(time_s / _COARSE_STEP_S, 1)
    around = step + np.arange(-1.0, 3)[:, None]
    nodes = distinct(around)
    values = _series(nodes * _COARSE_STEP_S)[:, np.searchsorted(nodes, around)]
    a, b, c, d = x + 1, x, x - 1, x - 2
    weights = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    return np.asarray((values * weights).sum(axis=1))


def _series(time_s: Array) -> Array:
    """The true sun's lead on the mean sun (the equation of time), declination and distance.

    UTC stands for UT1, which is within 0.9 s of it. No table of leap seconds is used, so no year
    is "dubious" to ERFA.
    """
    import erfa

    universal = _EPOCH_JD, time_s / DAY_S
    terrestrial = _EPOCH_JD, (time_s + _TT_MINUS_UT_S) / DAY_S
    # The bare function gives no warning outside 1900-2100, where its error grows only slowly.
    from_sun, from_barycentre, _ = erfa.ufunc.epv00(*terrestrial)
    distance_au, direction = erfa.pn(-from_sun["p"])
    velocity = from_barycentre["v"] / erfa.DC
    apparent = erfa.ab(direction, velocity, distance_au, np.sqrt(1 - erfa.pm(velocity) ** 2))
    ascension, declination = erfa.c2s(erfa.rxp(erfa.c2i00b(*terrestrial), apparent))
    greenwich_deg = np.degrees(erfa.era00(*universal) - ascension)
    lead_deg = (greenwich_deg - time_s % DAY_S / SECONDS_PER_DEG) % 360 - 180
    return np.array([lead_deg, np.degrees(declination), distance_au])
