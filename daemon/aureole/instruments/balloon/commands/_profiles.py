"""The work of `aureole occultation`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aureole.console.one_shot import ANYWHERE, OneShot
from aureole.console.output import number, print_rows, warn, warn_of_problems
from aureole.errors import InputError
from aureole.formats.sounding import read_sounding
from aureole.instruments.balloon.flight_files import POSITION_BOUNDS, read_channels, read_flight
from aureole.instruments.balloon.instrument import Occultation
from aureole.instruments.balloon.occultation import OccultationProcessor, levels_of
from aureole.instruments.balloon.settings import RetrievalSettings
from aureole.messages import product_fields
from aureole.processing.scratch import compute
from aureole.store.records import Product


def retrieve_file(
    path: Path, command: OneShot[Any], channels: Path | None, given: Mapping[str, Any]
) -> list[Product]:
    """`given` has the options, which come before the configuration's occultation payload."""
    command = command.choose(Occultation, "balloon photometer")
    if not (channels or command.instrument):
        raise InputError("give --channels, or a --config that has an occultation payload")
    options, fixed = command.tables, command.site.given
    listed = read_channels(channels, options) if channels else None
    settings = command.settings(RetrievalSettings, channels=listed, **given)
    for key, value in fixed.items():
        low, high = POSITION_BOUNDS[key]
        if not low <= value <= high:
            raise InputError(
                f"--{key.removesuffix('_m')}: {value:g} is not from {low} to {high:.0f}"
            )
    wavelengths_nm = [channel.wavelength_nm for channel in settings.channels]
    frames, problems = read_flight(path, wavelengths_nm, options, fixed)
    sounding = None
    if settings.sounding:
        middle_s = frames[len(frames) // 2].time_s
        sounding, more = read_sounding(settings.sounding, options, middle_s)
        problems += more
    warn_of_problems(problems)
    processor = OccultationProcessor(ANYWHERE, settings, sounding)
    # A flight that spans several batches gives its profile in each.
    products = {product.time_s: product for product in compute(processor, frames)}
    if not products:
        raise InputError(f"{path}: gives no profile: {processor.obstacle(frames)}")
    return list(products.values())


def print_profiles(products: Sequence[Product], *, json: bool) -> None:
    profiles = [product_fields(product) for product in products]
    print_rows((row for each in profiles for row in levels_of(each)), _cells, json=json)
    for each in profiles:
        event = f"{each['event']} at {each['time']}"
        if {"pointing_loss", "slow_dip"} & set(each["flags"]):
            warn(f"{event}: {each['samples_lost']} of {each['samples']} samples were left out")
        if offset_s := each["clock_offset_s"]:
            way = "fast" if offset_s > 0 else "slow"
            warn(
                f"{event}: the times seem {abs(offset_s):.0f} s {way}, which was allowed for; "
                "if you know the clock's offset, give --clock-offset"
            )


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    def amount(value: float | None) -> str:
        return "-" if value is None else f"{value:.3e}"

    def percent(part: float | None, whole: float | None) -> str:
        return number(abs(100 * part / whole) if part and whole else None, 1)

    cells = {"time": row["time"], "km": number(row["altitude_km"], 1)}
    for key, name in (("ozone", "O3"), ("no2", "NO2")):
        if f"{key}_cm3" in row:
            cells[f"{name}/cm3"] = amount(row[f"{key}_cm3"])
            cells[f"{name} +-%"] = percent(row[f"{key}_uncertainty_cm3"], row[f"{key}_cm3"])
            cells[f"{name} dz"] = number(row[f"{key}_resolution_km"], 1)
    aerosol = row["aerosol_per_km"]
    reddest = max(aerosol, key=float)
    cells |= {f"{nm} /km": amount(value) for nm, value in aerosol.items()}
    cells[f"{reddest} +-%"] = percent(row["aerosol_uncertainty_per_km"][reddest], aerosol[reddest])
    cells[f"{reddest} dz"] = number(row["aerosol_resolution_km"], 1)
    return cells | {"flags": " ".join(row["flags"])}
