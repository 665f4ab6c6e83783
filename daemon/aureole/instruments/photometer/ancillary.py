"""Pressure and ozone at the time of each reading, from the best source that has them."""

from dataclasses import dataclass

from aureole.instruments.photometer.sun_series import SunSeries
from aureole.processing.conditions import Candidate, Sourced, best_source, numbers, pressure_at
from aureole.processing.processor import Setup
from aureole.science.direct_sun import Atmosphere
from aureole.store.archive import Archive

_PLAUSIBLE_DU = (50.0, 700.0)
GLOBAL_MEAN_OZONE_DU = 300.0


@dataclass(frozen=True)
class SourcedAir:
    pressure_hpa: Sourced
    ozone_du: Sourced
    no2_du: float

    @property
    def atmosphere(self) -> Atmosphere:
        return Atmosphere(
            pressure_hpa=self.pressure_hpa.value,
            ozone_du=self.ozone_du.value,
            no2_du=self.no2_du,
            pressure_uncertainty_hpa=self.pressure_hpa.uncertainty,
            ozone_uncertainty_du=self.ozone_du.uncertainty,
        )


def air_at(series: SunSeries, setup: Setup, archive: Archive) -> SourcedAir:
    site, time_s = setup.site, series.time_s
    pressure = pressure_at(series.readings, time_s, series.altitude_m, setup, archive)
    ozone = [Candidate("reading", numbers(series.readings, "ozone_du"), 10.0, True)]
    if dobson := setup.providers.get("ozone"):
        from aureole.instruments.dobson.ozone_source import last_ozone  # Few stations have one.

        ozone.append(last_ozone(time_s, dobson, setup, archive))
    if site.ozone_du is not None:
        ozone.append(Candidate("setting", site.ozone_du, 30.0, False))
    ozone.append(Candidate("global_mean", GLOBAL_MEAN_OZONE_DU, 50.0, False))
    return SourcedAir(pressure, best_source(ozone, time_s.size, _PLAUSIBLE_DU), site.no2_du)
