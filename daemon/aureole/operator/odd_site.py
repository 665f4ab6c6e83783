"""Holds a site's pressure and ozone against what is usual."""

from collections.abc import Iterator

from aureole.processing.conditions import unlike_altitude
from aureole.science.gases import standard_pressure_hpa
from aureole.settings.station import Site

_USUAL_OZONE_DU = (90.0, 600.0)


def objections_to_site(site: Site) -> Iterator[str]:
    if site.pressure_hpa is not None and unlike_altitude(site.pressure_hpa, site.altitude_m):
        usual_hpa = standard_pressure_hpa(site.altitude_m)
        yield (
            f"a pressure of {site.pressure_hpa:g} hPa does not fit an altitude of "
            f"{site.altitude_m:g} m, which has about {usual_hpa:.0f}; is it reduced to sea level?"
        )
    if site.ozone_du is not None and not _USUAL_OZONE_DU[0] <= site.ozone_du <= _USUAL_OZONE_DU[1]:
        yield f"{site.ozone_du:g} DU of ozone is rarely seen anywhere; the global mean is near 300"
