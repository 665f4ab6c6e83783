"""A Dobson spectrophotometer: automated on a port, or run by software whose folder is followed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Annotated, ClassVar, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from aureole.acquisition.context import Context
from aureole.acquisition.follower import FolderSettings, follow
from aureole.acquisition.observing import Observing
from aureole.acquisition.schedule import check_sequences
from aureole.errors import InputError
from aureole.formats.raw import RawFile
from aureole.formats.readers import DataFile, FileReader
from aureole.formats.table import TableOptions
from aureole.instrument import Instrument, Trace
from aureole.instruments.dobson.calibration import Quantity, declared_calibrations
from aureole.instruments.dobson.files import is_dobson_name, parse_dobson, read_dobson
from aureole.instruments.dobson.files.constants import read_q_table
from aureole.instruments.dobson.lamp_tests import LampTestProcessor
from aureole.instruments.dobson.mu_schedule import MuEntry, by_air_mass, for_the_umkehr
from aureole.instruments.dobson.ozone import OzoneProcessor
from aureole.instruments.dobson.ozone_daily import DailyOzoneProcessor
from aureole.instruments.dobson.ozone_export import woudc_files
from aureole.instruments.dobson.products import DAILY_OZONE, LAMP_RESULT, OZONE, UMKEHR
from aureole.instruments.dobson.sets import layer_height_km
from aureole.instruments.dobson.settings import DobsonSettings
from aureole.instruments.dobson.umkehr.processor import UmkehrProcessor
from aureole.processing.processor import Processor, Setup
from aureole.science.ozone.total import Coefficients
from aureole.settings.station import Site
from aureole.store.records import Calibration, Product
from aureole.times import DAY_S
from aureole_drivers.clock import Clock
from aureole_drivers.dobson.codec import PROFILE
from aureole_drivers.dobson.driver import DobsonDriver
from aureole_drivers.dobson.kinds import DIAL_SET
from aureole_drivers.dobson.settings import AutomationSettings, QTable
from aureole_drivers.links import Link
from aureole_drivers.settings import SettingsPath
from aureole_drivers.sky import Direction

D = TypeVar("D", bound=DobsonSettings)

_SCHEDULE = (
    MuEntry(sequence="direct_sun", interval_s=600, max_mu=4.5),
    MuEntry(sequence="zenith", interval_s=1800, max_mu=4.5),
    MuEntry(sequence="standard_lamp", interval_s=7 * DAY_S),
    MuEntry(sequence="mercury_lamp", interval_s=7 * DAY_S),
)

_AUTOMATION_EXAMPLE = """\
# The wire protocol is Aureole's own and has not met a real Dobson: edit the profile to match your
# controller and try it with `aureole probe`, or use the type "dobson-folder".
port = "/dev/serial/by-id/CHANGE-ME"
profile = "{name}-profile.toml"
# CHANGE THESE to the instrument's own Q1 at 15 C, or name its file: q_table = "O3DQTab.074"
q_table = { A = 48.0, C = 75.0, D = 107.0, mercury = 83.0, deg_per_k = 0.13 }
schedule = [
    { sequence = "direct_sun", interval_s = 600, max_mu = 4.5 },
    { sequence = "zenith", interval_s = 1800, max_mu = 4.5 },
    { sequence = "umkehr", interval_s = 120 },  # from 58 degrees down to the horizon
    { sequence = "standard_lamp", interval_s = 604800, noon_window_s = 3600 },
    { sequence = "mercury_lamp", interval_s = 604800, noon_window_s = 3600 },
]
"""
_FOLDER_EXAMPLE = """\
# Where the Dobson's software writes, or where tables set,time,pair,r are kept. It is only read.
folder = "/mnt/dobson/data"
# timezone = "UTC"  # of times that state none
"""
_OZONE_EXAMPLE = """\
# layer_height_km = 22  # by default, 26 less a tenth of the latitude
# coefficients = "bass-paur"  # or "sg16", with ozone_temperature_c
# Each calibration holds from its date until the next. An R-N table has the columns r,A,C,D.
# rn_tables = [{ date = 2026-04-01, file = "rn-2026.csv" }]
# lamp_corrections = [{ date = 2026-05-01, A = 0.1, C = 0.0, D = -0.1 }]
# standard_lamps = [{ date = 2026-04-01, name = "standard", A = 13.0, C = 17.0, D = 19.5 }]
"""


def _parse(file: DataFile) -> RawFile:
    parsed = parse_dobson(file)
    return RawFile(parsed.readings, parsed.problems)


_READER = FileReader(
    name="dobson",
    description="a Dobson's file",
    is_named=is_dobson_name,
    knows=lambda _: True,  # it tells its own layouts apart
    parse=_parse,
    max_bytes=None,
)


class Dobson(Instrument[D]):
    """What all Dobsons share, however their readings arrive."""

    product_types = (OZONE, DAILY_OZONE, LAMP_RESULT, UMKEHR)
    archive_formats: ClassVar[Mapping[str, str]] = {
        "woudc": "aureole.instruments.dobson.archives:WOUDC",
        "woudc-umkehr": "aureole.instruments.dobson.archives:WOUDC_UMKEHR",
    }

    def processors(self, setup: Setup) -> Sequence[Processor]:
        lamps = LampTestProcessor(setup, self.settings.tolerances)
        umkehr = UmkehrProcessor(setup, self.settings.umkehr_stray_light)
        return [OzoneProcessor(setup), DailyOzoneProcessor(setup), lamps, umkehr]

    def provides(self) -> Collection[str]:
        return ["ozone"]

    def calibrations(self) -> Sequence[Calibration]:
        return declared_calibrations(self.settings)

    def check(self) -> Sequence[str]:
        warnings, settings = [], self.settings
        if all(each.quantity != Quantity.RN_TABLE for each in self.calibrations()):
            warnings.append("no R-N table is declared: readings that come without N give no ozone")
        if settings.coefficients is Coefficients.SG16 and not settings.ozone_temperature_c:
            warnings.append("sg16 has no ozone_temperature_c, so one is assumed all year")
        return warnings

    def file_readers(self) -> Sequence[FileReader]:
        return [_READER]

    def read_file(self, path: Path, options: TableOptions) -> RawFile:
        file = read_dobson(path, self.table_options(options))
        return RawFile(file.readings, file.problems)

    def woudc_files(
        self, products: Iterable[Product], site: Site, now_s: float
    ) -> dict[PurePosixPath, str]:
        """Validated TotalOzone and TotalOzoneObs files of its `ozone` products, by their paths."""
        if self.settings.woudc is None:
            raise InputError(
                f"instruments.{self.name}.woudc: is required for an export, "
                "with agency, platform_id, platform_name, country and number"
            )
        return woudc_files(products, self.settings.woudc, site, now_s)


def _from_file(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str):
        return value
    return read_q_table(TypeAdapter(SettingsPath).validate_python(value, context=info.context))


class DobsonStationSettings(AutomationSettings, DobsonSettings):
    q_table: Annotated[QTable, BeforeValidator(_from_file)] = Field(description="Or its file")
    schedule: tuple[MuEntry, ...] = Field(default=_SCHEDULE, description="What to run when")

    @model_validator(mode="after")
    def _known_sequences(self) -> Self:
        check_sequences([entry.sequence for entry in self.schedule], self.all_sequences)
        return self


class AutomatedDobson(Dobson[DobsonStationSettings]):
    settings_model = DobsonStationSettings
    example = _AUTOMATION_EXAMPLE + _OZONE_EXAMPLE
    templates = (PROFILE,)

    async def acquire(self, context: Context) -> None:
        settings, site = self.settings, context.shared.site
        heights_km = site.altitude_m / 1000, layer_height_km(settings, site)
        umkehrs = {name for name, each in settings.all_sequences.items() if each.kind == "umkehr"}
        entries = [
            (for_the_umkehr if entry.sequence in umkehrs else by_air_mass)(entry, *heights_km)
            for entry in settings.schedule
        ]
        async with Link(settings.read_profile().link_settings(settings), context.clock) as link:
            attitude = context.shared.platform.deck.attitude
            driver = DobsonDriver(
                link,
                settings,
                context.clock,
                lambda at_s: attitude(at_s).on_deck(context.sun(at_s)),
            )
            await Observing(
                context,
                driver,
                entries,
                settings.all_sequences,
                rain_sensor=settings.rain_sensor,
                follows_deck=True,
                sums_up=[DIAL_SET],
            ).run()

    def provides(self) -> Collection[str]:
        return ["ozone", "rain"] if self.settings.rain_sensor else ["ozone"]

    async def probe(self, trace: Trace) -> Sequence[str]:
        settings, clock = self.settings, Clock()
        async with Link(settings.read_profile().link_settings(settings), clock, trace) as link:
            return await DobsonDriver(link, settings, clock, lambda _: Direction(0, 0)).probe()


class DobsonFolderSettings(FolderSettings, DobsonSettings):
    pass


class DobsonFolder(Dobson[DobsonFolderSettings]):
    settings_model = DobsonFolderSettings
    example = _FOLDER_EXAMPLE + _OZONE_EXAMPLE

    async def acquire(self, context: Context) -> None:
        await follow(context, self.settings, self.file_readers())
