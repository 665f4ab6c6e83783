"""A Prede POM-01 or POM-02 sky radiometer, driven over its port."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

import aureole_drivers.pom
from aureole.acquisition.context import Context
from aureole.acquisition.observing import Observing
from aureole.acquisition.schedule import ScheduleEntry, check_sequences
from aureole.instrument import Trace
from aureole.instruments.sky_radiometer.instrument import SKY_EXAMPLE, SkyRadiometer
from aureole.instruments.sky_radiometer.settings import SkyRadiometerSettings
from aureole.times import DAY_S
from aureole_drivers.clock import Clock
from aureole_drivers.links import Link
from aureole_drivers.pom.driver import PomDriver
from aureole_drivers.pom.settings import PomSettings
from aureole_drivers.sky import Direction

_SCHEDULE = (
    ScheduleEntry(sequence="sun", interval_s=60),
    ScheduleEntry(sequence="almucantar", interval_s=600, max_air_mass=5),
    ScheduleEntry(sequence="disk", interval_s=7 * DAY_S, noon_window_s=1800),
)

_EXAMPLE = """\
# The wire protocol is Aureole's own and has not met a real POM: edit the profile to match the
# vendor's command sheet and try it with `aureole probe`, or use the type "prede-folder".
model = "POM-02"
port = "/dev/serial/by-id/CHANGE-ME"  # or "tcp://192.0.2.10:4001"
profile = "{name}-profile.toml"
schedule = [
    { sequence = "sun", interval_s = 60 },
    { sequence = "almucantar_both", interval_s = 600, max_air_mass = 5 },
    { sequence = "disk", interval_s = 604800, noon_window_s = 1800 },
]
"""


class PomStationSettings(PomSettings, SkyRadiometerSettings):
    schedule: tuple[ScheduleEntry, ...] = Field(default=_SCHEDULE, description="What to run when")

    @model_validator(mode="after")
    def _known_sequences(self) -> Self:
        check_sequences([entry.sequence for entry in self.schedule], self.all_sequences)
        return self


class Pom(SkyRadiometer[PomStationSettings]):
    settings_model = PomStationSettings
    example = _EXAMPLE + SKY_EXAMPLE
    templates = (Path(aureole_drivers.pom.__file__).with_name("profile.toml"),)

    async def acquire(self, context: Context) -> None:
        settings = self.settings
        async with Link(settings.link_settings(), context.clock) as link:
            driver = PomDriver(
                link, settings, context.clock, context.sun, context.shared.platform.deck.attitude
            )
            await Observing(
                context,
                driver,
                settings.schedule,
                settings.all_sequences,
                rain_sensor=settings.rain_sensor,
                follows_deck=True,
                serial=lambda: driver.serial,
            ).run()

    def provides(self) -> Collection[str]:
        return ["rain"] if self.settings.rain_sensor else []

    async def probe(self, trace: Trace) -> Sequence[str]:
        clock = Clock()
        async with Link(self.settings.link_settings(), clock, trace) as link:
            return await PomDriver(link, self.settings, clock, lambda _: Direction(0, 0)).probe()
