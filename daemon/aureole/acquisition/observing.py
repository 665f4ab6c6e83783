"""Instruments that point at the sky: run the schedule when it is safe, and park when it is not."""

import asyncio
import math
from collections.abc import AsyncGenerator, Callable, Collection, Sequence
from contextlib import aclosing
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from aureole.acquisition.cadence import Cadence
from aureole.acquisition.context import Context, State
from aureole.acquisition.deck import NO_HEADING
from aureole.acquisition.safety import RAIN_SENSOR_SILENT
from aureole.acquisition.schedule import Schedule, ScheduleEntry, shortest_interval_s
from aureole.science.geometry import air_mass
from aureole_drivers.errors import DeviceError
from aureole_drivers.kinds import RAIN
from aureole_drivers.reading import Reading

_CHECK_S = 10.0
_FIX_WAIT_S = 120
_PARKING_LIMIT_S = 75.0  # real time; within systemd's default patience on stop
_REMEMBERED_INTERVAL_S = 3600.0  # rarer sequences are not repeated after a restart
_DOUBTS = ("attitude_unknown", "platform_unsteady")


class Observer(Protocol):
    async def identify(self) -> str: ...

    async def park(self) -> None:
        """Returns once the instrument is safe from weather."""

    async def is_raining(self) -> bool | None:
        """None if its sensor cannot tell. Asked only of an instrument that has one."""

    def observe(self, name: str, /) -> AsyncGenerator[Reading, None]:
        """Yields each row when it is measured. It may be closed between any two."""


class Observing:
    """One connection's worth of observing. However it ends, it tries to park."""

    def __init__(
        self,
        context: Context,
        observer: Observer,
        entries: Sequence[ScheduleEntry],
        sequences: Collection[str],
        *,
        rain_sensor: bool,
        follows_deck: bool = False,
        sums_up: Collection[str] = (),
        serial: Callable[[], str | None] = lambda: None,
    ) -> None:
        """`follows_deck` says that the observer points by the platform's `deck.attitude`.

        A reading of a kind in `sums_up` is made of its sequence's earlier rows, so it shares their
        doubts about the deck. `serial` gives the unit's number, once it has been identified.
        """
        self._context = context
        self._observer = observer
        self._entries = entries
        self._rain_sensor = rain_sensor
        self._follows_deck = follows_deck
        self._sums_up = sums_up
        self._serial = serial
        self._parked = False
        self._raining: bool | None = False
        context.control.sequences = tuple(sequences)
        context.cadence = Cadence(partial(shortest_interval_s, entries), stops_in_rain=True)

    async def run(self) -> None:
        context = self._context
        remembered = await context.recall()
        schedule = Schedule(self._entries, remembered.get("schedule", {}))
        context.control.paused = remembered.get("paused", False)
        context.identity = await self._observer.identify()
        try:
            await self._first_fix()
            while True:
                await self._turn(schedule)
        finally:
            await self._park_at_the_end()

    async def _first_fix(self) -> None:
        """On a ship the configured site may be far astern, and with it the sun."""
        context = self._context
        for _ in range(_FIX_WAIT_S):
            if not context.shared.platform.awaits_first_fix:
                return
            await self._park()
            context.report(State.WAITING, "for a position")
            await context.clock.sleep(1)

    async def _turn(self, schedule: Schedule) -> None:
        context = self._context
        objection = await self._objection(schedule)
        now_s = context.clock.now()
        mass, hour_angle_deg = (
            self._air_mass(),
            context.shared.platform.sun.at(now_s).hour_angle_deg,
        )
        if objection:
            context.control.requested.clear()
            await self._park()
            context.report(State.PARKED, objection)
            context.healthy()
            await context.clock.sleep(_CHECK_S)
        elif context.control.requested:
            await self._observe(context.control.requested.popleft())
        elif entry := schedule.take(now_s, mass, hour_angle_deg):
            if await self._observe(entry.sequence):
                schedule.finish(entry, now_s, mass)
                if (entry.interval_s or 0) >= _REMEMBERED_INTERVAL_S:
                    context.remember("schedule", dict(schedule.done))
        else:
            context.report(State.WAITING, "for the next sequence")
            # A millisecond more, so that rounding cannot wake us just before the slot.
            await context.clock.sleep(min(_CHECK_S, schedule.until_next_interval_s(now_s) + 1e-3))

    async def _observe(self, sequence: str) -> bool:
        """Returns whether the sequence ran to its end."""
        context = self._context
        context.report(State.OBSERVING, sequence)
        self._parked = False
        deck, doubts = context.shared.platform.deck, dict[str, bool]()
        unit = {"serial": serial} if (serial := self._serial()) else {}
        async with aclosing(self._observer.observe(sequence)) as readings:
            async for reading in readings:
                stamp = {**unit, **deck.stamp(reading.time_s, followed=self._follows_deck)}
                doubts |= {name: True for name in _DOUBTS if name in stamp}
                if reading.kind in self._sums_up:
                    stamp |= doubts
                if stamp:
                    reading = replace(reading, data={**reading.data, **stamp})
                await context.record(reading)
                if await self._hazard():
                    return False
        context.healthy()
        context.clear_alert("not_parked")  # it answers and moves, so it can park when it must
        return True

    async def _objection(self, schedule: Schedule) -> str | None:
        hazard, mass = await self._hazard(), self._air_mass()
        if math.isnan(mass) and not self._context.shared.clock_trouble():
            return "night"
        return hazard or (None if schedule.in_range(mass) else "sun outside the schedule's range")

    async def _hazard(self) -> str | None:
        """What must stop even a sequence that is under way."""
        context, shared = self._context, self._context.shared
        if self._rain_sensor:
            raining = await self._observer.is_raining()
            shared.rain.report(context.name, raining)
            if raining != self._raining:
                self._raining = raining
                await context.record(RAIN.reading(context.clock.now(), {"raining": raining}))
        weather = shared.rain.objection(context.name)
        if weather == RAIN_SENSOR_SILENT:
            context.alert("rain_sensor", "the rain sensor is silent, so the instrument is parked")
        else:
            context.clear_alert("rain_sensor")
        if context.control.paused:
            return "paused by an operator"
        if self._follows_deck and shared.platform.deck.lacks_heading:
            return weather or NO_HEADING
        store = "the store cannot write" if shared.writer.failure else None
        return weather or store or shared.clock_trouble()

    def _air_mass(self) -> float:
        sun = self._context.sun(self._context.clock.now())
        return float(air_mass(np.array(90.0 - sun.elevation_deg)))

    async def _park(self) -> None:
        if not self._parked:
            self._context.report(State.OBSERVING, "parking")
            await self._observer.park()
            self._parked = True
            self._context.clear_alert("not_parked")

    async def _park_at_the_end(self) -> None:
        try:
            async with asyncio.timeout(_PARKING_LIMIT_S):
                await self._park()
        except (DeviceError, TimeoutError) as error:
            cause = str(error) or "it took too long"
            self._context.alert("not_parked", f"the instrument could not be parked: {cause}")
