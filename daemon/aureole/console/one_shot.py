"""The one path of file commands: choose the instrument, read, and gather its calibrations.

What follows is `processing.scratch.compute`, and then `output.print_products`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, cast

from pydantic import BaseModel

from aureole.console.options import SiteOptions
from aureole.console.output import warn, warn_of_problems, with_progress
from aureole.errors import InputError
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.text import Problem
from aureole.operator.odd_site import objections_to_site
from aureole.processing.processor import Setup
from aureole.settings.station import ProcessingSettings, Site
from aureole.spooled import SpooledList
from aureole.store.archive import Archive
from aureole.store.calibrations import CONFIGURATION, of_former_unit, same_calibration
from aureole.store.database import open_read_only
from aureole.store.log import LogEntry, LogKind
from aureole.store.records import Calibration, CalibrationStatus
from aureole.store.validity import ANY_UNIT
from aureole.validation import validate
from aureole_drivers.reading import Reading

if TYPE_CHECKING:
    from aureole.configuration import Configuration
    from aureole.instrument import Instrument

_FILE = "file"
_KEY = re.compile(r"(?m)^(\w+?)(?:_(?:deg|km|m|hpa|du|c|factor))?(?:\[\d+\])?(?=[:.\[])")

ANYWHERE = Setup(_FILE, Site(latitude=0, longitude=0))
"""For products that need no site, or whose readings each have a position."""


class _ReadFile(Protocol):
    @property
    def readings(self) -> Sequence[Reading]: ...

    @property
    def problems(self) -> Sequence[Problem]: ...


Chosen = TypeVar("Chosen", bound="Instrument[Any]")
Other = TypeVar("Other", bound="Instrument[Any]")
File = TypeVar("File", bound=_ReadFile)
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class OneShot(Generic[Chosen]):
    """The station that a command pretends to be. Options come before a file's own statements,
    and those before the configuration."""

    site: SiteOptions
    tables: TableOptions = DEFAULT_OPTIONS
    configuration: "Configuration | None" = None
    instrument: Chosen | None = None

    def choose(
        self, kind: Callable[..., Other], noun: str, suits: Callable[[Other], bool] = lambda _: True
    ) -> "OneShot[Other]":
        """With the configuration's instrument of this class, if it has one."""
        if self.configuration is None:
            return OneShot(self.site, self.tables)
        chosen = self.configuration.choose(
            self.site.instrument,
            noun,
            lambda each: isinstance(each, cast(type, kind)) and suits(cast(Other, each)),
        )
        tables = chosen.table_options(self.tables) if chosen else self.tables
        return OneShot(self.site, tables, self.configuration, cast(Other | None, chosen))

    def read(
        self, paths: Sequence[Path], reader: Callable[[Path, TableOptions], File]
    ) -> list[File]:
        """Warns of the lines that were left out. At least one file has a reading."""
        files: list[File] = []
        readings, problems = SpooledList[Reading](), SpooledList[Problem]()
        for path in with_progress(paths, "Reading"):
            file: Any = reader(path, self.tables)
            problems += file.problems
            if len(paths) > 1:  # Many short files would fill the memory as one long one does.
                start = len(readings)
                readings += file.readings
                file = replace(file, readings=readings[start:], problems=[])
            files.append(file)
        warn_of_problems(problems)
        if not any(file.readings for file in files):
            raise InputError(f"{', '.join(map(str, paths[:3]))}: no readings could be read")
        return files

    def readings(self, files: Sequence[_ReadFile], *fields: str) -> Sequence[Reading]:
        """With the site's options in place of their own values: all, or those of `fields`."""
        given = {k: v for k, v in self.site.given.items() if k in fields or not fields}
        if len(files) == 1 and not given:
            return files[0].readings
        readings = (reading for file in files for reading in file.readings)
        return SpooledList(
            Reading(r.kind, r.time_s, {**r.data, **given}, r.origin) for r in readings
        )

    def setup(self, from_file: Mapping[str, Any] | None = None, **methods: str | None) -> Setup:
        site: dict[str, Any] = {}
        processing: dict[str, Any] = {}
        if self.configuration:
            site = self.configuration.settings.station.model_dump(exclude={"name"})
            processing = self.configuration.settings.processing.model_dump()
        site |= _stated(from_file or {}) | self.site.given
        if not {"latitude", "longitude"} <= site.keys():
            raise InputError("the site is not known: give --latitude and --longitude, or --config")
        placed = "latitude" in _stated(from_file or {}) | self.site.given
        checked = overridden(Site, site)
        for objection in objections_to_site(checked):
            warn(objection)
        return Setup(
            instrument=_FILE,
            site=checked,
            methods=overridden(ProcessingSettings, processing, **methods),
            log=tuple(self._log(with_moves=not placed)),
        )

    def _log(self, *, with_moves: bool) -> Iterator[LogEntry]:
        """The instrument's swaps and cleanings, and the station's moves."""
        if store := self._store():
            with open_read_only(store) as database:
                entries = Archive(database).log(LogKind.SWAP, LogKind.CLEANING, LogKind.MOVE)
            for entry in entries:
                if entry.kind is LogKind.MOVE and with_moves:
                    yield replace(entry, data={"left": entry.data["left"] | self.site.given})
                elif self.instrument and entry.instrument == self.instrument.name:
                    yield replace(entry, instrument=_FILE)

    def _store(self) -> Path | None:
        path = self.configuration.settings.store.path if self.configuration else None
        return path if path and path.exists() else None

    def settings(self, model: type[Model], **given: object) -> Model:
        """That part of the instrument's settings, with the options that were given."""
        own = dict(self.instrument.settings) if self.instrument else {}
        return overridden(model, {k: v for k, v in own.items() if k in model.model_fields}, **given)

    def calibrations(self, declared: Iterable[Calibration] | None = None) -> list[Calibration]:
        """Those that the station would use, with its operators' decisions and additions.

        Where options have changed what is `declared` of a quantity, that alone counts.
        """
        own = list(self.instrument.calibrations()) if self.instrument else []
        declared = own if declared is None else list(declared)
        given = {each.quantity for each in declared if each not in own}
        found = [replace(c, serial=ANY_UNIT) if c not in own else c for c in declared]
        if not (self.instrument and (store := self._store())):
            return found
        with open_read_only(store) as database:
            history = Archive(database).calibrations(self.instrument.name)
        accepted = []
        for entry in sorted(history, key=lambda entry: entry.id):
            stored = entry.calibration
            if stored.quantity in given or entry.status is CalibrationStatus.WITHDRAWN:
                continue
            serial = entry.serial
            if stored.source == CONFIGURATION:
                if twin := next((c for c in found if same_calibration(stored, c)), None):
                    found.remove(twin)
                    serial = twin.serial or serial
                elif not of_former_unit(entry, own):
                    continue
            if entry.status is CalibrationStatus.ACCEPTED:
                accepted.append(replace(stored, serial=serial))
        return accepted + found


def one_shot(site: SiteOptions, tables: TableOptions = DEFAULT_OPTIONS) -> OneShot[Any]:
    if not site.config:
        return OneShot(site, tables)
    from aureole.configuration import load_configuration  # It brings in much of the daemon.

    return OneShot(site, tables, load_configuration(site.config))


def overridden(model: type[Model], values: Mapping[str, Any], **given: object) -> Model:
    """`values` with the options that were given. A fault names the option, and not the key."""
    try:
        return validate(model, {**values, **_stated(given)})
    except InputError as error:
        faults = _KEY.sub(lambda key: f"--{key[1].replace('_', '-')}", str(error))
        raise InputError(faults) from None


def _stated(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
