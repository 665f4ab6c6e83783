"""Where the Dobson commands get their ozone, from files or a store, and where results are kept."""

import math
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aureole.console.one_shot import OneShot
from aureole.console.output import warn
from aureole.errors import InputError
from aureole.instruments.dobson.calibration import Quantity, declared_calibrations
from aureole.instruments.dobson.files import is_dobson_name, read_dobson
from aureole.instruments.dobson.files.constants import read_rn_table
from aureole.instruments.dobson.instrument import Dobson
from aureole.instruments.dobson.ozone import OzoneProcessor
from aureole.instruments.dobson.products import OZONE
from aureole.instruments.dobson.sets import OzoneFlag
from aureole.instruments.dobson.settings import DobsonSettings, LampCorrectionSettings
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.spooled import SpooledList
from aureole.store.archive import Archive
from aureole.store.calibrations import add_calibration
from aureole.store.database import open_database, open_read_only
from aureole.store.records import Calibration, CalibrationStatus, Decision, Product
from aureole.times import day_start_s, iso, parse_time
from aureole_drivers.reading import Reading

_ALWAYS_S = -1e10


@dataclass(frozen=True)
class OzoneOptions:
    """What the command line says in place of the configuration."""

    layer_height_km: float | None = None
    rn_table: Path | None = None
    lamp_correction: str | None = None
    coefficients: str | None = None
    ozone_temperature_c: float | None = None


@dataclass(frozen=True)
class DobsonFiles:
    setup: Setup
    settings: DobsonSettings
    readings: Sequence[Reading]
    calibrations: list[Calibration]

    def ozone(self) -> Sequence[Product]:
        processor = OzoneProcessor(self.setup)
        products = SpooledList(compute(processor, self.readings, self.calibrations))
        if not products:
            raise InputError("the files hold no sets that give ozone; for lamp tests, see --lamps")
        missing = (OzoneFlag.NO_RN_TABLE in product.data["flags"] for product in products)
        if any(missing) and all(math.isnan(product.data["n"]) for product in products):
            raise InputError("there is R but no N: give --rn-table, or a --config that has one")
        return products


@dataclass(frozen=True)
class DobsonSource:
    """One Dobson as a command sees it: the site, and its part of the configuration if any."""

    command: OneShot[Dobson[Any]]
    given: OzoneOptions

    @classmethod
    def of(cls, command: OneShot[Any], given: OzoneOptions) -> "DobsonSource":
        return cls(command.choose(Dobson, "Dobson"), given)

    def read(self, paths: Sequence[Path], *, placed: bool = True) -> DobsonFiles:
        """A folder stands for the Dobson files in it. Unless `placed`, any site will do."""
        files = self.command.read(_files(paths), read_dobson)
        stated = next((file for file in files if file.site), files[0])
        if any(file.site and file.site != stated.site for file in files):
            warn("the files' headers differ about the site; the first is used for all")
        setup = self.command.setup(stated.site if placed else {"latitude": 0, "longitude": 0})
        height_km = self.given.layer_height_km
        settings = self.command.settings(
            DobsonSettings,
            layer_height_km=(stated.layer_height_km or None) if height_km is None else height_km,
            coefficients=self.given.coefficients,
            ozone_temperature_c=self.given.ozone_temperature_c,
        )
        readings = self.command.readings(files, "pressure_hpa")
        return DobsonFiles(setup, settings, readings, self._calibrations(settings))

    def ozone(self, paths: Sequence[Path], start: str | None, end: str | None) -> list[Product]:
        """From the files, or with none from the store."""
        start_s = parse_time(start) if start else -math.inf
        end_s = parse_time(end) if end else math.inf
        if paths:
            return [each for each in self.read(paths).ozone() if start_s <= each.time_s < end_s]
        store, name = self._station("without files, a command")
        if self.given != OzoneOptions():
            raise InputError("stored ozone is used as it is: leave out --layer-height, --rn-table")
        with open_read_only(store) as database:
            stored = Archive(database).products(name, OZONE.name, 1.0, start_s, end_s)
        if not stored:
            raise InputError(f"{store}: holds no ozone of {name} in that period")
        return [each.product for each in stored]

    def keep(
        self,
        quantity: Quantity,
        data: Mapping[str, Any],
        first_s: float,
        valid_from: str | None,
        source: str,
    ) -> None:
        """Stores a calibration, by default from the start of the day of its first reading."""
        store, name = self._station("--store")
        if self.given.rn_table:
            raise InputError("--store: declare the R-N table in the configuration, not --rn-table")
        time_s = parse_time(valid_from) if valid_from else self._day_start_s(first_s)
        decision = Decision(CalibrationStatus.ACCEPTED, time.time(), source)
        with open_database(store, create=True) as database, database.write() as connection:
            calibration = Calibration(quantity, time_s, data, source)
            number = add_calibration(connection, name, calibration, decision)
        told = f"Stored as calibration {number} of {name}" if number else "It is already stored"
        print(
            f"{told}, in force from {iso(time_s)}. `aureole reprocess` applies it to past data.",
            file=sys.stderr,
        )

    def _day_start_s(self, first_s: float) -> float:
        """Not before the R-N table in force, with whose start an earlier calibration would end."""
        calibrations = self.command.calibrations()
        tables_s = (each.time_s for each in calibrations if each.quantity == Quantity.RN_TABLE)
        start_s = day_start_s(first_s, self.command.setup().site.longitude)
        return max([start_s, *(time_s for time_s in tables_s if time_s <= first_s)])

    def _station(self, needer: str) -> tuple[Path, str]:
        configuration, dobson = self.command.configuration, self.command.instrument
        if not (configuration and dobson):
            raise InputError(f"{needer} needs a --config that has a Dobson")
        return configuration.settings.store.path, dobson.name

    def _calibrations(self, settings: DobsonSettings) -> list[Calibration]:
        calibrations = self.command.calibrations(declared_calibrations(settings))
        given: dict[str, Mapping[str, Any]] = {}
        if self.given.rn_table:
            table = read_rn_table(self.given.rn_table, replace(self.command.tables, encoding=None))
            # What amended the configuration's table does not hold for another.
            given = {Quantity.RN_TABLE: table, Quantity.LAMP_CORRECTION: {}}
            given[Quantity.INTERCOMPARISON] = {}
        if self.given.lamp_correction:
            if not (given or settings.rn_tables):
                raise InputError("--lamp-correction amends an R-N table: give --rn-table too")
            given[Quantity.LAMP_CORRECTION] = _lamp_correction(self.given.lamp_correction)
        kept = [each for each in calibrations if each.quantity not in given]
        tables_s = [each.time_s for each in kept if each.quantity == Quantity.RN_TABLE]
        return kept + [
            Calibration(quantity, time_s, data, "command")
            for quantity, data in given.items()
            for time_s in tables_s or [_ALWAYS_S]
            if data
        ]


def _files(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        inside = path.is_dir() and sorted(p for p in path.iterdir() if is_dobson_name(p.name))
        files += inside or [path]
    return files


def _lamp_correction(text: str) -> dict[str, float]:
    try:
        values = dict(zip("ACD", text.split(","), strict=True))
        entry = LampCorrectionSettings.model_validate({"date": "2000-01-01", **values})
    except ValueError:
        raise InputError("--lamp-correction: give N for A, C and D, as in -0.9,-0.7,0") from None
    return entry.model_dump(exclude={"when"})
