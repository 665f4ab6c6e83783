"""Sensors on a data logger, whose software writes their values to a growing table."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from aureole.acquisition.cadence import Cadence, by_day
from aureole.acquisition.context import Context
from aureole.acquisition.tail import TailSettings, follow_table, in_settings_words, matching_files
from aureole.errors import InputError
from aureole.formats.daylight import daylight_at_night
from aureole.formats.headings import wavelength_nm
from aureole.formats.raw import RawFile
from aureole.formats.table import Table, TableOptions, open_table
from aureole.formats.text import Problem
from aureole.formats.time_columns import TIME_PARTS
from aureole.instrument import Instrument, Trace
from aureole.instruments.sensors.cloud import MINUTE_S, CloudProcessor
from aureole.instruments.sensors.irradiance_files import DAYLIGHT_W_M2, irradiance_rows
from aureole.instruments.sensors.products import CLOUD, WEATHER_MEANS
from aureole.instruments.sensors.weather import WeatherProcessor
from aureole.jsontext import dumps
from aureole.processing.processor import Notice, Outcome, Processor, Setup
from aureole.products import ProductType
from aureole.science.arrays import Array
from aureole.science.screening import AFTER_S
from aureole.spooled import SpooledList
from aureole.store.archive import Archive
from aureole.store.records import StoredReading
from aureole.times import iso
from aureole.validation import suggest
from aureole_drivers.kinds import WEATHER, IrradianceFields, WeatherFields
from aureole_drivers.reading import Reading

# The weather's columns, with the bounds of what is possible at the ground.
_WEATHER = {"pressure_hpa": (300, 1100), "temperature_c": (-90, 70), "humidity_percent": (0, 110)}

FILE_EXAMPLE = """\
file = "/mnt/logger/CR1000X_OneMin.dat"  # TOA5 or any other table; it is only ever read
timezone = "UTC"  # of the logger's clock, such as "+09:00"
late_s = 90  # a little more than the time between two collections from the logger
"""


class LoggerSettings(TailSettings):
    late_s: float = Field(
        default=90, ge=0, le=7200, description="How long after its time a row may be written"
    )
    time_shift_s: float = Field(
        default=0, ge=-3600, le=3600, description="Added to times: -30 centres one-minute means"
    )

    @model_validator(mode="after")
    def _names_known_columns(self) -> Self:
        known = ["ghi", *_WEATHER, *TIME_PARTS, *self.further_names()]
        for name in (each for each in self.columns if each not in known):
            hint = 'direct sun needs type = "logger-photometer"' if wavelength_nm(name) else None
            raise ValueError(f"columns: {name!r} is not read; {hint or suggest(name, known)}")
        if not (self.further_names() or self.columns.keys() & {"ghi", *_WEATHER}):
            raise ValueError('columns: name at least one sensor, as in { ghi = "SlrW_Avg" }')
        return self

    def further_names(self) -> Collection[str]:
        return ()

    @property
    def weather(self) -> tuple[str, ...]:
        return tuple(name for name in _WEATHER if name in self.columns)


L = TypeVar("L", bound=LoggerSettings)


@dataclass(frozen=True)
class LoggedCloudProcessor(CloudProcessor):
    """Rows come in bursts, so each burst judges again the minutes that lacked it."""

    def minutes(self, time_s: Array) -> Array:
        earlier_s = np.arange(0, AFTER_S + MINUTE_S, MINUTE_S)
        return np.unique(super().minutes(time_s)[:, None] - earlier_s)

    def process(
        self, readings: Sequence[StoredReading[IrradianceFields]], archive: Archive
    ) -> Outcome:
        outcome, site = super().process(readings, archive), self.setup.site
        lit_s = [each.time_s for each in readings if (each.data["ghi_w_m2"] or 0) > DAYLIGHT_W_M2]
        misfit = daylight_at_night(np.array(lit_s), site.latitude, site.longitude)
        if misfit and "position" not in self.setup.providers:
            return replace(outcome, notices=[*outcome.notices, Notice("daylight_at_night", misfit)])
        return outcome


class DataLogger(Instrument[L]):
    product_types: ClassVar[Sequence[ProductType[Any]]] = (CLOUD, WEATHER_MEANS)
    settings_model: type[L] = LoggerSettings  # type: ignore[assignment]
    example = f"""\
