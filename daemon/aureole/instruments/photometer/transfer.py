"""V0 for each day and channel from a reference photometer's simultaneous readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from aureole.formats.aeronet import AeronetFile
from aureole.instruments.photometer.ancillary import air_at
from aureole.instruments.photometer.comparison import aod_at_wavelength
from aureole.instruments.photometer.pooling import digits, v0_fields
from aureole.instruments.photometer.products import AOD, TRANSFER, TransferData
from aureole.instruments.photometer.proposals import V0Processor
from aureole.instruments.photometer.retrieval import (
    atmosphere_of,
    filter_provenance,
    off_the_sun,
    retrieve,
)
from aureole.instruments.photometer.settings import ChannelSettings, PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import V0
from aureole.instruments.photometer.stretches import best_stretch, breaks_of
from aureole.instruments.photometer.sun_series import SunSeries, sun_series
from aureole.processing.solar_day import SolarDay, whole_days
from aureole.science.direct_sun import Atmosphere
from aureole.science.transfer import (
    Sightings,
    Transfer,
    TransferFlag,
    at_times,
    nearest_in_time,
    transfer,
    transfer_from_aod,
)
from aureole.store.archive import Archive
from aureole.store.records import Product, StoredCalibration, StoredReading
from aureole.times import iso
from aureole_drivers.kinds import SUN, SpectrumFields


@dataclass(frozen=True)
class Reference:
    """What is known of the reference, apart from its readings."""

    photometer: PhotometerSettings
    calibrations: Sequence[StoredCalibration]


@dataclass(frozen=True)
class TransferProcessor(V0Processor):
    """`reference` is the name of the other photometer. Unless `known`, the store describes it.

    AERONET's files stand for both a reference's readings and its calibration.
    """

    reference: str
    known: Reference | Sequence[AeronetFile] | None = None

    name = "transfer"
    kinds = (SUN,)
    product = TRANSFER.name
    message = TRANSFER.message
    batch: ClassVar[int] = 4000

    def by_noon(
        self, readings: Sequence[StoredReading[SpectrumFields]], archive: Archive
    ) -> dict[float, list[Product]]:
        known, by_noon = self.known or self._described(archive), {}
        for day, whole in whole_days(readings, self.setup, archive):
            if own := self._series(whole, self.photometer):
                breaks_s = breaks_of(self.setup.instrument, whole, archive)
                own = own.rows(best_stretch(own.time_s, np.mean(own.signal > 0, axis=1), breaks_s))
                by_noon[day.noon_s] = self._day(day, own, known, archive)
        return by_noon

    def _described(self, archive: Archive) -> Reference | None:
        """A processor is given one instrument's settings. The other's are in its latest AOD."""
        if (latest := archive.latest_product(self.reference, AOD.name, 1.0)) is None:
            return None
        provenance = latest.product.provenance
        channels = tuple(
            ChannelSettings(**{key: value for key, value in each.items() if key != "digest"})
            for each in provenance["channels"]
        )
        settings = PhotometerSettings(
            channels=channels, water_cm=provenance.get("assumed_water_cm")
        )
        return Reference(settings, archive.calibrations(self.reference, V0))

    def _series(
        self, readings: Sequence[StoredReading[SpectrumFields]], settings: PhotometerSettings
    ) -> SunSeries | None:
        aimed = [r for r, off in zip(readings, off_the_sun(readings), strict=True) if not off]
        groups = sun_series(aimed, self.setup.site, settings)
        return max(groups, key=lambda series: series.time_s.size, default=None)

    def _day(
        self,
        day: SolarDay,
        own: SunSeries,
        known: Reference | Sequence[AeronetFile] | None,
        archive: Archive,
    ) -> list[Product]:
        results = [Transfer((TransferFlag.NO_REFERENCE,))] * len(own.channels)
        used: set[int] = set()
        own_air = air_at(own, self.setup, archive).atmosphere
        if isinstance(known, Reference):
            others = archive.readings(self.reference, SUN, day.start_s, day.end_s)
            if theirs := self._series(others, known.photometer):
                seen = retrieve(theirs, self.setup, archive, known.calibrations)
                air = atmosphere_of(theirs, seen.air)
                water_cm = np.where(np.isnan(seen.water_cm), air.water_cm, seen.water_cm)
                nearest = nearest_in_time(own.time_s, theirs.time_s)[0]
                results = transfer(
                    _sightings(own, replace(own_air, water_cm=water_cm[nearest])),
                    _sightings(theirs, replace(air, water_cm=water_cm)),
                    seen.v0.value,
                    seen.v0.uncertainty,
                )
                used = used.union(*seen.v0.ids)
        elif known:
            results = _from_aeronet(day, own, own_air, known) or results
        provenance = self.setup.provenance(
            reference=self.reference, calibrations=sorted(used), **filter_provenance(own)
        )
        measured_s = float(np.median(own.time_s))
        fields = (
            (nm, _fields(day, measured_s, nm, each))
            for nm, each in zip(own.wavelength_nm, results, strict=True)
        )
        return [
            Product(self.product, self.level, day.noon_s, data, provenance, f"{nm:g}")
            for nm, data in fields
        ]


def _from_aeronet(
    day: SolarDay, own: SunSeries, air: Atmosphere, files: Sequence[AeronetFile]
) -> list[Transfer]:
    """The gases that AERONET took out of its AOD are put back in the same amounts."""
    rows = {
        float(file.time_s[row]): (file, row)
        for file in files
        for row in np.flatnonzero((file.time_s >= day.start_s) & (file.time_s < day.end_s))
    }
    if not rows:
        return []
    times_s, gases, spectra = np.array(sorted(rows)), [], []
    for file, row in (rows[time_s] for time_s in times_s):
        gases.append((file.ozone_du[row], file.no2_du[row], file.water_cm[row]))
        nm = np.where(
            np.isfinite(file.wavelength_nm[row]), file.wavelength_nm[row], file.nominal_nm
        )
        spectra.append(
            [aod_at_wavelength(c.wavelength_nm, nm, file.aod[row]) for c in own.channels]
        )
    ozone_du, no2_du, water_cm = (at_times(own.time_s, times_s, g) for g in np.transpose(gases))
    air = replace(
        air,
        ozone_du=np.where(np.isnan(ozone_du), air.ozone_du, ozone_du),
        no2_du=np.where(np.isnan(no2_du), air.no2_du, no2_du),
        water_cm=water_cm,
    )
    depths, nearest_nm = np.transpose(spectra)
    aod = np.column_stack([at_times(own.time_s, times_s, each) for each in depths])
    twins_nm = [
        np.median(nm[known]) if known.any() else np.nan
        for nm, known in zip(nearest_nm, np.isfinite(depths), strict=True)
    ]
    return transfer_from_aod(_sightings(own, air), aod, np.array(twins_nm))


def _sightings(series: SunSeries, air: Atmosphere) -> Sightings:
    return Sightings(
        series.time_s, series.signal, series.channels, series.sun, air, series.altitude_m
    )


def _fields(day: SolarDay, measured_s: float, nm: float, result: Transfer) -> TransferData:
    return {
        "date": day.date,
        "wavelength_nm": nm,
        **v0_fields(result.v0, result.uncertainty, result.shared_uncertainty),
        "accepted": not result.flags,
        "reference_nm": digits(result.reference_nm),
        "scatter": digits(result.scatter, 3),
        "trend": digits(result.trend, 3),
        "pairs": result.pairs,
        "flags": list(map(str, result.flags)),
        "measured": iso(round(measured_s)),
    }
