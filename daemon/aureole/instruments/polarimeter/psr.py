"""A PSR-1000 polarimeter, driven over its port."""

from collections.abc import Collection, Sequence
from typing import Self

from pydantic import Field, field_validator, model_validator

from aureole.acquisition.context import Context
from aureole.acquisition.observing import Observing
from aureole.acquisition.schedule import ScheduleEntry, check_sequences
from aureole.instrument import Trace
from aureole.instruments.photometer.settings import ChannelSettings, PhotometerSettings
from aureole.instruments.polarimeter.instrument import POLARISER_EXAMPLE, SCAN, SUN, Polarimeter
from aureole.instruments.polarimeter.settings import PolarimeterSettings
from aureole_drivers.clock import Clock
from aureole_drivers.links import Link
from aureole_drivers.psr.codec import FILTERS_NM, PROFILE
from aureole_drivers.psr.driver import PsrDriver
from aureole_drivers.psr.settings import PsrSettings
from aureole_drivers.sky import Direction

FILTERS = tuple(
    ChannelSettings(nominal_nm=name_nm, wavelength_nm=centre_nm, bandwidth_nm=width_nm)
    for name_nm, (centre_nm, width_nm) in FILTERS_NM.items()
)

_EXAMPLE = """\
# The wire protocol is Aureole's own and has not met a real PSR-1000: reword the profile from the
# maker's command sheet, and try it with `aureole probe`.
port = "/dev/serial/by-id/CHANGE-ME"
profile = "{name}-profile.toml"
# water_cm = 1.5  # the site's usual water vapour, which the wide filters feel
# ground_albedo = { 443 = 0.04, 670 = 0.08, 865 = 0.30 }  # for the fine mode's retrieval
schedule = [
    { sequence = "sun", interval_s = 60 },
    { sequence = "principal_plane", interval_s = 900, max_air_mass = 4 },
]

# AOD needs V0, in counts at the lowest gain.
# [[instruments.{name}.calibrations]]
# date = 2026-04-01
# v0 = { 443 = 3700, 490 = 5600, 565 = 6800, 670 = 6200, 765 = 11800, 865 = 12300 }
"""


class PsrStationSettings(PsrSettings, PolarimeterSettings):
    schedule: tuple[ScheduleEntry, ...] = Field(default=(SUN, SCAN), description="What to run when")
    channels: tuple[ChannelSettings, ...] = Field(
        default=FILTERS, description="Filter details, in place of those of the paper's instrument"
    )

    @field_validator("channels")
    @classmethod
    def _keep_the_others(cls, given: tuple[ChannelSettings, ...]) -> tuple[ChannelSettings, ...]:
        """A channel that is given takes the name and the width of the filter that it replaces."""
        usual, named = PhotometerSettings(channels=FILTERS), []
        for channel in given:
            if known := usual.details(channel.nominal_nm or channel.wavelength_nm):
                unstated = {"nominal_nm", "bandwidth_nm"} - channel.model_fields_set
                channel = channel.model_copy(update={key: getattr(known, key) for key in unstated})
            named.append(channel)
        taken_nm = {channel.nominal_nm for channel in named}
        return (*named, *(each for each in FILTERS if each.nominal_nm not in taken_nm))

    @model_validator(mode="after")
    def _schedule_is_known(self) -> Self:
        check_sequences([entry.sequence for entry in self.schedule], self.all_sequences)
        return self


class Psr(Polarimeter[PsrStationSettings]):
    settings_model = PsrStationSettings
    example = _EXAMPLE + POLARISER_EXAMPLE
    templates = (PROFILE,)

    def provides(self) -> Collection[str]:
        return ["rain"] * self.settings.rain_sensor

    async def acquire(self, context: Context) -> None:
        own = self.settings
        async with Link(own.link_settings(), context.clock) as link:
            driver = PsrDriver(
                link, own, context.clock, context.sun, context.shared.platform.deck.attitude
            )
            plan = own.schedule, own.all_sequences
            await Observing(
                context,
                driver,
                *plan,
                rain_sensor=own.rain_sensor,
                follows_deck=True,
                serial=lambda: driver.serial,
            ).run()

    async def probe(self, trace: Trace) -> Sequence[str]:
        async with Link(self.settings.link_settings(), Clock(), trace) as link:
            return await PsrDriver(link, self.settings, Clock(), lambda _: Direction(0, 0)).probe()
