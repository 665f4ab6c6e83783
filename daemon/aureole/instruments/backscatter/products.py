"""What each spin of a satellite gives: radiances, and the ozone below it."""

from typing import Annotated, NotRequired

from pydantic import Field

from aureole.console.output import number
from aureole.products import (
    ALTITUDE_KM,
    ALTITUDE_M,
    LATITUDE,
    LONGITUDE,
    ONE_SIGMA,
    OZONE_DU,
    SOLAR_ZENITH_DEG,
    ByAltitude,
    Plot,
    ProductData,
    ProductType,
)

_ByChannel = dict[str, float | None]


class BackscatterData(ProductData):
    """Radiances are in photons/cm2/s/sr/nm. Objects are keyed by wavelength in nm."""

    latitude: Annotated[float | None, LATITUDE]
    longitude: Annotated[float | None, LONGITUDE]
    solar_zenith_deg: Annotated[
        float | None, SOLAR_ZENITH_DEG, Field(description="Below the satellite")
    ]
    total_ozone_du: Annotated[float | None, OZONE_DU]
    total_ozone_uncertainty_du: Annotated[float | None, ONE_SIGMA]
    reflectivity: Annotated[float | None, Field(description="Of the ground or cloud, near 330 nm")]
    altitude_m: Annotated[float | None, ALTITUDE_M, Field(description="Of the satellite")]
    relative_azimuth_deg: Annotated[
        float | None, Field(description="The heading, from the sun's azimuth")
    ]
    radiance: Annotated[dict[str, list[float | None]], Field(description="For each sector")]
    nadir_radiance: _ByChannel
    overhead_radiance: Annotated[
        _ByChannel, Field(description="At nadir, were the sun overhead at 1 AU")
    ]
    peak_km: Annotated[_ByChannel, Field(description="Of the nadir weighting function")]
    altitude_km: Annotated[list[float], ALTITUDE_KM]
    ozone_cm3: Annotated[ByAltitude, Field(description="At each of altitude_km")]
    ozone_uncertainty_cm3: Annotated[ByAltitude, ONE_SIGMA]
    ozone_response: Annotated[ByAltitude, Field(description="1 if measured, 0 if only assumed")]
    reading: NotRequired[Annotated[int, Field(description="The raw reading's id in the store")]]


def _summary(data: BackscatterData) -> str:
    return (
        f"total ozone {number(data['total_ozone_du'], 0)} DU  "
        f"at {number(data['latitude'], 1)} N {number(data['longitude'], 1)} E  "
        f"solar zenith {number(data['solar_zenith_deg'], 0)}"
    )


BACKSCATTER = ProductType(
    "backscatter",
    BackscatterData,
    summary=_summary,
    figure=Plot("aureole.instruments.backscatter.figures:plot_backscatter", most=10_000),
)
