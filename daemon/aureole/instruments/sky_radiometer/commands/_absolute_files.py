"""Other networks' files of calibrated sky scans, for `aureole invert`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aureole.console.one_shot import OneShot
from aureole.console.output import warn, warn_of_problems, with_progress
from aureole.errors import InputError
from aureole.formats.aeronet import is_aeronet
from aureole.formats.options import TableOptions
from aureole.formats.readers import DataFile, open_data
from aureole.formats.text import decode
from aureole.instruments.sky_radiometer.aeronet_scans import (
    AbsoluteScanFile,
    is_aeronet_sky,
    parse_aeronet_sky,
)
from aureole.instruments.sky_radiometer.scans import Observation, ScanFlag
from aureole.instruments.sky_radiometer.sdata import is_sdata, parse_sdata
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.science.sky.absolute import AOD_WITHIN_S, AodSeries
from aureole.spooled import Picked, SpooledList

_SUFFIXES = (".alm", ".ppl", ".sdat", ".sdata")
_HEAD_BYTES = 20_000
_MAX_BYTES = 64 * 2**20
_SAME_SITE_DEG = 0.1

Parser = Callable[[DataFile], AbsoluteScanFile]


def sorted_by_kind(
    paths: Sequence[Path], options: TableOptions
) -> tuple[dict[Path, Parser], list[Path]]:
    """The files of calibrated scans, and the rest. A folder stands for any of the former."""
    found, others = {}, []
    for path in paths:
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        for each in [p for p in inside if p.suffix.lower() in _SUFFIXES] or [path]:
            if parser := _parser(each, options):
                found[each] = parser
            else:
                others.append(each)
    return found, others


def _parser(path: Path, options: TableOptions) -> Parser | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            head = decode(file.read(_HEAD_BYTES), str(path), options.encoding)
    except (OSError, InputError):
        return None  # The photometers' readers will name the cause.
    if is_aeronet(head) and not is_aeronet_sky(head):
        raise InputError(
            f"{path}: this is from AERONET, but is not a raw almucantar or principal plane of "
            "Version 2 (.alm, .ppl). A file of AOD goes after --aod"
        )
    return parse_sdata if is_sdata(head) else parse_aeronet_sky if is_aeronet_sky(head) else None


def read_absolute_files(
    parsers: dict[Path, Parser],
    aod_paths: Sequence[Path],
    command: OneShot[Any],
    settings: InversionSettings,
) -> Sequence[Observation]:
    """A file that does not state its site takes that of the AOD."""
    from aureole.formats.aod_files import read_aod_file
    from aureole.instruments.sky_radiometer.absolute_scans import absolute_observation

    depths = [read_aod_file(path, command.tables) for path in aod_paths]
    parts = [AodSeries(each.time_s, each.nominal_nm, each.aod, each.gases) for each in depths]
    series = AodSeries.joined(parts) if parts else None
    sites = [each.site for each in depths if each.site]
    problems = SpooledList(problem for each in depths for problem in each.problems)
    observations, places = SpooledList[Observation](chunk=1), {}
    for path in with_progress(parsers, "Reading"):
        file = parsers[path](open_data(path, command.tables, _MAX_BYTES))
        problems += file.problems
        if not depths and all(np.isnan(scan.aod).all() for scan in file.scans):
            raise InputError(
                f"{path}: its scans have no AOD: give an AERONET file or a table as --aod"
            )
        site = file.site or next(iter(sites), None)
        if site and sites and np.abs(np.subtract(sites, site)[:, :2]).max() > _SAME_SITE_DEG:
            raise InputError(f"{path}: the scans and the AOD are not all from one site")
        place = dict(zip(("latitude", "longitude", "altitude_m"), site or (), strict=False))
        # SDATA's writers leave the altitude at zero when they do not know it.
        setup = command.setup(place | {"altitude_m": place.get("altitude_m") or None})
        for scan in file.scans:
            observation = absolute_observation(scan, series, setup, settings)
            places[site, observation.time_s, observation.plane] = len(observations)
            observations.append(observation)
    found = Picked(observations, [*places.values()])
    warn_of_problems(problems)
    if lacking := sum(ScanFlag.NO_AOD in each.flags for each in found):
        warn(f"{lacking} of {len(found)} scans have no AOD within {AOD_WITHIN_S / 60:g} minutes")
    return found
