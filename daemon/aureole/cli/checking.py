"""What is allowed in a configuration, but is probably not what its writer meant."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from aureole.acquisition.follower import FolderSettings, followed_readers
from aureole.configuration import Configuration
from aureole.mqtt.connection import check_secrets
from aureole.notify.channels import read_channels
from aureole.operator.odd_site import objections_to_site
from aureole.operator.plausibility import objections_to_declared
from aureole_drivers.links import bus_conflict


def warnings_about(configuration: Configuration) -> Iterator[str]:
    """Raises InputError if a file that the configuration names cannot be used."""
    check_secrets(configuration.settings.mqtt)
    read_channels(configuration.settings.notify)
    for name, instrument in configuration.instruments.items():
        warnings = [*instrument.check(), *objections_to_declared(instrument)]
        yield from (f"instruments.{name}: {warning}" for warning in warnings)
        if isinstance(settings := instrument.settings, FolderSettings):
            followed_readers(settings, instrument.file_readers())
            if not settings.folder.is_dir():
                yield f"instruments.{name}: {settings.folder} is not a folder yet"
    yield from objections_to_site(configuration.settings.station)
    yield from _ports(configuration)
    yield from _missing_sensors(configuration)


def _ports(configuration: Configuration) -> Iterator[str]:
    users = defaultdict(list)
    for name, instrument in configuration.instruments.items():
        if port := getattr(instrument.settings, "port", None):
            users[port].append(name)
    for port, names in users.items():
        if "://" not in port and not Path(port).exists():
            yield f"{', '.join(names)}: the port {port} does not exist now"
        elif all(configuration.instruments[name].shares_port for name in names):
            for pair in combinations(names, 2):
                first, second = (configuration.instruments[name].settings for name in pair)
                if conflict := bus_conflict(first, second):
                    yield f"{', '.join(pair)}: cannot share {port}: {conflict}"
        elif len(names) > 1:
            yield f"{', '.join(names)}: all use {port}, which only one can open"


def _missing_sensors(configuration: Configuration) -> Iterator[str]:
    instruments, site = configuration.instruments.values(), configuration.settings.station
    if any(
        hasattr(each.settings, "schedule") for each in instruments
    ) and not configuration.providers("rain"):
        yield "nothing senses rain, so no instrument will park in it"
    lacking = {q for each in instruments for q in each.needs if not configuration.providers(q)}
    if "irradiance" in lacking:
        yield "there is no pyranometer, so level 1.5 is flagged no_irradiance"
    if "pressure" in lacking and site.pressure_hpa is None:
        yield "nothing gives the pressure, so that of the standard atmosphere is assumed"
    if "ozone" in lacking and site.ozone_du is None:
        yield "nothing gives the ozone, so the global mean is assumed; set station.ozone_du"
