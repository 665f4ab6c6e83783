"""An improved Langley for each half day and channel, and the V0 that these propose."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from aureole.instruments.photometer.pooling import digits, v0_fields
from aureole.instruments.photometer.products import Half
from aureole.instruments.photometer.proposals import V0Processor
from aureole.instruments.photometer.retrieval import AodFlag
from aureole.instruments.photometer.stretches import breaks_of
from aureole.instruments.sky_radiometer.products import IMPROVED_LANGLEY, ImprovedLangleyData
from aureole.instruments.sky_radiometer.scans import SPOILING, Observation, ScanReader
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.processing.solar_day import SolarDay, whole_days
from aureole.science.improved_langley import ImprovedLangley, calibrate
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredReading
from aureole.times import iso
from aureole_drivers.kinds import SCAN_END, ScanEndFields

_FROM_NOON_S = 3 * 3600.0  # a time that late scans cannot move
_WATER_UNCERTAINTY = 0.015  # what water vapour takes from V0 at 1020 nm in the tropics


@dataclass(frozen=True)
class HalfDayScans:
    """Scans that share their channels."""

    day: SolarDay
    half: Half
    observations: list[Observation]


def half_days(
    day: SolarDay, observations: Iterable[Observation], breaks_s: Sequence[float]
) -> list[HalfDayScans]:
    """At a break in V0 or a change of channels, the side with most scans stands for a half day."""
    groups: dict[tuple[Half, int, tuple[float, ...]], list[Observation]] = defaultdict(list)
    for each in observations:
        if each.beam:
            half: Half = "am" if each.beam.morning else "pm"
            stretch = bisect_right(breaks_s, each.time_s)
            groups[half, stretch, tuple(each.beam.nominal_nm)].append(each)
    halves = {key[0]: found for key, found in sorted(groups.items(), key=lambda g: len(g[1]))}
    return [HalfDayScans(day, half, halves[half]) for half in sorted(halves)]


def half_day_products(half: HalfDayScans) -> list[Product[ImprovedLangleyData]]:
    """It touches no store, so it can run anywhere."""
    observations = half.observations
    scans = [each.scan for each in observations if each.scan]
    beams = [each.beam for each in observations if each.beam]
    ln_signal = np.array([beam.ln_signal for beam in beams])
    ln_signal[[any(flag in each.flags for flag in SPOILING) for each in observations]] = np.nan
    damp = np.any([beam.damp for beam in beams], axis=0).tolist()
    time_s = half.day.noon_s + (_FROM_NOON_S if half.half == "pm" else -_FROM_NOON_S)
    return [
        Product(
            IMPROVED_LANGLEY.name,
            1.0,
            time_s,
            _fields(half, nm, fit, wet),
            observations[-1].provenance,
            f"{nm:g}",
        )
        for nm, fit, wet in zip(
            beams[0].nominal_nm.tolist(), calibrate(scans, ln_signal), damp, strict=True
        )
    ]


@dataclass(frozen=True)
class ImprovedLangleyProcessor(V0Processor):
    settings: InversionSettings

    name = "improved_langley"
    kinds = (SCAN_END,)
    product = IMPROVED_LANGLEY.name
    message = IMPROVED_LANGLEY.message
    heavy = True
    batch = 200

    def by_noon(
        self, readings: Sequence[StoredReading[ScanEndFields]], archive: Archive
    ) -> dict[float, list[Product]]:
        reader = ScanReader(self.setup, self.photometer, self.settings, archive)
        breaks_s = breaks_of(self.setup.instrument, (), archive)
        by_noon = {}
        for day, ends in whole_days(readings, self.setup, archive):
            halves = half_days(day, reader.observations(ends), breaks_s)
            by_noon[day.noon_s] = [made for half in halves for made in half_day_products(half)]
        return by_noon


def _fields(half: HalfDayScans, nm: float, fit: ImprovedLangley, damp: bool) -> ImprovedLangleyData:
    uncertainties = np.hypot([fit.uncertainty, fit.shared_uncertainty], damp * _WATER_UNCERTAINTY)
    return {
        "date": half.day.date,
        "half": half.half,
        "measured": iso(round(half.observations[len(half.observations) // 2].time_s)),
        "wavelength_nm": nm,
        **v0_fields(fit.v0, *uncertainties.tolist()),
        "v0_improved": digits(fit.v0_improved),
        "accepted": fit.accepted,
        "ssa": digits(fit.ssa, 3),
        "points": fit.points,
        "flags": [*map(str, fit.flags), *[str(AodFlag.GAS_NOT_REMOVED)] * damp],
    }
