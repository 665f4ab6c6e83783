"""GRASP's SDATA files, as they hold a sun photometer's AOD and sky radiance.

Each time has a line of its own, followed by one stream of numbers. Lidar profiles and
polarisation are passed over.
"""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import numpy as np

from aureole.errors import InputError
from aureole.formats.numbers import plain_number, shown
from aureole.formats.readers import DataFile
from aureole.formats.text import Line, Problem
from aureole.instruments.sky_radiometer.aeronet_scans import AbsoluteScanFile
from aureole.science.arrays import Array
from aureole.science.sky.absolute import AbsoluteScan
from aureole.spooled import SpooledList

_CELL = re.compile(r"\s*(\d+)\s+(\d{4}-\d\d-\d\dT\S+)")
_COMMENT = re.compile(r"[:#].*")
_AOD, _RADIANCE = 12, 41
_PIXEL, _LONGITUDE, _LATITUDE, _ALTITUDE = 9, 5, 6, 7
_WAVELENGTH_UM = (0.2, 20.0)
_SAME_DEG = 0.5  # A view this near the sun's height, or its vertical plane, lies in it.


def is_sdata(text: str) -> bool:
    return text[:1000].lstrip().upper().startswith("SDATA")


def parse_sdata(file: DataFile) -> AbsoluteScanFile:
    """A scan for each time. Raises InputError if the file has no usable one."""
    scans, problems = SpooledList[AbsoluteScan](chunk=200), SpooledList[Problem]()
    name, site = file.name, None
    for line, cell, numbers in _cells(file.lines()):
        try:
            if cell[1] != "1":
                raise ValueError(f"it has {cell[1]} pixels, where a ground station has one")
            stream = _Stream("\n".join(numbers))
            place = stream.take(_PIXEL, "the pixel")[[_LATITUDE, _LONGITUDE, _ALTITUDE]].tolist()
            scans.append(_scan(stream, _time_s(cell[2])))
            site = site or (place[0], place[1], place[2])
        except ValueError as error:
            problems.append(Problem(name, line, str(error)))
    if not scans:
        raise InputError(str(problems[0]) if problems else f"{name}: no line gives a pixel's time")
    return AbsoluteScanFile(scans, site, problems)


def _cells(lines: Iterable[Line]) -> Iterator[tuple[int, re.Match[str], list[str]]]:
    """Each line that gives a time, with its number and with the lines up to the next."""
    begun: tuple[int, re.Match[str], list[str]] | None = None
    for number, text in lines:
        if cell := _CELL.match(text):
            if begun:
                yield begun
            begun = number, cell, []
        elif begun:
            begun[2].append(text)
    if begun:
        yield begun


class _Stream:
    def __init__(self, text: str) -> None:
        self._words, self._at = _COMMENT.sub("", text).split(), 0

    def take(self, count: int, what: str) -> Array:
        words = self._words[self._at : self._at + count]
        if len(words) < count:
            raise ValueError(f"the numbers end within {what}")
        self._at += count
        return np.array([math.nan if w.lower() == "nan" else plain_number(w) for w in words])

    def counts(self, count: int, what: str) -> list[int]:
        values = self.take(count, what)
        if not np.all((values >= 1) & (values == values.round()) & (values <= len(self._words))):
            raise ValueError(f"{what} must be whole numbers that the file has room for")
        return [int(value) for value in values]


def _time_s(stamp: str) -> float:
    try:
        time = datetime.fromisoformat(stamp)
    except ValueError:
        raise ValueError(f"{shown(stamp)} is not a time") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _scan(stream: _Stream, time_s: float) -> AbsoluteScan:
    (channels,) = stream.counts(1, "the number of wavelengths")
    wavelength_um = stream.take(channels, "the wavelengths")
    if not np.all((wavelength_um >= _WAVELENGTH_UM[0]) & (wavelength_um <= _WAVELENGTH_UM[1])):
        raise ValueError("the wavelengths are not in um")
    kinds = stream.counts(channels, "the numbers of kinds of measurement")
    codes = stream.take(sum(kinds), "the kinds of measurement")
    counts = stream.counts(sum(kinds), "the numbers of measurements")
    sun_deg = stream.take(channels, "the sun's zenith angles")
    zenith_deg, azimuth_deg, values = (
        stream.take(sum(counts), what)
        for what in ("the views' zenith angles", "the azimuths", "the measurements")
    )
    channel, code = np.repeat(np.repeat(np.arange(channels), kinds), counts), codes.repeat(counts)
    aod = np.full(channels, np.nan)
    of_aod = (code == _AOD) & (values > -1)
    aod[channel[of_aod]] = values[of_aod]
    sky = (code == _RADIANCE) & np.isfinite(zenith_deg + azimuth_deg + sun_deg[channel])
    if not sky.any():
        raise ValueError(f"it has no sky radiance (kind {_RADIANCE})")
    # Zenith angles count from the nadir, and an azimuth of 180 is towards the sun.
    views = _views(sun_deg[channel[sky]], 180 - zenith_deg[sky], azimuth_deg[sky] - 180)
    places, view = np.unique(np.array([*views]).round(2), axis=1, return_inverse=True)
    radiance = np.full((channels, places.shape[1]), np.nan)
    radiance[channel[sky], view.ravel()] = values[sky] / math.pi
    seen = np.unique(channel[sky])
    seen = seen[np.argsort(wavelength_um[seen])]
    return AbsoluteScan(
        plane="principal_plane" if places[0].any() and not places[1].any() else "almucantar",
        time_s=np.full(seen.size, time_s),
        wavelength_nm=(1000 * wavelength_um[seen]).round(3),
        radiance=radiance[seen],
        sun_zenith_deg=sun_deg[seen],
        below_sun_deg=places[0],
        azimuth_deg=places[1],
        aod=aod[seen],
    )


def _views(sun_deg: Array, zenith_deg: Array, azimuth_deg: Array) -> Iterator[Array]:
    """Degrees below the sun, and of azimuth. A principal plane goes on past the zenith."""
    azimuth_deg = 180 - (180 - azimuth_deg) % 360
    level = np.abs(zenith_deg - sun_deg) < _SAME_DEG
    past = (np.abs(azimuth_deg) > 180 - _SAME_DEG) & ~level.all()
    yield np.where(past, -zenith_deg, zenith_deg) - sun_deg
    yield np.where(past, 0.0, azimuth_deg)
