"""From a series of determinations to proposed calibrations, and to alerts when a value jumps."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from aureole.instruments.photometer.pooling import (
    Determination,
    Pooled,
    by_channel,
    determinations,
    digits,
    mean_of,
    pool,
)
from aureole.instruments.photometer.products import DeterminationData
from aureole.instruments.photometer.settings import PhotometerSettings, SelfCalibrationSettings
from aureole.instruments.photometer.spectral_calibration import V0, channel_history, interpolate
from aureole.processing.processor import Notice, Outcome, Processor, Proposal
from aureole.processing.solar_day import until_dusk_s
from aureole.science.arrays import Array
from aureole.science.calibration import drift
from aureole.store.archive import Archive
from aureole.store.records import (
    Calibration,
    CalibrationStatus,
    Product,
    StoredCalibration,
    StoredReading,
)
from aureole.times import DAY_S

_JUMP_SIGMAS = 3.0
# Real air gives wild results more often than the normal law does, and there are many channels.
_LONE_JUMP_SIGMAS = 5.0
_RECENT = 3  # so many determinations show what the value was until now
_DRIFT_OVER_S = 730 * DAY_S

_ByChannel = Mapping[float, Sequence[Determination]]


@dataclass(frozen=True, slots=True)
class _ChannelDay:
    """What one day proposes for one channel. `change` is from the value in force."""

    pooled: Pooled
    value: float
    uncertainty: float
    drift_per_year: float
    change: float


@dataclass(frozen=True)
class V0Processor(Processor):
    """Finds V0 from whole days once their dusk has come, and proposes what they add up to."""

    photometer: PhotometerSettings

    def wait_s(self, reading: StoredReading) -> float:
        return until_dusk_s(reading, self.setup.site)

    def process(self, readings: Sequence[StoredReading], archive: Archive) -> Outcome:
        settings = self.photometer.self_calibration
        proposer = Proposer(self, settings, V0, "v0", settings.pool_days)
        return proposer.outcome(self.by_noon(readings, archive), archive)

    @abstractmethod
    def by_noon(
        self, readings: Sequence[StoredReading], archive: Archive
    ) -> Mapping[float, Sequence[Product]]:
        """The products of each day that the readings touch."""


@dataclass(frozen=True)
class Proposer:
    """`field` is where the processor's products hold the value of `quantity`."""

    processor: Processor
    settings: SelfCalibrationSettings
    quantity: str
    field: str
    pool_days: int

    def outcome(
        self, by_noon: Mapping[float, Sequence[Product[DeterminationData]]], archive: Archive
    ) -> Outcome:
        """The days' products, with what they propose. Each day sees only the days before it."""
        products = [product for made in by_noon.values() for product in made]
        good_s = sorted(at for at, made in by_noon.items() if determinations(made, self.field))
        if not good_s:
            return Outcome(products)
        instrument, name = self.processor.setup.instrument, self.processor.product
        period = good_s[0] - self.pool_days * DAY_S, good_s[-1] + DAY_S / 2
        stored = archive.products(instrument, name, self.processor.level, *period)
        found = determinations([*(each.product for each in stored), *products], self.field)
        history = archive.calibrations(instrument, self.quantity)
        # What these very days proposed before is being made again, and may have moved.
        proposed_s = [
            each.calibration.time_s
            for each in history
            if each.calibration.source == name
            and each.status is not CalibrationStatus.WITHDRAWN
            and all(abs(each.calibration.time_s - noon_s) >= DAY_S / 2 for noon_s in by_noon)
        ]
        breaks_s = [each.time_s for each in archive.breaks(instrument, self.quantity)]
        proposals, notices = [], []
        for noon_s in good_s:
            date = by_noon[noon_s][0].data["date"]
            # Nothing beyond a swap, a cleaning or a step is pooled, even on the same day.
            since_s = max((at for at in breaks_s if at <= noon_s), default=-math.inf)
            until_s = min((at for at in breaks_s if at > noon_s), default=math.inf)
            from_s = noon_s - (self.pool_days - 0.5) * DAY_S
            window = [
                each
                for each in found
                if since_s <= each.measured_s < until_s
                and (each.date == date or (each.date < date and each.time_s > from_s))
            ]
            past = [
                each
                for each in history
                if each.calibration.time_s < noon_s or each.calibration.source != name
            ]
            if jumps := self._jumps(window, past, date, noon_s):
                notices.append(self._notice(date, jumps))
            quiet_from_s = noon_s - (self.settings.interval_days - 0.5) * DAY_S
            due = jumps or not any(quiet_from_s < at < noon_s for at in proposed_s)
            if due and (verdicts := self._verdicts(window, past, date, noon_s, since_s)):
                proposals += self._proposals(verdicts, noon_s, jumped=bool(jumps))
                proposed_s.append(noon_s)
        return Outcome(products, proposals, notices)

    def _jumps(
        self,
        window: Sequence[Determination],
        past: Sequence[StoredCalibration],
        date: str,
        noon_s: float,
    ) -> dict[float, float]:
        """The relative change of each channel that has jumped today."""
        channels = by_channel(window)
        in_force = interpolate(past, np.array([noon_s]), list(channels))
        changes = {}
        for column, (nm, own) in enumerate(channels.items()):
            if not (today := [each for each in own if each.accepted and each.date == date]):
                continue
            now = mean_of(today)
            if recent := [each for each in own if each.accepted and each.date < date][-_RECENT:]:
                before = median(each.value for each in recent)
                errors = _own_uncertainty(today), median(each.uncertainty for each in recent)
            else:
                before = float(in_force.value[0, column])
                errors = now.uncertainty, float(in_force.uncertainty[0, column])
            changes[nm] = now.value / before - 1, math.hypot(*errors)
        return {nm: changes[nm][0] for nm in self._significant(changes)}

    def _significant(self, changes: Mapping[float, tuple[float, float]]) -> list[float]:
        """The channels whose change is a jump, given each change and its standard error."""

        def beyond(sigmas: float) -> list[float]:
            least = self.settings.jump
            return [
                nm for nm, (by, error) in changes.items() if abs(by) > max(least, sigmas * error)
            ]

        several = beyond(_JUMP_SIGMAS)
        return several if len(several) > 1 else beyond(_LONE_JUMP_SIGMAS)

    def _verdicts(
        self,
        window: Sequence[Determination],
        past: Sequence[StoredCalibration],
        date: str,
        noon_s: float,
        since_s: float,
    ) -> dict[float, _ChannelDay]:
        wavelengths_nm = list(by_channel(window))
        in_force = interpolate(past, np.array([noon_s]), wavelengths_nm).value[0]
        accepted = [each for each in past if each.status is CalibrationStatus.ACCEPTED]
        verdicts = {}
        for pooled in pool(self._since_jumps(window)):
            nm = pooled.wavelength_nm
            if pooled.used[-1].date != date:
                continue
            value, uncertainty = pooled.fit.at(noon_s)
            dated = [
                (at, was, error)
                for at, _, was, error in channel_history(accepted, nm, wavelengths_nm)
                if max(noon_s - _DRIFT_OVER_S, since_s) <= at < noon_s
            ]
            times_s, values, errors = np.array([*dated, (noon_s, value, uncertainty)]).T
            # Calibrations a week apart rest on the same days, so their errors do not average away.
            change = drift(times_s, values, errors * self._overlap(times_s) ** 0.5)
            verdicts[nm] = _ChannelDay(
                pooled=pooled,
                value=value,
                uncertainty=uncertainty,
                drift_per_year=change.if_significant,
                change=value / float(in_force[wavelengths_nm.index(nm)]) - 1,
            )
        return verdicts

    def _overlap(self, times_s: Array) -> Array:
        apart = np.abs(times_s[:, None] - times_s) / (self.pool_days * DAY_S)
        return np.asarray(np.maximum(1 - apart, 0).sum(axis=1))

    def _since_jumps(self, window: Sequence[Determination]) -> list[Determination]:
        """Without what lies before a jump, and so says nothing of today's value."""
        channels = by_channel(each for each in window if each.accepted)
        unlike = self._unlike(channels)
        # Refused half days cannot show on which side of a jump they lie. If the oldest accepted
        # ones are all unlike the latest, everything goes until the first that is like it.
        start_s = dict.fromkeys(by_channel(window), -math.inf)
        for nm, own in channels.items():
            if (nm, own[0].time_s) in unlike:
                start_s[nm] = next(e.time_s for e in own if (nm, e.time_s) not in unlike)
        cuts_s = [at for at in start_s.values() if at > -math.inf]
        if _common(len(cuts_s), len(channels)):
            start_s = {nm: max(at, min(cuts_s)) for nm, at in start_s.items()}
        return [
            each
            for each in window
            if each.time_s >= start_s[each.wavelength_nm]
            and (each.wavelength_nm, each.time_s) not in unlike
        ]

    def _unlike(self, channels: _ByChannel) -> set[tuple[float, float]]:
        """The channels and times whose value is a jump away from that channel's latest day's."""
        changes: dict[float, dict[float, tuple[float, float]]] = defaultdict(dict)
        for nm, own in channels.items():
            latest = [each for each in own if each.date == own[-1].date]
            value, uncertainty = mean_of(latest).value, _own_uncertainty(latest)
            for each in own[: -len(latest)]:
                error = math.hypot(uncertainty, each.uncertainty)
                changes[each.time_s][nm] = value / each.value - 1, error
        unlike: set[tuple[float, float]] = set()
        for time_s, of_time in changes.items():
            jumped = self._significant(of_time)
            everywhere = _common(len(jumped), len(of_time))
            unlike.update((nm, time_s) for nm in (of_time if everywhere else jumped))
        return unlike

    def _notice(self, date: str, jumps: Mapping[float, float]) -> Notice:
        changes = ", ".join(f"{100 * jump:+.1f} % at {nm:g} nm" for nm, jump in jumps.items())
        advice = (
            "look for dirt or dew on the window" if min(jumps.values()) < 0 else "was it cleaned?"
        )
        message = f"{self.quantity} jumped on {date}, by its {self.processor.product}: {changes}"
        return Notice(f"{self.quantity}_jump", f"{message}; {advice}")

    def _proposals(
        self, verdicts: Mapping[float, _ChannelDay], noon_s: float, *, jumped: bool
    ) -> list[Proposal]:
        """Channels that are not well founded hold back no others, and wait for a person."""
        settled = {nm: v for nm, v in verdicts.items() if not jumped and self._is_well_founded(v)}
        rest = {nm: each for nm, each in verdicts.items() if nm not in settled}
        source = self.processor.product
        if not settled:
            return [Proposal(self._calibration(rest, noon_s, source))]
        accepted = Proposal(self._calibration(settled, noon_s, source), accept=True)
        waiting = Proposal(self._calibration(rest, noon_s, f"{source}_unsettled"))
        return [accepted, waiting] if rest else [accepted]

    def _is_well_founded(self, verdict: _ChannelDay) -> bool:
        """A large change is never so: interpolation would spread it over the time before."""
        return (
            self.settings.auto_accept
            and verdict.pooled.days >= self.settings.auto_accept_days
            and verdict.uncertainty <= self.settings.auto_accept_uncertainty
            and not abs(verdict.change) > self.settings.jump
        )

    def _calibration(
        self, verdicts: Mapping[float, _ChannelDay], noon_s: float, source: str
    ) -> Calibration:
        each = verdicts.values()
        data = {
            "wavelength_nm": list(verdicts),
            "value": [digits(one.value) for one in each],
            "uncertainty": [digits(one.uncertainty, 3) for one in each],
            "spread": [digits(one.pooled.spread, 3) for one in each],
            "drift_per_year": [digits(one.drift_per_year, 3) for one in each],
            "change": [digits(one.change, 3) for one in each],
            "count": [one.pooled.count for one in each],
            "days": [one.pooled.days for one in each],
            "method": [one.pooled.method for one in each],
        }
        return Calibration(self.quantity, noon_s, data, source)


def _own_uncertainty(day: Sequence[Determination]) -> float:
    return min(each.own_uncertainty for each in day)


def _common(jumped: int, channels: int) -> bool:
    """Dirt dims every channel, so a jump that a third of them show counts for all."""
    return jumped >= max(channels / 3, 2)
