"""Aerosol optical depth at level 1.5: the same readings, once their screening window has closed.

A rejected reading is published too, with null values and the tests that rejected it, so that
nobody can take cloud for aerosol and a rerun can overturn a verdict.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from operator import attrgetter

import numpy as np

from aureole.instruments.photometer.aod import AodProcessor, aod_flags, aod_provenances, aod_table
from aureole.instruments.photometer.products import ScreenedAodData
from aureole.instruments.photometer.retrieval import AodFlag, Retrieval, retrieve
from aureole.instruments.photometer.sun_series import sun_series
from aureole.instruments.sensors.cloud import minute_of, screen_minutes, until_window_closes_s
from aureole.processing.conditions import runs
from aureole.processing.processor import Outcome, Processor
from aureole.processing.reading_columns import field_values
from aureole.processing.withholding import withheld_columns
from aureole.products import message_of
from aureole.science.arrays import Array, Mask
from aureole.science.sun_screening import AFTER_S, BEFORE_S, screen_sun
from aureole.store.archive import Archive
from aureole.store.field_column import FieldColumn
from aureole.store.product_table import ProductChain, ProductTable
from aureole.store.records import StoredReading
from aureole_drivers.kinds import SUN, SpectrumFields

_SPOILED_BY = (
    *(AodFlag.SUN_DOWN, AodFlag.LOW_SUN, AodFlag.POINTING),
    *(AodFlag.UNKNOWN_UNIT, AodFlag.IMPOSSIBLE_AOD, AodFlag.PLATFORM_UNSTEADY),
)
_BAD_DATA = (ArithmeticError, LookupError, TypeError, ValueError)


class ScreeningFlag(StrEnum):
    CLOUD_IRRADIANCE = "cloud_irradiance"
    CLOUD_TRIPLET = "cloud_triplet"
    CLOUD_RATE_OF_CHANGE = "cloud_rate_of_change"
    ANGSTROM_RANGE = "angstrom_range"
    FAINT_SUN = "faint_sun"
    THICK_AEROSOL = "thick_aerosol"
    NO_IRRADIANCE = "no_irradiance"
    NO_TRIPLET = "no_triplet"


def _own_ranges(level1: Retrieval) -> Array:
    """The range of AOD over each triplet that the instrument measured as one; NaN elsewhere.

    A channel that lost the sun in some of the rounds has a range without limit.
    """
    triplets = defaultdict(list)
    for at, began_s in enumerate(field_values(level1.series.readings, "triplet_s", None) or ()):
        if began_s is not None:
            triplets[began_s].append(at)
    ranges = np.full(level1.aod.shape, np.nan)
    for rows in (rows for rows in triplets.values() if len(rows) > 1):
        aod = level1.aod[rows]
        lost = (level1.series.signal[rows] <= 0).any(axis=0)
        ranges[rows] = np.where(lost, np.inf, np.fmax.reduce(aod) - np.fmin.reduce(aod))
    return ranges


@dataclass(frozen=True)
class ScreenedAodProcessor(AodProcessor):
    with_level1: bool = False

    name = "screened_aod"
    level = 1.5
    urgent = False
    message = message_of(ScreenedAodData)

    def wait_s(self, reading: StoredReading) -> float:
        return until_window_closes_s(reading.time_s) if self._pyranometer else AFTER_S

    def joined_with(self, other: Processor) -> Processor | None:
        same = other == AodProcessor(self.setup, self.photometer)
        return replace(self, with_level1=True) if same else None

    @property
    def _pyranometer(self) -> str | None:
        return self.setup.providers.get("irradiance")

    def process(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> Outcome:
        wanted = {reading.id for reading in readings}
        neighbours = self._neighbours(readings, archive)
        try:
            retrievals = self._retrieve([*readings, *neighbours], archive)
        except _BAD_DATA:
            # A reading that cannot be processed must not take its neighbours down with it.
            self._retrieve(readings, archive)  # raises again if the fault lies with these
            retrievals = self._retrieve([*readings, *self._sound(neighbours, archive)], archive)
        tables = []
        for each in retrievals:
            ours = np.array([reading.id in wanted for reading in each.series.readings])
            level1 = aod_table(each, self.setup)
            if self.with_level1:
                tables.append(level1.rows(ours))
            tables.append(self._judged(each, level1, archive).rows(ours))
        return Outcome(ProductChain(tables))

    def _neighbours(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> list[StoredReading[SpectrumFields]]:
        """From the store and not from the batch, so that a batch's ends decide nothing."""
        time_s = np.array([reading.time_s for reading in readings])
        order = np.argsort(time_s)
        time_s, ids = time_s[order], np.array([reading.id for reading in readings])[order]
        found = []
        for run in runs(time_s, BEFORE_S + AFTER_S + 1):
            period = float(time_s[run][0] - BEFORE_S), float(time_s[run][-1] + AFTER_S + 1)
            known = ids[run].tolist()
            found += archive.readings(self.setup.instrument, SUN, *period, besides=known)
        return found

    def _retrieve(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> list[Retrieval]:
        by_id = sorted(readings, key=attrgetter("id"))  # settles ties in time
        groups = sun_series(by_id, self.setup.site, self.photometer)
        return [retrieve(series, self.setup, archive) for series in groups]

    def _sound(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> list[StoredReading[SpectrumFields]]:
        """Those that can be processed, found by halving."""
        try:
            self._retrieve(readings, archive)
        except _BAD_DATA:
            if not (half := len(readings) // 2):
                return []
            return self._sound(readings[:half], archive) + self._sound(readings[half:], archive)
        return list(readings)

    def _verdicts(self, level1: Retrieval, archive: Archive) -> tuple[Mask, dict[str, Mask]]:
        """Which readings are accepted, and the flags."""
        series = level1.series
        spoiled = np.asarray(np.isnan(level1.aod).all(axis=1))
        for flag in _SPOILED_BY:
            spoiled |= level1.flags[flag]
        aod = np.where(spoiled[:, None], np.nan, level1.aod)
        sun = screen_sun(series.time_s, level1.exact_nm, aod, level1.air_mass, _own_ranges(level1))
        watched, dim, unsteady = self._irradiance(series.time_s, archive)
        # Thick aerosol darkens a pyranometer as cloud does. The beam tells them apart: smoke by
        # its colour, and dust by holding steady, under a sky that is steady too.
        steady_beam = ~sun.alone & ~unsteady
        aerosol = (dim | unsteady) & ~spoiled & ~sun.rejected & (sun.smoke | sun.haze | steady_beam)
        cloudy = (dim | unsteady) & ~aerosol
        flags: dict[str, Mask] = {
            ScreeningFlag.CLOUD_IRRADIANCE: cloudy,
            ScreeningFlag.CLOUD_TRIPLET: sun.triplet,
            ScreeningFlag.CLOUD_RATE_OF_CHANGE: sun.rate_of_change,
            ScreeningFlag.ANGSTROM_RANGE: sun.angstrom_range,
            ScreeningFlag.FAINT_SUN: sun.faint_sun,
            ScreeningFlag.THICK_AEROSOL: aerosol,
            ScreeningFlag.NO_IRRADIANCE: ~watched,
            ScreeningFlag.NO_TRIPLET: sun.alone,
        }
        return ~(spoiled | cloudy | sun.rejected), flags

    def _judged(self, retrieval: Retrieval, level1: ProductTable, archive: Archive) -> ProductTable:
        accepted, flags = self._verdicts(retrieval, archive)
        fields = withheld_columns(level1.fields, ~accepted, self.message)
        fields["flags"] = aod_flags(retrieval, flags)
        fields["accepted"] = FieldColumn.of_numbers(accepted)
        provenances = aod_provenances(retrieval, self.setup, irradiance=self._pyranometer)
        return replace(level1, level=self.level, provenances=provenances, fields=fields)

    def _irradiance(self, time_s: Array, archive: Archive) -> tuple[Mask, Mask, Mask]:
        """Which times the pyranometer watched, and at which it found the sky dim, and unsteady."""
        if self._pyranometer is None:
            never = np.zeros(time_s.size, dtype=bool)
            return never, never, never
        minute_s = minute_of(time_s)
        screen = screen_minutes(np.unique(minute_s), self._pyranometer, self.setup, archive)
        return (
            np.isin(minute_s, screen.minute_s[~screen.frozen]),
            np.isin(minute_s, screen.minute_s[screen.dim]),
            np.isin(minute_s, screen.minute_s[screen.unsteady]),
        )
