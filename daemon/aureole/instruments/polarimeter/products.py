"""What a polarimeter makes: the sky's polarisation, and the fine mode that follows from it."""

from pathlib import Path
from typing import Annotated, TypedDict

from pydantic import Field

from aureole.console.output import number
from aureole.instruments.photometer.products import near_500_nm
from aureole.instruments.sky_radiometer.products import FINE_VOLUME, REAL_INDEX
from aureole.products import (
    SOLAR_ZENITH_DEG,
    ByWavelength,
    CfNames,
    Plot,
    ProductData,
    ProductType,
    Wavelengths,
)

_FIGURES = "aureole.instruments.polarimeter.figures"
_AT_THE_PEAK_DEG = 5


class ViewGeometry(TypedDict):
    scattering_angle_deg: float | None
    view_zenith_deg: float | None
    relative_azimuth_deg: Annotated[
        float | None, Field(description="The view's less the sun's, clockwise")
    ]
    solar_zenith_deg: Annotated[float | None, SOLAR_ZENITH_DEG, Field(description="Apparent")]


class PolarisationData(ViewGeometry, ProductData):
    """Lists are by wavelength. Each uncertainty is one standard deviation."""

    wavelength_nm: Wavelengths
    i: Annotated[ByWavelength, Field(description="In the unit of the instrument's signal")]
    q: ByWavelength
    u: ByWavelength
    i_uncertainty: ByWavelength
    q_uncertainty: ByWavelength
    u_uncertainty: ByWavelength
    degree: Annotated[
        ByWavelength,
        CfNames("degree of linear polarisation", "1"),
        Field(description="Of linear polarisation, from 0 to 1"),
    ]
    degree_uncertainty: ByWavelength
    angle_deg: Annotated[
        ByWavelength, Field(description="Of the electric vector, from 0 up to 180")
    ]
    angle_uncertainty_deg: ByWavelength
    frame: Annotated[
        str, Field(description="Angles turn clockwise from the zenith as one faces the sky")
    ]
    scan: Annotated[str | None, Field(description="The same for all the points of a scan")]
    reading: Annotated[int, Field(description="The raw reading's id in the store")]


def _summary(data: PolarisationData) -> str:
    degree = near_500_nm("degree", data["wavelength_nm"], data["degree"])
    return f"{degree}  {number(data['scattering_angle_deg'], 0)} degrees from the sun"


POLARISATION = ProductType(
    "polarisation",
    PolarisationData,
    summary=_summary,
    figure=Plot(f"{_FIGURES}:plot_polarisation", most=20_000),
    panel=Path(__file__).with_name("polarisation.js"),
    in_demo=lambda data: abs((data["scattering_angle_deg"] or 0) - 90) < _AT_THE_PEAK_DEG,
)


class FineModeValues(ProductData):
    fine_radius_um: Annotated[float | None, Field(description="The volume median")]
    fine_radius_uncertainty_um: float | None
    real_index: Annotated[float | None, REAL_INDEX]
    real_index_uncertainty: float | None
    fine_width: Annotated[float | None, Field(description="The standard deviation of ln r")]
    fine_volume: Annotated[float | None, FINE_VOLUME, Field(description="um3/um2")]
    fine_fraction: Annotated[float | None, Field(description="Of the AOD at 500 nm")]
    degree_residual: Annotated[float | None, Field(description="Root mean square")]
    aod_residual: Annotated[float | None, Field(description="Root mean square")]
    accepted: Annotated[
        bool, Field(description="If false, the flags say why the values cannot be trusted")
    ]


class FineModeData(FineModeValues):
    scan: str


def _fine_mode_summary(data: FineModeData) -> str:
    return (
        f"fine radius {number(data['fine_radius_um'], 3)} um  "
        f"real index {number(data['real_index'], 3)}"
    )


FINE_MODE = ProductType(
    "fine_mode", FineModeData, summary=_fine_mode_summary, figure=Plot(f"{_FIGURES}:plot_fine_mode")
)