# A pyranometer or weather sensors on a data logger, whose software writes a table.
{FILE_EXAMPLE}\
columns = {{ ghi = "SlrW_Avg" }}  # also pressure_hpa, temperature_c and humidity_percent
"""

    async def acquire(self, context: Context) -> None:
        context.cadence = self._cadence()
        await follow_table(context, self.settings, self._readings)

    def _cadence(self) -> Cadence:
        settings = self.settings
        if not (settings.weather or "ghi" in settings.columns):
            return by_day(settings.late_s)  # a photometer alone may be logged only by day
        unfitted = [name.partition("_")[0] for name in _WEATHER if name not in settings.weather]
        # Fewer than all three of them may well stand still for hours.
        return Cadence(lambda _: settings.late_s, unfitted=unfitted and [*unfitted, "weather"])

    def processors(self, setup: Setup) -> Sequence[Processor]:
        processors = list(super().processors(setup))
        if "ghi" in self.settings.columns:
            processors.append(LoggedCloudProcessor(setup))
        if self.settings.weather:
            processors.append(WeatherProcessor(setup, self.settings.weather))
        return processors

    def provides(self) -> Collection[str]:
        provided = {"ghi": "irradiance", "pressure_hpa": "pressure"}
        return [what for name, what in provided.items() if name in self.settings.columns]

    def late_s(self) -> float:
        return self.settings.late_s - min(self.settings.time_shift_s, 0)

    def check(self) -> Sequence[str]:
        try:
            findings = self._first_rows()[1]
        except InputError as error:
            findings = [str(error)]
        return [*super().check(), *findings[:3]]

    async def probe(self, trace: Trace) -> Sequence[str]:
        readings, findings = self._first_rows()
        first = {each.kind: each for each in reversed(readings)}.values()
        return [*(f"{iso(each.time_s)} {dumps(each.data)}" for each in first), *findings[:3]]

    def read_file(self, path: Path, options: TableOptions) -> RawFile:
        readings, problems = SpooledList[Reading](), SpooledList[Problem]()
        for table in open_table(path, ["time"], self.table_options(options)).blocks():
            table.check_instants(tolerated_s=60)
            readings += self._readings(table)
            problems += table.findings()
        return RawFile(readings, problems)

    def rows(self, table: Table) -> list[Reading]:
        """What a block of the table holds. A subclass may add other kinds of reading."""
        readings = irradiance_rows(table) if "ghi" in self.settings.columns else []
        return readings + _weather_rows(table, self.settings.weather)

    def _readings(self, table: Table) -> list[Reading]:
        readings = sorted(self.rows(table), key=lambda each: each.time_s)
        shift_s = self.settings.time_shift_s
        return [replace(each, time_s=each.time_s + shift_s) for each in readings]

    def _first_rows(self) -> tuple[list[Reading], list[str]]:
        try:
            *_, path = matching_files(self.settings.file)
        except (OSError, ValueError):
            raise InputError(f"file: there is no {self.settings.file}") from None
        try:
            table = next(open_table(path, ["time"], self.settings.table_options()).blocks())
            readings = self._readings(table)
        except InputError as error:
            raise InputError(in_settings_words(str(error))) from None
        return readings, [in_settings_words(str(each)) for each in table.findings()]


def _weather_rows(table: Table, names: Collection[str]) -> list[Reading]:
    columns = {name: table.numbers(name, _WEATHER[name]).tolist() for name in names}
    readings = []
    for at, time_s in enumerate(table.time_s.tolist() if names else ()):
        known = {name: each[at] for name, each in columns.items() if not math.isnan(each[at])}
        data: WeatherFields = {
            "pressure_hpa": known.get("pressure_hpa"),
            "temperature_c": known.get("temperature_c"),
            "humidity_percent": known.get("humidity_percent"),
            "rain_total_mm": None,
            "rain_mm_per_h": None,
        }
        readings.append(WEATHER.reading(time_s, data, f"weather {time_s!r} {known}"))
    return readings
