"""Light that a file shows at night tells of a wrong longitude or time zone."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from aureole.science.arrays import Array, quantile
from aureole.science.geometry import sun_position
from aureole_drivers.kinds import IRRADIANCE, SUN
from aureole_drivers.reading import Reading

DAYLIGHT_W_M2 = 50

_NIGHT_DEG = 93.0
_HIGH_SUN_DEG = 70.0
_DARKEST_DAY_W_M2 = 2.0
_DARK_BY_DAY = (
    f"the irradiance stays under {_DARKEST_DAY_W_M2:g} W/m2 with the sun high. Check the time zone "
    'and the longitude, or give its unit, as in --column "ghi=HEADING [kW/m2]"'
)
MOST_SAMPLES = 2000
_SHARE_AT_NIGHT = 0.02
_LEAST_AT_NIGHT = 3  # fewer may be spikes, unless they are most of the file


def daylight_at_night(
    lit_s: Array, latitude_deg: ArrayLike, longitude_deg: ArrayLike
) -> str | None:
    """A warning, if the sun was down at many of these times at which light was measured."""
    if not lit_s.size:
        return None
    rows = np.broadcast_arrays(lit_s, latitude_deg, longitude_deg)
    time_s, north, east = (each[:: len(lit_s) // MOST_SAMPLES + 1] for each in rows)

    def at_night(east_deg: Array) -> int:
        return int((sun_position(time_s, north, east_deg).true_zenith_deg > _NIGHT_DEG).sum())

    dark = at_night(east)
    if dark <= _SHARE_AT_NIGHT * len(time_s) or dark < min(_LEAST_AT_NIGHT, len(time_s) / 2):
        return None
    hint = "check the time zone, and the sign of the longitude (east is positive)"
    if at_night(-east) <= _SHARE_AT_NIGHT * dark:
        hint = f"a longitude of {-east[0]:g} would fit (east is positive), or another time zone"
    return f"the sun is down in {dark / len(time_s):.0%} of the rows that show daylight: {hint}"


def misfit_with_the_sun(
    readings: Sequence[Reading], latitude: float, longitude: float
) -> str | None:
    """A warning, if irradiance or direct-sun signals do not suit their times and place.

    The place is for those readings that have none of their own.
    """
    counts = Counter(each.kind for each in readings)
    for kind in (each for each in (IRRADIANCE, SUN) if counts[each]):
        own = (each for each in readings if each.kind == kind)
        rows = [
            (
                each.time_s,
                each.data.get("latitude", latitude),
                each.data.get("longitude", longitude),
                max(
                    filter(None, each.data.get("signal") or [each.data.get("ghi_w_m2")]), default=0
                ),
            )
            for each in islice(own, 0, None, counts[kind] // MOST_SAMPLES + 1)
        ]
        time_s, north, east, light = np.array(rows, dtype=float).T
        if kind == IRRADIANCE and light.max() < _DARKEST_DAY_W_M2:
            highest_deg = sun_position(time_s, north, east).true_zenith_deg.min()
            return _DARK_BY_DAY if highest_deg < _HIGH_SUN_DEG else None
        # A signal's scale is unknown, but one near the highest is no dark current.
        least = DAYLIGHT_W_M2 if kind == IRRADIANCE else max(0.3 * quantile(light, 0.95), 0)
        lit = light > least
        return daylight_at_night(time_s[lit], north[lit], east[lit])
    return None
