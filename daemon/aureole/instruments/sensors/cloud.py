"""The cloud screen: one verdict a minute from a pyranometer's global irradiance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from aureole.formats.spool import SampleSpool
from aureole.instruments.sensors.products import CLOUD, CloudData
from aureole.processing.conditions import runs
from aureole.processing.processor import Outcome, Processor, Setup
from aureole.processing.rows import flag_lists, rounded
from aureole.science.arrays import Array, Mask
from aureole.science.screening import (
    AFTER_S,
    BEFORE_S,
    CLEAR_AFTER_S,
    FROZEN_BEFORE_S,
    CloudScreen,
    needs_longer_past,
    screen_irradiance,
)
from aureole.store.archive import Archive
from aureole.store.log import LogKind
from aureole.store.places import site_at
from aureole.store.records import Product, StoredReading
from aureole_drivers.kinds import IRRADIANCE, IrradianceFields

MINUTE_S = 60.0

_SAMPLES_AT_ONCE = 20_000
_FEW_MINUTES = 30


class CloudFlag(StrEnum):
    SUN_DOWN = "sun_down"
    DIM = "dim"
    UNSTEADY = "unsteady"
    NO_NEIGHBOUR = "no_neighbour"
    FROZEN = "frozen"


def minute_of(time_s: Array) -> Array:
    return np.floor(time_s / MINUTE_S) * MINUTE_S


def until_window_closes_s(time_s: float) -> float:
    """How long after a time the irradiance that decides its `clear` is complete."""
    return MINUTE_S - time_s % MINUTE_S + CLEAR_AFTER_S


def screen_minutes(
    minute_s: Array, pyranometer: str, setup: Setup, archive: Archive
) -> CloudScreen:
    """Screens the given minutes, which must be sorted. Their neighbours come along, unfinished."""

    def looking_back(before_s: float) -> CloudScreen:
        periods = [
            (minute_s[run][0] - before_s, minute_s[run][-1] + MINUTE_S + AFTER_S)
            for run in runs(minute_s, MINUTE_S + before_s + AFTER_S)
        ]
        return screen_periods(periods, pyranometer, setup, archive)

    # For a few live minutes, the hour before them is most of the work, and seldom matters.
    if minute_s.size <= _FEW_MINUTES and "position" not in setup.providers:
        screen = looking_back(BEFORE_S)
        if not needs_longer_past(screen)[np.isin(screen.minute_s, minute_s)].any():
            return screen
    return looking_back(FROZEN_BEFORE_S)


def screen_periods(
    periods: Sequence[tuple[float, float]], pyranometer: str, setup: Setup, archive: Archive
) -> CloudScreen:
    """The periods must be in order, and apart."""

    def series(field: str) -> Array:
        pieces = [archive.series(pyranometer, IRRADIANCE, field, *each) for each in periods]
        return np.concatenate(pieces, axis=1)

    def place(field: str, configured: float) -> Array | float:
        if "position" not in setup.providers:
            return configured
        fixed_s, values = series(field)
        last = np.searchsorted(fixed_s, time_s, side="right")
        return np.asarray(np.append(configured, values)[last])

    site, (time_s, ghi_w_m2) = setup.site, series("ghi_w_m2")
    return screen_irradiance(
        time_s,
        ghi_w_m2,
        place("latitude", site.latitude),
        place("longitude", site.longitude),
        site.altitude_m,
        pressure_hpa=site.pressure_hpa,
    )


@dataclass(frozen=True)
class CloudProcessor(Processor):
    name = "cloud"
    kinds = (IRRADIANCE,)
    product = CLOUD.name
    message = CLOUD.message
    batch = 10_000

    def wait_s(self, reading: StoredReading) -> float:
        return MINUTE_S - reading.time_s % MINUTE_S + AFTER_S

    def minutes(self, time_s: Array) -> Array:
        """The starts of the minutes that readings at these times call for, in order."""
        return np.unique(minute_of(time_s))

    def process(
        self, readings: Sequence[StoredReading[IrradianceFields]], archive: Archive
    ) -> Outcome:
        minute_s = self.minutes(np.array([reading.time_s for reading in readings]))
        screen = screen_minutes(minute_s, self.setup.instrument, self.setup, archive)
        return Outcome(list(self.products(screen, np.isin(screen.minute_s, minute_s))))

    def products(self, screen: CloudScreen, wanted: Mask) -> Iterator[Product[CloudData]]:
        flags: dict[str, Mask] = {
            CloudFlag.SUN_DOWN: np.isnan(screen.nci),
            CloudFlag.DIM: screen.dim,
            CloudFlag.UNSTEADY: screen.unsteady,
            CloudFlag.NO_NEIGHBOUR: screen.alone,
            CloudFlag.FROZEN: screen.frozen,
        }
        provenance = self.setup.provenance(pressure_hpa=self.setup.site.pressure_hpa)
        ghi_w_m2, nci = rounded(screen.ghi_w_m2, 2), rounded(screen.nci, 4)
        nci_mean, nci_std = rounded(screen.nci_mean, 4), rounded(screen.nci_std, 4)
        clear_jma, clear = screen.clear_jma.tolist(), screen.clear.tolist()
        middle_s = (screen.minute_s + MINUTE_S / 2).tolist()
        listed = flag_lists(wanted.size, flags)
        for at in np.flatnonzero(wanted).tolist():
            data: CloudData = {
                "ghi_w_m2": ghi_w_m2[at],
                "nci": nci[at],
                "nci_mean": nci_mean[at],
                "nci_std": nci_std[at],
                "clear_jma": clear_jma[at],
                "clear": clear[at],
                "flags": listed[at],
            }
            yield Product(self.product, self.level, middle_s[at], data, provenance)


def screen_spool(setup: Setup, spool: SampleSpool) -> Iterator[Product[CloudData]]:
    """What `CloudProcessor` makes of these irradiances, a few days at a time and with no store."""
    moves = [each for each in setup.log if each.kind is LogKind.MOVE]
    moves_s = sorted(each.time_s for each in moves)
    for start_s, end_s in spool.periods(_SAMPLES_AT_ONCE):
        time_s, ghi_w_m2 = spool.between(start_s - FROZEN_BEFORE_S, end_s + AFTER_S).T
        # A minute in which the station moved belongs to the site of its last sample.
        last_s = time_s[np.diff(minute_of(time_s), append=np.inf) > 0]
        stays = np.searchsorted(moves_s, last_s, side="right")
        inside = (last_s >= start_s) & (last_s < end_s)
        for stay in np.unique(stays[inside]):
            wanted = inside & (stays == stay)
            site = site_at(moves, float(last_s[wanted][0]), setup.site)
            place = site.latitude, site.longitude, site.altitude_m
            screen = screen_irradiance(time_s, ghi_w_m2, *place, pressure_hpa=site.pressure_hpa)
            yield from CloudProcessor(replace(setup, site=site)).products(screen, wanted)
