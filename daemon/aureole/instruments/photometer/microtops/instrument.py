"""A Microtops II, whose memory is copied whenever it is on its cable."""

from collections.abc import Sequence

from aureole.acquisition.context import Context, State
from aureole.formats.readers import DataFile, FileReader
from aureole.instrument import Trace
from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.files import MICROTOPS
from aureole.instruments.photometer.instrument import Photometer
from aureole.instruments.photometer.microtops.aod import (
    MicrotopsAodProcessor,
    ScreenedMicrotopsProcessor,
)
from aureole.instruments.photometer.microtops.files import parse_microtops
from aureole.instruments.photometer.products import MICROTOPS_AOD
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.processor import Processor, Setup
from aureole_drivers.clock import Clock
from aureole_drivers.links import Link
from aureole_drivers.microtops.driver import Microtops, MicrotopsSettings, SwitchedOffError

_KNOCK_S = 30.0  # it must be found before it switches itself off
_MEMORY_NEARLY_FULL = 750  # of 800 records


class MicrotopsStationSettings(MicrotopsSettings, PhotometerSettings):
    pass


class MicrotopsInstrument(Photometer[MicrotopsStationSettings]):
    product_types = (MICROTOPS_AOD, *Photometer.product_types)
    settings_model = MicrotopsStationSettings
    example = """\
# Its memory is copied whenever it is plugged in and switched on, and is never erased.
# V0 comes from its own constants unless you declare calibrations.
port = "/dev/serial/by-id/CHANGE-ME"
baud = 9600  # as set in its menu
"""

    def processors(self, setup: Setup) -> Sequence[Processor]:
        own: dict[type, Processor] = {
            AodProcessor: MicrotopsAodProcessor(setup, self.photometry),
            ScreenedAodProcessor: ScreenedMicrotopsProcessor(setup, self.photometry),
        }
        return [own.get(type(each), each) for each in super().processors(setup)]

    def check(self) -> Sequence[str]:
        return super().check() if self.calibrations() else []

    async def acquire(self, context: Context) -> None:
        async with Link(self.settings, context.clock) as link:
            microtops = Microtops(link, self.settings, context.clock)
            while True:
                try:
                    context.identity = await microtops.identify()
                except SwitchedOffError:
                    context.report(State.WAITING, "switched off or unplugged")
                    wait_s = min(_KNOCK_S, self.settings.interval_s)
                else:
                    await self._download(context, microtops)
                    wait_s = self.settings.interval_s
                context.healthy()
                await context.clock.sleep(wait_s)

    async def _download(self, context: Context, microtops: Microtops) -> None:
        context.report(State.OBSERVING, "downloading")
        text = await microtops.constants() + await microtops.memory()
        file = parse_microtops(DataFile(self.settings.port, text.encode()))
        await context.record_file(file.readings, "records", len(file.readings))
        if file.problems:
            context.alert("download", f"part of its memory could not be read: {file.problems[0]}")
        else:
            context.clear_alert("download")
        if len(file.readings) >= _MEMORY_NEARLY_FULL:
            context.alert("memory", "its memory is nearly full; Aureole never erases it")
        else:
            context.clear_alert("memory")
        context.report(State.WAITING, f"{len(file.readings)} records copied")

    async def probe(self, trace: Trace) -> Sequence[str]:
        async with Link(self.settings, Clock(), trace) as link:
            microtops = Microtops(link, self.settings, Clock())
            return [await microtops.identify(), *(await microtops.constants()).strip().splitlines()]

    def file_readers(self) -> Sequence[FileReader]:
        """Only its own, since its AOD is made beside the AOT in each record."""
        return [MICROTOPS]
