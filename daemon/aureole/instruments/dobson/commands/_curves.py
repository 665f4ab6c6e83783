"""The work of `aureole umkehr`: placing archived curves, comparing with a sonde, and exporting."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from aureole.console.one_shot import OneShot
from aureole.console.output import warn, warn_of_problems, with_progress
from aureole.errors import InputError
from aureole.formats.options import TableOptions
from aureole.formats.ozonesonde import read_ozone_sounding
from aureole.instruments.dobson.commands._woudc import write_files
from aureole.instruments.dobson.files.umkehr import read_umkehr
from aureole.instruments.dobson.instrument import Dobson
from aureole.instruments.dobson.products import SondeLayers, UmkehrData
from aureole.instruments.dobson.settings import DobsonSettings, WoudcSettings
from aureole.instruments.dobson.umkehr.processor import UmkehrProcessor
from aureole.instruments.dobson.umkehr.woudc import umkehr_files
from aureole.processing.rows import rounded
from aureole.processing.scratch import compute
from aureole.science.umkehr.layers import smoothed_du, sonde_layers_du
from aureole.science.umkehr.stations import latitude_and_pressure
from aureole.settings.station import Site
from aureole.spooled import SpooledList
from aureole.store.records import Product
from aureole.times import iso, parse_time
from aureole_drivers.reading import Reading

_PLACE = ("latitude", "longitude", "altitude_m")
_LEAST_SHARE = 0.5  # of a layer, for a sounding to speak for it


@dataclass(frozen=True)
class StationProfiles:
    """`site` is None if its longitude is not known, and `names` if the WOUDC's are not."""

    products: Sequence[Product[UmkehrData]]
    site: Site | None
    names: WoudcSettings | None


def retrieve_files(
    command: OneShot[Dobson[Any]], paths: Sequence[Path], stray_light: float | None, day: str | None
) -> list[StationProfiles]:
    settings = command.settings(DobsonSettings, umkehr_stray_light=stray_light)
    date = iso(parse_time(day))[:10] if day else None
    groups: dict[tuple[object, ...], SpooledList[Reading]] = defaultdict(SpooledList)
    names = {}
    for file in command.read(paths, read_umkehr):
        for reading in command.readings([file]):
            if date in (None, reading.data["date"]):
                key = (repr(file.station), *map(reading.data.get, ("station", *_PLACE)))
                groups[key].append(reading)
                names[key] = file.station or settings.woudc
    if not groups:
        raise InputError(f"--day: the files hold no curve of {date}")
    stations = []
    for key, readings in groups.items():
        place = _place(command, readings[0].data)
        setup = command.setup(place if command.configuration else {"longitude": 0} | place)
        processor = UmkehrProcessor(setup, settings.umkehr_stray_light)
        if "pressure_hpa" in place:
            readings = SpooledList(replace(each, data={**each.data, **place}) for each in readings)
        made = with_progress(compute(processor, readings), "Retrieving", len(readings))
        products = SpooledList(made)
        site = setup.site if command.configuration or "longitude" in place else None
        stations.append(StationProfiles(products, site, names[key]))
    return stations


def _place(command: OneShot[Any], data: Mapping[str, Any]) -> dict[str, float]:
    """What the file and the options say. With no configuration, a known station adds the rest."""
    place = {key: data[key] for key in (*_PLACE, "pressure_hpa") if key in data}
    if command.configuration:
        return place
    has_height = bool(place.keys() & {"altitude_m", "pressure_hpa"})
    if known := latitude_and_pressure(data.get("station", -1)):
        return {"latitude": known[0]} | ({} if has_height else {"pressure_hpa": known[1]}) | place
    if "latitude" not in place:
        raise InputError("the site is not known: give --latitude with --altitude, or --config")
    if not has_height:
        warn("the station is taken to be at sea level: give --altitude or --pressure")
    return place


def against_sonde(
    products: Sequence[Product[UmkehrData]], path: Path, tables: TableOptions
) -> tuple[Product[UmkehrData], SondeLayers]:
    """The one day's better profile, with the sounding in its layers."""
    usable = [product for product in products if product.data["averaging_kernels"]]
    if not usable:
        raise InputError("--sonde needs a profile with kernels, from a curve at level 1")
    if len({product.data["date"] for product in usable}) > 1:
        raise InputError("--sonde: the files hold several days, so choose one with --day")
    product = min(usable, key=lambda p: (not p.data["accepted"], p.data["rms_residual_n"]))
    sounding, data = read_ozone_sounding(path, tables), product.data
    warn_of_problems(sounding.problems)
    prior_du, kernels = np.array(data["prior_du"]), np.array(data["averaging_kernels"])
    sonde_du, share = sonde_layers_du(
        sounding.pressure_hpa, sounding.mixing_ratio, data["base_hpa"][0], prior_du
    )
    shown = np.where(share >= _LEAST_SHARE, 1, np.nan)
    return product, {
        "sonde_du": rounded(sonde_du * shown, 3),
        "sonde_smoothed_du": rounded(smoothed_du(sonde_du, prior_du, kernels) * shown, 3),
    }


def by_layer(row: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    fields = ("layer", "layers_du", "smoothed_uncertainty_du", "sonde_du", "sonde_smoothed_du")
    for at in reversed(range(len(row["layer"]))):
        yield {**row, **{field: row[field][at] for field in fields}}


def write_woudc(stations: Sequence[StationProfiles], folder: Path) -> None:
    files: dict[PurePosixPath, str] = {}
    for station in stations:
        if not (station.site and station.names):
            raise InputError(
                "--woudc: the files do not name their station, so it needs a --config whose Dobson "
                "has a woudc table"
            )
        made = umkehr_files(station.products, station.names, station.site, time.time())
        if made.keys() & files.keys():
            raise InputError("--woudc: give one station's files, whose headers agree")
        files |= made
    if not files:
        raise InputError("--woudc: there is no sound curve at level 1, so nothing to write")
    write_files(files, folder)
