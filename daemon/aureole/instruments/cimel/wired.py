"""A Cimel whose older control box is on a serial line."""

import asyncio
import math
from collections.abc import Sequence

from aureole.acquisition.cadence import by_day
from aureole.acquisition.context import Context, State
from aureole.instrument import Trace
from aureole.instruments.cimel.instrument import CIMEL_EXAMPLE, Cimel, CimelSettings
from aureole.times import DAY_S
from aureole_drivers.cimel.driver import CimelBox, CimelDownload, CimelLinkSettings
from aureole_drivers.cimel.kinds import CIMEL_RECORD
from aureole_drivers.cimel.readings import layout_fault, readings_of
from aureole_drivers.cimel.records import CimelHeader
from aureole_drivers.clock import Clock
from aureole_drivers.errors import NoReplyError
from aureole_drivers.links import Link

_BOOKMARK = "collected"  # the box's number, and the time up to which none of its records is missing
_WORST_CLOCK_S = 10.0  # AERONET's limit
_MEMORY_S = 7 * DAY_S  # longer than its ring memory lasts
_PROBE_TIMEOUTS = 30
_USUAL_CALLS_S = 3600.0  # a box that calls less often needs a limit under [silence]


class WiredCimelSettings(CimelLinkSettings, CimelSettings):
    pass


class WiredCimel(Cimel[WiredCimelSettings]):
    settings_model = WiredCimelSettings
    example = f"""\
# The older control box, which calls when its own schedule says so. Nothing in it is changed.
# For a CE318-T, follow its text exports with the type cimel-folder.
port = "/dev/serial/by-id/CHANGE-ME"
{CIMEL_EXAMPLE}"""

    async def acquire(self, context: Context) -> None:
        context.cadence = by_day(_USUAL_CALLS_S)
        context.silence_cause = "the control box does not call; check its power, cable and schedule"
        async with Link(self.settings, context.clock) as link:
            box = CimelBox(link, self.settings, context.clock)
            context.report(State.WAITING, "waiting for the control box to call")
            while True:
                header = await box.wait_for_call()
                context.identity = _identity(header)
                context.report(State.OBSERVING, "collecting records")
                with context.clock.hold():
                    _watch_clock(context, await box.clock_error_s())
                    count = await self._collect(context, box, header)
                context.report(State.WAITING, f"{count} new records at the last call")
                context.healthy()

    async def _collect(self, context: Context, box: CimelBox, header: CimelHeader) -> int:
        """The newest come first, so after a broken call the next must go back as far again."""
        download, after_s = CimelDownload(), await self._collected_until_s(context, header)
        try:
            await box.collect(download, -math.inf if after_s is None else after_s)
            after_s = download.records[0].time_s if download.records else after_s
        finally:
            records = sorted(download.records, key=lambda record: record.time_s)
            readings = list(readings_of(records, self.settings.head or header.head, header.serial))
            await context.record_file(readings, _BOOKMARK, [header.serial, after_s])
        if faults := [*download.damaged, *filter(None, map(layout_fault, download.records))]:
            context.alert("download", f"{len(faults)} unusable records: {faults[0]}", passing=True)
        return len(download.records)

    async def _collected_until_s(self, context: Context, header: CimelHeader) -> float | None:
        if mark := (await context.recall()).get(_BOOKMARK):
            serial, until_s = mark
            return until_s if serial == header.serial else None
        # At its first call, the box's history may have been imported from files.
        now_s, archive = context.clock.now(), context.shared.archive
        stored = await asyncio.to_thread(
            lambda: archive.readings(self.name, CIMEL_RECORD, now_s - _MEMORY_S, now_s)
        )
        own = (each.time_s for each in stored if each.data.get("serial") == header.serial)
        return max(own, default=None)

    async def probe(self, trace: Trace) -> Sequence[str]:
        wait_s = _PROBE_TIMEOUTS * self.settings.timeout_s
        async with Link(self.settings, Clock(), trace) as link:
            box = CimelBox(link, self.settings, Clock())
            try:
                header = await asyncio.wait_for(box.wait_for_call(), wait_s)
            except TimeoutError:
                raise NoReplyError(
                    f"no Cimel called on {self.settings.port} in {wait_s:g} s. It speaks first: "
                    "start a transfer at the control box"
                ) from None
            error_s = await box.clock_error_s()
            await box.end()
        return [_identity(header), _clock_report(error_s)]


def _identity(header: CimelHeader) -> str:
    parts = {"number": header.serial, "head": header.head, "firmware": header.firmware}
    return ", ".join(["Cimel CE318", *(f"{name} {part}" for name, part in parts.items() if part)])


def _clock_report(error_s: float | None) -> str:
    if error_s is None:
        return "its clock is not set"
    return f"its clock is {abs(error_s):.0f} s {'ahead of' if error_s > 0 else 'behind'} ours"


def _watch_clock(context: Context, error_s: float | None) -> None:
    if error_s is not None and abs(error_s) <= _WORST_CLOCK_S:
        context.clear_alert("instrument_clock")
    elif not context.shared.clock_trouble():
        advice = "air masses follow its times, so set it at the control box"
        context.alert("instrument_clock", f"{_clock_report(error_s)}; {advice}")
