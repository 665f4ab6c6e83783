"""The work of the polarimetry commands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aureole.console.one_shot import ANYWHERE, OneShot
from aureole.console.output import warn, warn_of_problems, with_progress
from aureole.errors import InputError
from aureole.formats.cimel.readers import cimel_readers
from aureole.formats.raw import RawFile
from aureole.formats.readers import open_data
from aureole.formats.table import TableOptions
from aureole.instruments.polarimeter.degree_files import read_degrees
from aureole.instruments.polarimeter.files import read_polarised
from aureole.instruments.polarimeter.fine_mode import fine_mode_fields, is_modelled
from aureole.instruments.polarimeter.instrument import Polarimeter
from aureole.instruments.polarimeter.polarisation import (
    PolarisationProcessor,
    detector_gains,
)
from aureole.instruments.polarimeter.polariser_calibration import declared_polarisers
from aureole.instruments.polarimeter.settings import PolarimeterSettings, PolariserSettings
from aureole.processing.scratch import compute
from aureole.science.arrays import Array
from aureole.science.gases import rayleigh_optical_depth
from aureole.science.polarimetry import Polariser
from aureole.spooled import SpooledList
from aureole.store.archive import Archive
from aureole.store.database import open_read_only
from aureole.store.records import Product
from aureole.times import iso
from aureole_drivers.psr.kinds import POLARISED, PolarisedFields

Rows = list[tuple[PolarisedFields, Array | float]]

_MOST_STORED_ROWS = 50_000


def _with_polarimeter(command: OneShot[Any]) -> OneShot[Polarimeter[Any]]:
    return command.choose(Polarimeter, "polarimeter", lambda each: each.is_polarised)


def _read_signals(path: Path, options: TableOptions) -> RawFile:
    """A Cimel's file, with the direct sun that gives its gains, or else a table."""
    file = open_data(path, options)
    reader = next((each for each in cimel_readers() if each.knows(file)), None)
    return reader.read(file) if reader else read_polarised(path, options)


def polarisation_of(
    paths: Sequence[Path],
    command: OneShot[Any],
    efficiency: float | None,
    offset_deg: float | None,
    signal_uncertainty: float | None,
) -> Sequence[Product]:
    """An efficiency or offset that is given holds for every wavelength and time."""
    command = _with_polarimeter(command)
    readings = command.readings(command.read(paths, _read_signals))
    if not any(reading.kind == POLARISED for reading in readings):
        raise InputError("the files hold no polarised scans")
    settings = command.settings(PolarimeterSettings, signal_uncertainty=signal_uncertainty)
    entries = list(settings.polariser_calibrations)
    channels_nm = {nm for reading in readings for nm in reading.data.get("wavelength_nm", ())}
    for key, value in (("efficiency", efficiency), ("offset_deg", offset_deg)):
        if value is not None:
            if math.isnan(value):
                raise InputError(f"--{key.removesuffix('_deg')} needs a number")
            entries = [each.model_copy(update={key: {}}) for each in entries]
            given = PolariserSettings.model_validate({"date": "1970-01-01", key: {500: value}})
            entries.append(given.model_copy(update={key: dict.fromkeys(channels_nm, value)}))
    located = bool(command.configuration or command.site.given)
    setup = command.setup() if located else ANYWHERE
    processor = PolarisationProcessor(setup, settings, settings.signal_uncertainty, located)
    calibrations = command.calibrations(declared_polarisers(entries))
    return SpooledList(compute(processor, readings, calibrations))


def stored_rows(command: OneShot[Any], start_s: float, end_s: float) -> tuple[str, Rows, float]:
    """A polarimeter's name, its readings with their gains, and the time of the last."""
    polarimeter = _with_polarimeter(command).instrument
    if not (command.configuration and polarimeter):
        raise InputError("the configuration has no polarimeter")
    with open_read_only(command.configuration.settings.store.path) as database:
        archive, name = Archive(database), polarimeter.name
        readings = archive.readings(name, POLARISED, start_s, end_s, limit=_MOST_STORED_ROWS + 1)
        if not readings:
            raise InputError(f"{name} has no polarised readings in that period")
        if len(readings) > _MOST_STORED_ROWS:
            raise InputError(f"that is over {_MOST_STORED_ROWS} readings: give a shorter period")
        rows: Rows = [(each.data, detector_gains(each, name, archive)) for each in readings]
    return name, rows, readings[-1].time_s


