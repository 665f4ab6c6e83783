"""A station's AOD against AERONET's."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aureole.formats.aeronet import AeronetFile
from aureole.science.arrays import Array

_SAME_NM = 0.05
_NEAR_NM = 3.0  # so near that a depth too small for the power law may be taken as it is
_BEYOND = 1.05  # how far past AERONET's first and last channel the law is trusted

Sample = tuple[float, Mapping[str, Any]]
"""The time and the data of an `aod` product."""


def wmo_limit(air_mass: Array) -> Array:
    """The WMO's limit for 95 % of the differences between two traceable photometers."""
    return 0.005 + 0.010 / air_mass


@dataclass(frozen=True)
class ChannelComparison:
    """Pairs of one of our channels. `reference_nm` is the AERONET channel most often nearest."""

    wavelength_nm: float
    reference_nm: float
    time_s: Array
    air_mass: Array
    ours: Array
    reference: Array

    @property
    def difference(self) -> Array:
        return self.ours - self.reference

    @property
    def bias(self) -> float:
        return float(self.difference.mean())

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.difference**2)))

    @property
    def within_limit(self) -> float:
        return float(np.mean(np.abs(self.difference) <= wmo_limit(self.air_mass)))


@dataclass(frozen=True)
class AodComparison:
    """`unmatched_nm` are our channels that have AOD, but none of AERONET's near or round them."""

    channels: list[ChannelComparison]
    unmatched_nm: list[float]


def compare(samples: Iterable[Sample], aeronet: AeronetFile, within_s: float) -> AodComparison:
    """Each AERONET row is paired with the nearest sample that is not nearer to another row."""
    points: dict[float, array[float]] = defaultdict(lambda: array("d"))
    seen = set()
    for row, (time_s, data) in _pairs(samples, aeronet, within_s):
        exact_nm, depths = aeronet.wavelength_nm[row], aeronet.aod[row]
        nm = np.where(np.isfinite(exact_nm), exact_nm, aeronet.nominal_nm)
        air_mass = data.get("air_mass") or aeronet.air_mass[row]
        for wavelength_nm, aod in zip(data["wavelength_nm"], data["aod"], strict=True):
            if aod is None or not air_mass > 0:
                continue
            seen.add(wavelength_nm)
            reference, nearest_nm = aod_at_wavelength(wavelength_nm, nm, depths)
            if math.isfinite(reference):
                points[wavelength_nm].extend((nearest_nm, time_s, air_mass, aod, reference))
    channels = []
    for wavelength_nm, found in sorted(points.items()):
        nearest, times_s, masses, ours, theirs = np.reshape(found, (-1, 5)).T
        values, counts = np.unique(nearest.round(1), return_counts=True)
        channels.append(
            ChannelComparison(
                wavelength_nm=wavelength_nm,
                reference_nm=float(values[counts.argmax()]),
                time_s=times_s,
                air_mass=masses,
                ours=ours,
                reference=theirs,
            )
        )
    return AodComparison(channels, sorted(seen - set(points)))


def _pairs(
    samples: Iterable[Sample], aeronet: AeronetFile, within_s: float
) -> list[tuple[int, Sample]]:
    """Only the best sample for each of AERONET's rows is held, however many go by."""
    times_s, rows = np.unique(aeronet.time_s, return_index=True)
    borders_s = (times_s[1:] + times_s[:-1]) / 2
    best: dict[int, tuple[float, Sample]] = {}
    for time_s, data in samples:
        if data.get("accepted") is False or all(aod is None for aod in data["aod"]):
            continue
        at = int(borders_s.searchsorted(time_s))
        apart_s = abs(times_s[at] - time_s)
        if apart_s <= within_s and (at not in best or apart_s < best[at][0]):
            kept = {key: data.get(key) for key in ("wavelength_nm", "aod", "air_mass")}
            best[at] = apart_s, (time_s, kept)
    return [(int(rows[at]), sample) for at, (_, sample) in sorted(best.items())]


def aod_at_wavelength(wavelength_nm: float, nm: Array, aod: Array) -> tuple[float, float]:
    """By Angstrom's law through the channels on either side; and the nearest one's wavelength."""
    known = np.isfinite(aod)
    nm, aod = nm[known], aod[known]
    if not nm.size:
        return math.nan, math.nan
    nearest = int(np.abs(nm - wavelength_nm).argmin())
    apart_nm = abs(nm[nearest] - wavelength_nm)
    upper = int(np.clip(nm.searchsorted(wavelength_nm), 1, max(nm.size - 1, 1)))
    pair = slice(upper - 1, upper + 1)
    inside = nm[0] / _BEYOND <= wavelength_nm <= nm[-1] * _BEYOND
    if apart_nm > _SAME_NM and inside and nm.size > 1 and aod[pair].min() > 0:
        slope = np.diff(np.log(aod[pair]))[0] / np.diff(np.log(nm[pair]))[0]
        return float(aod[nearest] * (wavelength_nm / nm[nearest]) ** slope), float(nm[nearest])
    return float(aod[nearest]) if apart_nm <= _NEAR_NM else math.nan, float(nm[nearest])
