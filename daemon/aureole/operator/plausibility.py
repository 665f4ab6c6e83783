"""Holds a calibration against physics, the instrument's channels and signals, and its history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from aureole.instrument import Instrument
from aureole.jsontext import loads
from aureole.store import schema
from aureole.store.calibrations import CONFIGURATION
from aureole.store.records import Calibration, CalibrationStatus, StoredCalibration
from aureole.times import DAY_S, iso
from aureole_drivers.kinds import SUN

_ODD_CHANGE = 0.1  # filters age by a few per cent a year
_ABSURD_FACTOR = 5.0  # less than the factor of ten that a wrong exponent makes
_READINGS_A_SIDE = 200
_LEAST_TRANSMISSION = 1e-3  # of the strongest of some hundred readings
_MOST_TRANSMISSION = 1.05  # at perihelion the sun is 3.4 % brighter than at 1 AU


@dataclass(frozen=True, slots=True)
class Objection:
    """A `grave` one stops an operator's command, unless that insists."""

    message: str
    grave: bool = False


def objections(
    connection: Connection,
    instrument: Instrument[Any],
    new: Calibration,
    history: Sequence[StoredCalibration],
    now_s: float,
) -> list[Objection]:
    """`history` is all of the instrument's, without `new`."""
    found = []
    if new.time_s > now_s + DAY_S:
        found.append(Objection(f"its time, {iso(new.time_s)}, is in the future"))
    if not by_channel(new):
        return found
    signals = _strongest_signals(connection, instrument.name, new.time_s)
    declared = [e.calibration for e in history if e.calibration.source == CONFIGURATION]
    known = {*signals, *instrument.channels_nm(), *(nm for c in declared for nm in by_channel(c))}
    accepted = [e.calibration for e in history if e.status is CalibrationStatus.ACCEPTED]
    if known:
        known |= {nm for each in accepted for nm in by_channel(each)}
        found += absent_channels(instrument, new, sorted(known))
    found += against_physics(instrument, new)
    found += against_history(instrument, new, accepted)
    if new.quantity == "v0":
        found += _against_signals(instrument, new, signals)
    return found


def objections_to_declared(instrument: Instrument[Any]) -> Iterator[str]:
    """What the configuration alone shows. Each calibration is held against those before it."""
    declared = sorted(instrument.calibrations(), key=lambda each: each.time_s)
    for at, new in enumerate(declared):
        found = [
            *against_physics(instrument, new),
            *against_history(instrument, new, declared[:at]),
        ]
        if channels_nm := instrument.channels_nm():
            found += absent_channels(instrument, new, sorted(channels_nm))
        yield from (f"the calibration of {iso(new.time_s)[:10]}: {each.message}" for each in found)


def by_channel(calibration: Calibration) -> dict[float, float]:
    """Empty unless it has a value for each wavelength."""
    wavelengths, values = (calibration.data.get(name) for name in ("wavelength_nm", "value"))
    if not (isinstance(wavelengths, list) and isinstance(values, list)):
        return {}
    return {nm: value for nm, value in zip(wavelengths, values, strict=False) if value is not None}


def absent_channels(
    instrument: Instrument[Any], new: Calibration, known_nm: Sequence[float]
) -> Iterator[Objection]:
    for nm in by_channel(new):
        if all(abs(nm - known) > instrument.same_channel_nm for known in known_nm):
            listed = ", ".join(f"{known:g}" for known in known_nm)
            message = f"{instrument.name} has no channel at {nm:g} nm, only at {listed}"
            yield Objection(message, grave=True)


def against_physics(instrument: Instrument[Any], new: Calibration) -> Iterator[Objection]:
    if limits := instrument.calibration_limits.get(new.quantity):
        for nm, value in by_channel(new).items():
            if not limits[0] <= value <= limits[1]:
                span = f"from {limits[0]:g} to {limits[1]:g}"
                yield Objection(f"{new.quantity} at {nm:g} nm is {value:g}, not {span}", grave=True)


def against_history(
    instrument: Instrument[Any], new: Calibration, others: Sequence[Calibration]
) -> Iterator[Objection]:
    """A step or another unit explains a change, but not one by a power of ten."""
    if new.quantity not in instrument.scales:
        return
    alike = [each for each in reversed(others) if each.quantity == new.quantity]
    alike.sort(key=lambda each: abs(each.time_s - new.time_s))
    for nm, value in by_channel(new).items():
        pairs = ((each, _at(instrument, by_channel(each), nm)) for each in alike)
        nearest, was = next((pair for pair in pairs if pair[1]), (new, None))
        if not was:
            continue
        ratio, what = value / was, f"{new.quantity} at {nm:g} nm is {value:g}"
        before = f"{was:g} of {iso(nearest.time_s)[:10]}"
        if not 1 / _ABSURD_FACTOR < ratio < _ABSURD_FACTOR:
            yield Objection(f"{what}, {ratio:.5g} times the {before}; is its exponent right?", True)
        elif abs(ratio - 1) > _ODD_CHANGE and not new.step and new.serial in (None, nearest.serial):
            yield Objection(f"{what}, {100 * (ratio - 1):+.0f} % from the {before}")


def _against_signals(
    instrument: Instrument[Any], new: Calibration, signals: dict[float, float]
) -> Iterator[Objection]:
    for nm, v0 in by_channel(new).items():
        if not (signal := _at(instrument, signals, nm)):
            continue
        what = f"v0 at {nm:g} nm is {v0:g}, but the strongest signal near its time is {signal:g}"
        if signal > _MOST_TRANSMISSION * v0:
            yield Objection(f"{what}: the air cannot make the sun brighter")
        elif signal < _LEAST_TRANSMISSION * v0:
            yield Objection(f"{what}; is its exponent right?")


def _at(instrument: Instrument[Any], values: dict[float, float], nm: float) -> float | None:
    nearest = min(values, key=lambda each: abs(each - nm), default=None)
    if nearest is None or abs(nearest - nm) > instrument.same_channel_nm:
        return None
    return values[nearest]


def _strongest_signals(connection: Connection, name: str, time_s: float) -> dict[float, float]:
    """By channel, among the sun readings on either side of a time."""
    columns, strongest = schema.readings.c, dict[float, float]()
    query = select(columns.data).where(columns.instrument == name, columns.kind == SUN)
    for side in (
        query.where(columns.time_s < time_s).order_by(columns.time_s.desc()),
        query.where(columns.time_s >= time_s).order_by(columns.time_s),
    ):
        for data in map(loads, connection.scalars(side.limit(_READINGS_A_SIDE))):
            pairs = zip(data.get("wavelength_nm", ()), data.get("signal", ()), strict=False)
            for nm, signal in pairs:
                strongest[nm] = max(strongest.get(nm, 0.0), signal or 0.0)
    return strongest
