"""The sky scans in some files, for the commands that fit them."""

import sys
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from aureole.console.one_shot import OneShot
from aureole.console.output import with_progress
from aureole.errors import InputError
from aureole.formats.readers import UnknownFileError
from aureole.instruments.photometer.commands._files import PhotometerFiles, read_photometer_files
from aureole.instruments.photometer.spectral_calibration import SOLID_VIEW_ANGLE, V0
from aureole.instruments.photometer.stretches import breaks_of
from aureole.instruments.sky_radiometer.commands._absolute_files import (
    read_absolute_files,
    sorted_by_kind,
)
from aureole.instruments.sky_radiometer.scans import Observation, ScanReader
from aureole.instruments.sky_radiometer.settings import InversionSettings, SkyRadiometerSettings
from aureole.processing.parallel import ordered_map
from aureole.processing.solar_day import SolarDay, day_of
from aureole.science.sky.kernels import sphere_kernels, spheroid_kernels
from aureole.spooled import Picked, SpooledList, in_batches
from aureole.store.scratch import every_reading, scratch_archive
from aureole.validation import validate
from aureole_drivers.kinds import SCAN_END

if TYPE_CHECKING:
    from aureole.instrument import Instrument

T = TypeVar("T")
R = TypeVar("R")

_BATCH = 200


@dataclass(frozen=True)
class ScanFiles:
    data: PhotometerFiles
    observations: Sequence[Observation]
    days: list[SolarDay]
    """Of each observation."""
    breaks_s: list[float]


def fitted(
    fit: Callable[[T], R], items: Sequence[T], jobs: int, scheduler: str | None
) -> Iterator[R]:
    if scheduler is None:
        sphere_kernels(_show_building)  # once, and not by every worker
        spheroid_kernels()
    with closing(ordered_map(fit, items, jobs=jobs, scheduler=scheduler)) as results:
        yield from with_progress(results, "Inverting", len(items))


def scans_to_invert(
    paths: list[Path],
    command: OneShot[Any],
    ins_para: Path | None,
    aod: Sequence[Path] = (),
    albedo: str | None = None,
    channels: str | None = None,
) -> Sequence[Observation]:
    """From a sky radiometer's files and other networks', in order of time."""
    absolute, own = sorted_by_kind(paths, command.tables)
    found: Sequence[Observation] = ()
    if own:
        try:
            scans = read_scan_files(own, command, ins_para, albedo, channels)
        except UnknownFileError as error:
            raise InputError(f"{error}, nor AERONET's raw scans, nor GRASP's SDATA") from None
        if not any(each.quantity == V0 and each.data["value"] for each in scans.data.calibrations):
            raise InputError("the inversion needs V0: `aureole improved-langley` can find it")
        found = scans.observations
    if absolute:
        settings = _settings(_sky_radiometer(command), albedo, channels)
        theirs = read_absolute_files(absolute, aod, command, settings)
        found = SpooledList(chain(found, theirs), chunk=1) if found else theirs
    elif aod:
        raise InputError("--aod is for AERONET's scans: these files give their own AOD")
    times_s = [observation.time_s for observation in found]
    return Picked(found, sorted(range(len(found)), key=times_s.__getitem__))


def read_scan_files(
    paths: list[Path],
    command: OneShot[Any],
    ins_para: Path | None,
    albedo: str | None = None,
    channels: str | None = None,
) -> ScanFiles:
    data = read_photometer_files(paths, command, ins_para)
    settings = _settings(data.instrument, albedo, channels)
    no_scans = InputError(f"{', '.join(map(str, paths))}: no almucantar or principal-plane scans")
    if not any(reading.kind == SCAN_END for reading in data.readings):
        raise no_scans
    if not any(
        each.quantity == SOLID_VIEW_ANGLE and each.data["value"] for each in data.calibrations
    ):
        raise InputError(
            "sky radiance needs the solid view angles: give --ins-para, or a --config that has them"
        )
    name = data.setup.instrument
    with scratch_archive(name, data.readings, data.calibrations, log=data.setup.log) as archive:
        all_ends = SpooledList(every_reading(archive, name, SCAN_END))
        last = {end.data["scan"]: at for at, end in enumerate(all_ends)}
        ends = Picked(all_ends, [*last.values()])
        breaks_s = breaks_of(name, (), archive)
        reader = ScanReader(data.setup, data.photometer, settings, archive)
        found = SpooledList[Observation](chunk=1)
        # A scan with two ends may come in two batches, and the later one counts.
        places, starts_s = {}, []
        for batch in in_batches(ends, _BATCH):
            for observation in reader.observations(batch):
                places[observation.name] = len(found)
                found.append(observation)
                starts_s.append(observation.time_s)
    if not found:
        raise no_scans
    # A scan's end is the first after its start.
    ends_s = [end.time_s for end in ends]
    own_ends = (ends[bisect_left(ends_s, starts_s[at], hi=len(ends) - 1)] for at in places.values())
    days = [day_of(end, data.setup.site) for end in own_ends]
    return ScanFiles(data, Picked(found, [*places.values()]), days, breaks_s)


def _sky_radiometer(command: OneShot[Any]) -> "Instrument[Any] | None":
    if not command.configuration:
        return None
    from aureole.instruments.sky_radiometer.instrument import SkyRadiometer

    return command.choose(SkyRadiometer, "sky radiometer").instrument


def _settings(
    instrument: "Instrument[Any] | None", albedo: str | None, channels: str | None
) -> InversionSettings:
    own = instrument and instrument.settings
    values = dict(own.inversion) if isinstance(own, SkyRadiometerSettings) else {}
    try:
        if albedo is not None:
            pairs = (part.split("=") for part in albedo.split(","))
            table = "=" in albedo
            values["albedo"] = {float(nm): float(a) for nm, a in pairs} if table else float(albedo)
        settings = validate(InversionSettings, values)
    except (ValueError, InputError):
        raise InputError(
            "--albedo: give a value from 0 to 1, or one for each wavelength: 440=0.04,870=0.3"
        ) from None
    if channels is None:
        return settings
    try:
        chosen = [float(nm) for nm in channels.split(",")]
        return validate(InversionSettings, values | {"wavelength_nm": chosen})
    except (ValueError, InputError):
        raise InputError("--channels: give two or more wavelengths in nm: 400,500,870") from None


def _show_building(done: float) -> None:
    if sys.stderr.isatty():
        end = "\n" if done == 1 else ""
        print(f"\rBuilding the Mie kernels, once: {done:.0%}", end=end, file=sys.stderr, flush=True)
    elif done in (0, 1):
        print(f"Building the Mie kernels, once: {done:.0%}", file=sys.stderr)
