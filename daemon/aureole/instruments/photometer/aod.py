"""Aerosol optical depth at level 1: every direct-sun reading, unscreened, at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from aureole.instruments.photometer.products import AOD
from aureole.instruments.photometer.retrieval import (
    AodFlag,
    Retrieval,
    filter_provenance,
    has_water_channel,
    retrieve,
)
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectrum_shape import DECIMALS
from aureole.instruments.photometer.sun_series import sun_series
from aureole.processing.processor import Notice, Outcome, Processor, Setup
from aureole.processing.reading_columns import NO_NUMBER, field_values
from aureole.processing.rows import flag_column
from aureole.science.arrays import Mask
from aureole.store.archive import Archive
from aureole.store.field_column import ABSENT, FieldColumn
from aureole.store.product_table import ProductChain, ProductTable
from aureole.store.records import StoredReading
from aureole.times import DAY_S, iso
from aureole_drivers.kinds import SUN, SpectrumFields


def _water_columns(retrieval: Retrieval) -> dict[str, FieldColumn]:
    if not has_water_channel(retrieval.series):
        return {}
    return {
        "water_cm": FieldColumn.rounded(retrieval.water_cm, 4),
        "water_uncertainty_cm": FieldColumn.rounded(retrieval.water_uncertainty_cm, 4),
    }


def _place_columns(readings: Sequence[StoredReading[SpectrumFields]]) -> dict[str, FieldColumn]:
    latitudes = field_values(readings, "latitude", NO_NUMBER) or ()
    if not any(placed := [each is not NO_NUMBER for each in latitudes]):
        return {}
    longitudes = field_values(readings, "longitude", NO_NUMBER) or [NO_NUMBER] * len(readings)
    return {
        name: FieldColumn.of([v if has else ABSENT for v, has in zip(values, placed, strict=True)])
        for name, values in (("latitude", latitudes), ("longitude", longitudes))
    }


def aod_flags(retrieval: Retrieval, more: Mapping[str, Mask] | None = None) -> FieldColumn:
    flags = {**retrieval.flags, **retrieval.shape.flags, **(more or {})}
    return flag_column(len(retrieval.series.readings), flags)


def aod_provenances(retrieval: Retrieval, setup: Setup, **more: object) -> list[dict[str, Any]]:
    air, filters = retrieval.air, filter_provenance(retrieval.series)

    @cache
    def made_with(calibrations: tuple[int, ...], pressure: str, ozone: str) -> dict[str, Any]:
        return setup.provenance(
            calibrations=calibrations,
            pressure=pressure,
            ozone=ozone,
            no2_du=air.no2_du,
            air_mass=setup.methods.air_mass,
            rayleigh=setup.methods.rayleigh,
            **filters,
            **more,
        )

    return list(map(made_with, retrieval.v0.ids, air.pressure_hpa.source, air.ozone_du.source))


def aod_table(retrieval: Retrieval, setup: Setup) -> ProductTable:
    """Level 1, with the fields of `AodData`."""
    series, air, readings = retrieval.series, retrieval.air, retrieval.series.readings
    shape = retrieval.shape.fields
    fields = {
        "wavelength_nm": FieldColumn.of([retrieval.exact_nm]).rows(np.zeros(len(readings), int)),
        "aod": FieldColumn.rounded(retrieval.aod, 5),
        "aod_uncertainty": FieldColumn.rounded(retrieval.uncertainty, 4),
        "angstrom": FieldColumn.rounded(retrieval.angstrom, 4),
        **_water_columns(retrieval),
        "air_mass": FieldColumn.rounded(retrieval.air_mass, 5),
        "solar_zenith_deg": FieldColumn.rounded(series.sun.apparent_zenith_deg, 4),
        "pressure_hpa": FieldColumn.rounded(air.pressure_hpa.value, 2),
        "ozone_du": FieldColumn.rounded(air.ozone_du.value, 1),
        "flags": aod_flags(retrieval),
        "reading": FieldColumn.of_numbers(np.array([reading.id for reading in readings])),
        **_place_columns(readings),
        **{name: FieldColumn.rounded(each, DECIMALS) for name, each in shape.items()},
    }
    return ProductTable(
        name=AOD.name,
        level=AodProcessor.level,
        times_s=series.time_s.tolist(),
        keys=[reading.key for reading in readings],
        provenances=aod_provenances(retrieval, setup),
        fields=fields,
    )


def _repeats(reading: StoredReading[SpectrumFields], instrument: str, archive: Archive) -> bool:
    """Whether its signals are exactly those of the reading before it."""
    for back_s in (120.0, DAY_S / 24, DAY_S):
        if earlier := archive.readings(instrument, SUN, reading.time_s - back_s, reading.time_s):
            return bool(earlier[-1].data["signal"] == reading.data["signal"])
    return False


def _notices(retrieval: Retrieval, instrument: str, archive: Archive) -> Iterator[Notice]:
    """Each tells of the first reading that shows its fault."""
    series, flags = retrieval.series, retrieval.flags
    faults: dict[str, tuple[Mask | bool, str]] = {
        AodFlag.UNKNOWN_UNIT: (
            flags[AodFlag.UNKNOWN_UNIT],
            "is from {unit}, which has no V0 of its own. After a swap, run `aureole log swap` and "
            "give the new unit's V0; otherwise mend the serial number of the calibration",
        ),
        AodFlag.IMPOSSIBLE_AOD: (
            flags[AodFlag.IMPOSSIBLE_AOD],
            "gives an AOD far below zero: check V0, the pressure, the clock and the site",
        ),
        AodFlag.ODD_PRESSURE: (
            flags[AodFlag.ODD_PRESSURE],
            "has a pressure that does not fit the altitude: is it reduced to sea level?",
        ),
    }
    for code, (shown, message) in faults.items():
        if np.any(shown):
            reading = series.readings[int(np.argmax(shown))]
            if code is AodFlag.IMPOSSIBLE_AOD and _repeats(reading, instrument, archive):
                continue  # the alert for a frozen source names the true cause
            unit = f"unit {serial}" if (serial := reading.data.get("serial")) else "a unit"
            yield Notice(
                str(code), f"the reading of {iso(reading.time_s)} {message.format(unit=unit)}"
            )


@dataclass(frozen=True)
class AodProcessor(Processor):
    photometer: PhotometerSettings

    name: ClassVar[str] = "aod"
    kinds = (SUN,)
    product = AOD.name
    urgent: ClassVar[bool] = True
    batch: ClassVar[int] = 2500  # larger batches are a little quicker, but hold the store longer
    message = AOD.message

    def process(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> Outcome:
        tables = []
        notices: list[Notice] = []
        for series in sun_series(readings, self.setup.site, self.photometer):
            retrieval = retrieve(series, self.setup, archive)
            tables.append(aod_table(retrieval, self.setup))
            notices += _notices(retrieval, self.setup.instrument, archive)
        return Outcome(ProductChain(tables), notices=notices)