def polariser_table(found: Mapping[float, tuple[Polariser, int]], name: str, time_s: float) -> str:
    """As TOML for the configuration. Each uncertainty is that of the worst wavelength."""
    lines = [f"[[instruments.{name}.polariser_calibrations]]", f"date = {iso(time_s)[:10]}"]
    for key, uncertainty, decimals in (
        ("efficiency", "efficiency_uncertainty", 4),
        ("offset_deg", "offset_uncertainty_deg", 2),
    ):
        values = {nm: getattr(each, key) for nm, (each, _) in found.items()}
        values = {nm: value for nm, value in values.items() if not math.isnan(value)}
        if key == "efficiency":
            for nm, value in values.items():
                if value > 1 + 3 * found[nm][0].efficiency_uncertainty:
                    warn(f"{nm:g} nm has an efficiency of {value:.3f}: check the source's degree")
            values = {nm: min(value, 1.0) for nm, value in values.items()}
        if values:
            cells = ", ".join(f'"{nm:g}" = {value:.{decimals}f}' for nm, value in values.items())
            worst = max(getattr(found[nm][0], uncertainty) for nm in values)
            lines += [f"{key} = {{ {cells} }}", f"{uncertainty} = {worst:.2g}"]
    return "\n".join(lines)


def fine_modes(
    paths: Sequence[Path],
    options: TableOptions,
    pressure_hpa: float,
    albedo: float,
    uncertainties: tuple[float, float],
) -> Iterator[dict[str, Any]]:
    """`uncertainties` are those of a degree and of an AOD."""
    from aureole.science.polarimetry_fine_mode import PolarisedScan

    if not math.isfinite(pressure_hpa + albedo + sum(uncertainties)):
        raise InputError("--pressure, --albedo and the uncertainties need numbers")
    tables = {path: read_degrees(path, options) for path in paths}
    warn_of_problems(problem for table in tables.values() for problem in table.problems)
    scans = ((k or p.name, v) for p, table in tables.items() for k, v in table.scans)
    if not (total_scans := sum(len(table.scans) for table in tables.values())):
        raise InputError(f"{', '.join(map(str, paths))}: no row is usable")
    for label, columns in with_progress(scans, "Retrieving", total_scans):
        kept = np.array([is_modelled(nm) for nm in columns["wavelength_nm"]])
        nm, channel = np.unique(columns["wavelength_nm"][kept], return_inverse=True)
        names = "solar_zenith_deg", "view_zenith_deg", "relative_azimuth_deg"
        angles = np.column_stack([columns[name][kept] for name in names])
        views, view = np.unique(angles, axis=0, return_inverse=True)
        total, count = np.zeros((2, nm.size, len(views)))
        np.add.at(total, (channel, view), columns["degree"][kept])
        np.add.at(count, (channel, view), 1)
        count[count == 0] = np.nan
        means = {
            k: np.bincount(channel, v[kept]) / np.bincount(channel) for k, v in columns.items()
        }
        scan = PolarisedScan(
            wavelength_nm=nm,
            aod=means["aod"],
            aod_uncertainty=np.full(nm.size, uncertainties[1]),
            rayleigh=rayleigh_optical_depth(nm, pressure_hpa),
            solar_zenith_deg=views[:, 0],
            view_zenith_deg=views[:, 1],
            relative_azimuth_deg=views[:, 2],
            degree=total / count,
            degree_uncertainty=uncertainties[0] / np.sqrt(count),
            albedo=means.get("albedo", albedo),
        )
        yield {"scan": label, **fine_mode_fields(scan)}
