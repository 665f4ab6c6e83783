"""What a radiometer does outside its sequences."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Generic, TypeVar

from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError, LinkError, WrongDeviceError
from aureole_drivers.links import Link
from aureole_drivers.pointing import Attitudes, on_land
from aureole_drivers.profile import ProfileClient
from aureole_drivers.radiometer.photometer import PhotometerHead, Sample
from aureole_drivers.radiometer.settings import RadiometerSettings
from aureole_drivers.radiometer.tracker import Tracker
from aureole_drivers.sky import Ephemeris

S = TypeVar("S", bound=RadiometerSettings)


def middle_s(samples: list[Sample]) -> float:
    return (samples[0].time_s + samples[-1].time_s) / 2


def scan_id(start_s: float) -> str:
    # To the millisecond, so that a clock that is set back does not repeat one.
    return f"{datetime.fromtimestamp(start_s, UTC):%Y%m%dT%H%M%S.%f}"[:-3]


class RadiometerDriver(Generic[S]):
    """Use it from one task at a time. Keep it across reconnections: it learns the mount."""

    def __init__(
        self,
        link: Link,
        settings: S,
        clock: Clock,
        sun: Ephemeris,
        step: Callable[[int], float],
        attitude: Attitudes = on_land,
    ) -> None:
        self._settings, self._clock, self._sun = settings, clock, sun
        self._client = ProfileClient(link, settings.read_profile())
        self._tracker = Tracker(self._client, settings, clock, sun, attitude)
        self._photometer = PhotometerHead(self._client, settings, clock, step)
        self.serial: str | None = None
        """As the instrument gave it when it was last identified."""

    async def identify(self) -> str:
        """The model and serial number. Raises WrongDeviceError unless they are as configured."""
        settings = self._settings
        reply = await self._client.ask("identify")
        model, serial_number = reply.get("model", settings.model), reply.get("serial_number", "")
        found = f"{model} {serial_number}".strip()
        if model != settings.model or settings.serial_number not in (None, serial_number):
            wanted = f"{settings.model} {settings.serial_number or ''}".strip()
            raise WrongDeviceError(
                f"{settings.port} has {found!r}, not {wanted!r}: check port, model, serial_number"
            )
        self.serial = serial_number or None
        return found

    async def probe(self) -> list[str]:
        """A line of outcome for each command that moves nothing."""
        return await self._client.probe()

    async def park(self) -> None:
        """Returns once the head looks down and the wheel is dark."""
        self._tracker.forget_position()
        # The head goes first, so that a stuck wheel cannot leave it looking into the rain.
        try:
            await self._tracker.move(self._settings.park_position)
        except DeviceError:
            with suppress(DeviceError):
                await self._photometer.close_wheel()
            raise
        await self._photometer.close_wheel()

    async def is_raining(self) -> bool | None:
        """None if the sensor is silent or faulty. False if the settings say that there is none."""
        if not self._settings.rain_sensor:
            return False
        try:
            reply = await self._client.ask("rain")
        except LinkError:
            raise
        except DeviceError:
            return None
        return {"wet": True, "dry": False}.get(reply["rain"])
