"""An occultation photometer's tables: its channels, and a flight's signals."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aureole.errors import InputError
from aureole.formats.table import Table, TableOptions, read_table
from aureole.formats.text import Problem
from aureole.instruments.balloon.settings import OccultationChannelSettings
from aureole.validation import validate
from aureole_drivers.reading import Reading
from aureole_drivers.telemetry.frame import FrameVerdict, checked_position
from aureole_drivers.telemetry.kinds import FRAME, FrameFields

POSITION_BOUNDS = {"latitude": (-90, 90), "longitude": (-180, 360), "altitude_m": (-500, 2e6)}


def read_channels(path: Path, options: TableOptions) -> list[OccultationChannelSettings]:
    """An empty cell takes its default. Any fault is an error: it would spoil every profile."""
    table = read_table(
        path, ["wavelength_nm"], options.for_columns(OccultationChannelSettings.model_fields)
    )
    columns = {
        k: table.numbers(k).tolist()
        for k in OccultationChannelSettings.model_fields
        if table.has(k)
    }
    if table.problems:
        raise InputError(str(table.problems[0]))
    channels: dict[float, OccultationChannelSettings] = {}
    for at, line in enumerate(table.lines):
        given = {key: values[at] for key, values in columns.items() if not math.isnan(values[at])}
        try:
            channel = validate(OccultationChannelSettings, given)
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}") from None
        if channels.setdefault(channel.wavelength_nm, channel) != channel:
            raise InputError(f"{path}:{line}: a second row is for {channel.wavelength_nm:g} nm")
    return [channels[nm] for nm in sorted(channels)]


def read_flight(
    path: Path,
    wavelengths_nm: Sequence[float],
    options: TableOptions,
    position: Mapping[str, float] | None = None,
) -> tuple[list[Reading], list[Problem]]:
    """Rows as the frames that would have carried them. `position` takes the place of columns."""
    position = position or {}
    table = read_table(path, ["time"], options)
    headings = table.wavelength_columns()
    if missing := [f"{nm:g}" for nm in wavelengths_nm if nm not in headings]:
        hint = f"name it, as in --column {missing[0]}=HEADING"
        raise table.reader.error(f"no column for the channel at {', '.join(missing)} nm; {hint}")
    table.check_instants(tolerated_s=1)
    signals = zip(*(_cells(table, headings[nm]) for nm in wavelengths_nm), strict=True)
    names = [name for name in POSITION_BOUNDS if name not in position]
    columns = {
        name: _cells(table, name) for name in names + ["pointing_deg"] * table.has("pointing_deg")
    }

    readings = []
    for at, (time_s, signal) in enumerate(zip(table.time_s.tolist(), signals, strict=True)):
        fields: dict[str, Any] = {name: values[at] for name, values in columns.items()}
        fields |= {**position, "signal": list(signal)}
        if (fields["longitude"] or 0) > 180:
            fields["longitude"] -= 360
        data: FrameFields = {
            "verdict": FrameVerdict.OK,
            "fields": checked_position(fields),
            "flags": [],
        }
        origin = hashlib.blake2b(repr((round(time_s * 1000), signal)).encode(), digest_size=12)
        readings.append(FRAME.reading(time_s, data, origin.hexdigest()))
    return readings, table.findings()


def _cells(table: Table, name: str) -> list[float | None]:
    values = table.numbers(name, POSITION_BOUNDS.get(name)).tolist()
    return [None if math.isnan(value) else value for value in values]
