"""A photometer's files, with the settings and calibrations that a command uses for them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from aureole.console.one_shot import OneShot, overridden
from aureole.console.output import warn
from aureole.errors import InputError
from aureole.formats.daylight import misfit_with_the_sun
from aureole.formats.ins_para import read_ins_para
from aureole.formats.raw import RawFile
from aureole.formats.readers import FileReader, read_with
from aureole.instruments.photometer.files import photometer_readers
from aureole.instruments.photometer.settings import PhotometerSettings, SelfCalibrationSettings
from aureole.instruments.photometer.spectral_calibration import calibrations_in
from aureole.processing.processor import Setup
from aureole.spooled import SpooledList
from aureole.store.records import Calibration
from aureole_drivers.kinds import SUN
from aureole_drivers.reading import Reading

if TYPE_CHECKING:
    from aureole.instruments.photometer.instrument import Photometer


@dataclass(frozen=True)
class PhotometerFiles:
    instrument: "Photometer[Any] | None"
    """The configuration's, if it has one."""
    setup: Setup
    photometer: PhotometerSettings
    readings: Sequence[Reading]
    calibrations: list[Calibration]

    def with_options(self, water_cm: float | None, **self_calibration: float | None) -> Self:
        """With the options that were given in place of the photometer's settings."""
        changes: dict[str, Any] = {} if water_cm is None else {"water_cm": water_cm}
        try:
            changes["self_calibration"] = overridden(
                SelfCalibrationSettings, dict(self.photometer.self_calibration), **self_calibration
            )
        except InputError as error:
            raise InputError(re.sub(r"(min|max)_air_mass", r"--\1-air-mass", str(error))) from None
        return replace(self, photometer=self.photometer.model_copy(update=changes))


def read_photometer_files(
    paths: Sequence[Path],
    command: OneShot[Any],
    ins_para: Path | None,
    *,
    site_needed: bool = True,
    **methods: str | None,
) -> PhotometerFiles:
    """Calibrations come from `ins_para`, or else from the configuration's photometer."""
    command = _with_photometer(command)
    photometer = command.instrument
    parameters = photometer.parameters() if photometer and not ins_para else None
    if ins_para:
        parameters = read_ins_para(ins_para)
        calibrations = calibrations_in(parameters, "ins.para")
        photometer = photometer.with_ins_para(ins_para)[0] if photometer else None
    else:
        calibrations = command.calibrations()
    readers = list(photometer.file_readers()) if photometer else []
    own_formats = {each.name for each in readers}
    readers += [each for each in photometer_readers(parameters) if each.name not in own_formats]

    files = command.read(_files_in(paths, readers), partial(read_with, readers))
    for serial in {file.serial for file in files if file.serial and file.serial.strip("PS0")}:
        if parameters and parameters.serial not in ("", serial):
            warn(f"the data is from sensor {serial}, but the calibration is of {parameters.serial}")
    if site_needed and not (command.configuration or "latitude" in command.site.given):
        files = list(_without_lost_fixes(files))
    own = (reading for file in files for reading in file.readings)
    unplaced = any(each.kind == SUN and each.data.get("latitude") is None for each in own)
    first = next(file.readings[0] for file in files if file.readings)
    position = {} if unplaced else {key: first.data.get(key) for key in ("latitude", "longitude")}
    if unplaced and site_needed and not command.configuration:
        position = _headers_position(files, command)
    if not site_needed and position.get("latitude") is None:
        position = {"latitude": 0.0, "longitude": 0.0}
    setup, readings = command.setup(position, **methods), command.readings(files)
    site = setup.site
    if site_needed and (misfit := misfit_with_the_sun(readings, site.latitude, site.longitude)):
        warn(misfit)
    return PhotometerFiles(
        instrument=photometer,
        setup=setup,
        photometer=photometer.photometry if photometer else PhotometerSettings(),
        readings=readings,
        calibrations=calibrations,
    )


def _with_photometer(command: OneShot[Any]) -> "OneShot[Photometer[Any]]":
    if not command.configuration:
        return command
    from aureole.instruments.photometer.instrument import Photometer  # with all its processors

    return command.choose(Photometer, "photometer")


def _without_lost_fixes(files: Iterable[RawFile]) -> Iterator[RawFile]:
    """Where no site can stand in for the position that some rows lack. Its reader reports them."""
    kept = SpooledList[Reading]()
    for file in files:
        if len({"latitude" in each.data for each in file.readings if each.kind == SUN}) < 2:
            yield file
        else:
            start = len(kept)
            kept += (each for each in file.readings if each.kind != SUN or "latitude" in each.data)
            yield replace(file, readings=kept[start:])


def _headers_position(files: Sequence[RawFile], command: OneShot[Any]) -> dict[str, Any]:
    """A position that was typed into the instrument serves only where no other is given."""
    places = Counter((file.latitude_deg, file.longitude_deg) for file in files)
    known = [place for place, _ in places.most_common() if None not in place]
    if not known or {"latitude", "longitude"} & command.site.given.keys():
        return {}
    latitude, longitude = known[0]
    warn(
        f"the site is taken from the files' header ({latitude:.3f} N, {longitude:.3f} E), which "
        "may be wrong and has no altitude: give --latitude, --longitude and --altitude"
    )
    return {"latitude": latitude, "longitude": longitude}


def _files_in(paths: Iterable[Path], readers: Sequence[FileReader]) -> list[Path]:
    """A folder stands for the files in it that are named as some reader's are."""
    found = []
    for path in paths:
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        wanted = [p for p in inside if p.is_file() and any(r.is_named(p.name) for r in readers)]
        if path.is_dir() and not wanted:
            formats = ", nor ".join(each.description for each in readers)
            raise InputError(f"{path}: no file in this folder is named like {formats}")
        found += wanted or [path]
    return found
