"""The work behind `aureole compare`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveFloat, model_validator

from aureole.console.output import Row, number, warn, warn_of_problems
from aureole.errors import InputError
from aureole.formats.aeronet import AeronetFile
from aureole.formats.text import Problem, UserFile
from aureole.instruments.photometer.comparison import ChannelComparison, Sample
from aureole.jsontext import loads
from aureole.science.geometry import sun_position
from aureole.settings.station import Site
from aureole.spooled import SpooledList
from aureole.times import parse_time
from aureole.validation import validate

_KM_PER_DEG = 111.2
_SAME_AIR_KM = 10.0
_HIGH_SUN_DEG = 75.0  # lower down, refraction depends on the weather
_MOST_ANGLES = 2000
_LINES_TO_A_RESULT = 200


class _AodLine(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    time: datetime
    wavelength_nm: list[PositiveFloat]
    aod: list[float | None]
    air_mass: PositiveFloat | None = None
    solar_zenith_deg: float | None = None
    accepted: bool | None = None

    @model_validator(mode="after")
    def _has_a_depth_for_each_channel(self) -> Self:
        if len(self.aod) != len(self.wavelength_nm):
            raise ValueError("aod and wavelength_nm differ in length")
        return self


def read_samples(path: Path) -> Iterator[Sample]:
    """The lines that `aureole aod --json` prints. Others are reported and left out."""
    problems = SpooledList[Problem]()
    found = False
    for at, text in UserFile(path).lines():
        if not text.strip():
            continue
        try:
            line = validate(_AodLine, loads(text))
        except ValueError as error:
            cause = str(error).split("\n")[0] if isinstance(error, InputError) else "is not JSON"
            problems.append(Problem(str(path), at, cause))
            if not found and len(problems) > _LINES_TO_A_RESULT:
                break
        else:
            found = True
            yield parse_time(line.time.isoformat()), line.model_dump()
    if not found:
        first = problems[0] if problems else f"{path}: is empty"
        raise InputError(f"{first}; expected the output of `aureole aod --json`")
    warn_of_problems(problems)


def warn_if_far(site: Site, aeronet: AeronetFile) -> None:
    _warn_of_distance(apart_km(site.latitude, site.longitude, aeronet))


def warn_if_from_afar(samples: Sequence[Sample], aeronet: AeronetFile) -> None:
    """Results name no site, but their solar zenith angles tell how far it is from AERONET's."""
    north, east = float(aeronet.latitude_deg[0]), float(aeronet.longitude_deg[0])
    angles = ((time_s, data.get("solar_zenith_deg") or np.inf) for time_s, data in samples)
    high = SpooledList(each for each in angles if each[1] < _HIGH_SUN_DEG)
    if not high or not (abs(north) <= 90 and abs(east) <= 360):
        return
    time_s, zenith_deg = np.array([*high[:: len(high) // _MOST_ANGLES + 1]]).T
    sun = sun_position(time_s, north, east)
    # A step towards the sun lowers its zenith angle by as much. Where the sun stays in one
    # direction, the step across that is unknown, and is taken as none.
    towards = np.array([np.cos(np.radians(sun.azimuth_deg)), np.sin(np.radians(sun.azimuth_deg))])
    step_deg = np.linalg.lstsq(towards.T, sun.apparent_zenith_deg - zenith_deg, rcond=0.05)[0]
    _warn_of_distance(_KM_PER_DEG * float(np.hypot(*step_deg)))


def apart_km(latitude: float, longitude: float, aeronet: AeronetFile) -> float:
    east_deg = (aeronet.longitude_deg[0] - longitude + 180) % 360 - 180
    north_deg = aeronet.latitude_deg[0] - latitude
    return float(_KM_PER_DEG * np.hypot(north_deg, east_deg * np.cos(np.radians(latitude))))


def _warn_of_distance(km: float) -> None:
    if km > _SAME_AIR_KM:
        warn(f"the AERONET site is about {km:.0f} km away, so it may look through other air")


def summary(channel: ChannelComparison) -> dict[str, Any]:
    return {
        "wavelength_nm": channel.wavelength_nm,
        "aeronet_nm": channel.reference_nm,
        "pairs": channel.time_s.size,
        "aeronet_mean": round(float(channel.reference.mean()), 5),
        "bias": round(channel.bias, 5),
        "rms": round(channel.rms, 5),
        "within_limit": round(channel.within_limit, 4),
    }


def cells(row: Row) -> dict[str, str]:
    return {
        "nm": f"{row['wavelength_nm']:g}",
        "AERONET nm": f"{row['aeronet_nm']:g}",
        "pairs": str(row["pairs"]),
        "AERONET mean": number(row["aeronet_mean"], 4),
        "bias": f"{row['bias']:+.4f}",
        "RMS": number(row["rms"], 4),
        "within 0.005 + 0.010/m": f"{row['within_limit']:.1%}",
    }
