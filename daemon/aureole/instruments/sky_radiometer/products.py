"""What sky scans give: the aerosol's sizes and absorption, and V0 under changing aerosol."""

from pathlib import Path
from typing import Annotated, NotRequired

from pydantic import Field

from aureole.console.output import formatted, number
from aureole.instruments.photometer.products import (
    DETERMINATIONS,
    OPTICAL_DEPTH,
    Half,
    V0Data,
    near_500_nm,
    v0_summary,
)
from aureole.products import (
    SOLAR_ZENITH_DEG,
    Along,
    ByWavelength,
    CfNames,
    Plot,
    ProductData,
    ProductType,
    Wavelengths,
)

_AEROSOL = "ambient_aerosol_particles"
_SSA = CfNames(
    "single-scattering albedo", "1", f"single_scattering_albedo_in_air_due_to_{_AEROSOL}"
)
_ASYMMETRY = CfNames("asymmetry factor", "1", f"asymmetry_factor_of_{_AEROSOL}")
REAL_INDEX = CfNames("real part of the refractive index", "1")
FINE_VOLUME = CfNames("columnar volume of the fine mode", "um3 um-2")

_RANDOM = Field(description="One standard deviation, given the calibration and the albedo")
_SYSTEMATIC = Field(description="One standard deviation, from the calibration and the albedo")
_WITH_SHAPE = Field(description="One standard deviation, from calibration, albedo and the shapes")

_ByRadius = Annotated[list[float | None], Along("radius_um")]
_ByAngle = Annotated[list[list[float | None]], Along("wavelength_nm", "phase_angle_deg")]
_ByView = Annotated[list[list[float | None]], Along("wavelength_nm", "view")]


class InversionData(ProductData):
    """Of spheres and spheroids. Lists run over `wavelength_nm` or `radius_um`."""

    accepted: Annotated[bool, Field(description="The fit is sound. Flags may still limit its use")]
    residual: Annotated[
        float | None, Field(description="RMS relative misfit of the sky, a fraction")
    ]
    scan: str
    plane: str
    solar_zenith_deg: Annotated[float | None, SOLAR_ZENITH_DEG]
    wavelength_nm: Annotated[Wavelengths, Field(description="The channels that were fitted")]
    aod: Annotated[ByWavelength, OPTICAL_DEPTH, Field(description="Measured")]
    aod_fitted: Annotated[ByWavelength, CfNames("aerosol optical depth of the fitted model", "1")]
    ssa: Annotated[ByWavelength, _SSA]
    ssa_uncertainty: Annotated[ByWavelength, _RANDOM]
    ssa_systematic: Annotated[ByWavelength, _SYSTEMATIC]
    real_index: Annotated[ByWavelength, REAL_INDEX]
    real_index_uncertainty: Annotated[ByWavelength, _RANDOM]
    real_index_systematic: Annotated[ByWavelength, _SYSTEMATIC]
    imaginary_index: Annotated[
        ByWavelength,
        CfNames("imaginary part of the refractive index", "1"),
        Field(description="Positive"),
    ]
    imaginary_index_uncertainty: Annotated[ByWavelength, _RANDOM]
    imaginary_index_systematic: Annotated[ByWavelength, _SYSTEMATIC]
    asymmetry: Annotated[ByWavelength, _ASYMMETRY]
    asymmetry_uncertainty: Annotated[ByWavelength, _RANDOM]
    asymmetry_systematic: Annotated[ByWavelength, _SYSTEMATIC]
    sphere_fraction: NotRequired[
        Annotated[
            float | None,
            CfNames("share of the aerosol's volume in spheres", "1"),
            Field(description="Of the volume; the rest is spheroids"),
        ]
    ]
    sphere_fraction_uncertainty: NotRequired[Annotated[float | None, _RANDOM]]
    sphere_fraction_systematic: NotRequired[Annotated[float | None, _SYSTEMATIC]]
    lidar_ratio_sr: NotRequired[
        Annotated[ByWavelength, CfNames("aerosol extinction over backscatter", "sr")]
    ]
    lidar_ratio_sr_uncertainty: NotRequired[Annotated[ByWavelength, _RANDOM]]
    lidar_ratio_sr_systematic: NotRequired[Annotated[ByWavelength, _WITH_SHAPE]]
    depolarisation_ratio: NotRequired[
        Annotated[ByWavelength, CfNames("particles' linear depolarisation ratio", "1")]
    ]
    depolarisation_ratio_uncertainty: NotRequired[Annotated[ByWavelength, _RANDOM]]
    depolarisation_ratio_systematic: NotRequired[Annotated[ByWavelength, _WITH_SHAPE]]
    radius_um: Annotated[list[float], CfNames("particle radius", "um")]
    dv_dlnr: Annotated[
        _ByRadius,
        CfNames("columnar volume size distribution, dV/dln r", "um3 um-2"),
        Field(description="um3/um2"),
    ]
    dv_dlnr_uncertainty: Annotated[_ByRadius, _RANDOM]
    dv_dlnr_systematic: Annotated[_ByRadius, _SYSTEMATIC]
    fine_volume: Annotated[
        float | None, FINE_VOLUME, Field(description="um3/um2, of radii under 0.6 um")
    ]
    coarse_volume: Annotated[
        float | None, CfNames("columnar volume of the coarse mode", "um3 um-2")
    ]
    total_volume: Annotated[float | None, CfNames("columnar volume", "um3 um-2")]
    fine_effective_radius_um: float | None
    coarse_effective_radius_um: float | None
    total_effective_radius_um: float | None
    fine_volume_uncertainty: NotRequired[float | None]
    coarse_volume_uncertainty: NotRequired[float | None]
    total_volume_uncertainty: NotRequired[float | None]
    fine_volume_systematic: NotRequired[float | None]
    coarse_volume_systematic: NotRequired[float | None]
    total_volume_systematic: NotRequired[float | None]
    fine_effective_radius_um_uncertainty: NotRequired[float | None]
    coarse_effective_radius_um_uncertainty: NotRequired[float | None]
    total_effective_radius_um_uncertainty: NotRequired[float | None]
    fine_effective_radius_um_systematic: NotRequired[float | None]
    coarse_effective_radius_um_systematic: NotRequired[float | None]
    total_effective_radius_um_systematic: NotRequired[float | None]
    phase_angle_deg: Annotated[
        list[float], CfNames("scattering angle", "degree", "scattering_angle")
    ]
    phase_function: Annotated[
        _ByAngle,
        CfNames("phase function", "1"),
        Field(description="By channel; its mean over the sphere is 1"),
    ]
    phase_function_uncertainty: Annotated[_ByAngle, _RANDOM]
    scattering_angle_deg: Annotated[
        list[float], Along("view"), Field(description="Of the views that were fitted")
    ]
    radiance: Annotated[_ByView, Field(description="By channel: sky over direct beam, per sr")]
    radiance_fitted: _ByView
    outliers: Annotated[
        list[tuple[int, int]], Field(description="Channel and view of each dropped point")
    ]
    sides_difference: NotRequired[
        Annotated[
            float | None,
            CfNames("RMS relative difference between the almucantar's sides", "1"),
            Field(description="RMS over the pairs that were kept, a fraction; null for one side"),
        ]
    ]
    pairs_dropped: NotRequired[
        Annotated[
            float | None,
            CfNames("share of the almucantar's pairs of views that were dropped", "1"),
            Field(description="The share of pairs whose sides differ by over 20 %"),
        ]
    ]


def _summary(data: InversionData) -> str:
    return (
        f"{near_500_nm('SSA', data['wavelength_nm'], data['ssa'])}  "
        f"fine radius {number(data['fine_effective_radius_um'], 2)} um  "
        f"residual {formatted(data['residual'], '.1%')}"
    )


def _usable(data: InversionData) -> bool | None:
    """Any sky may spoil a fit, but none explains a missing constant."""
    if any(value is not None for value in data["ssa"]):
        return True
    return False if {"no_solid_view_angle", "no_calibration"} & set(data["flags"]) else None


INVERSION = ProductType(
    "inversion",
    InversionData,
    summary=_summary,
    figure=Plot("aureole.instruments.sky_radiometer.figures:plot_inversion", most=3000),
    panel=Path(__file__).with_name("inversion.js"),
    usable=_usable,
)


class ImprovedLangleyData(V0Data):
    """`v0` is the cross variant's."""

    half: Half
    v0_improved: Annotated[
        float | None, Field(description="By the original regression, which reads low")
    ]
    ssa: Annotated[float | None, _SSA, Field(description="Implied by the slope")]
    points: int


IMPROVED_LANGLEY = ProductType(
    "improved_langley", ImprovedLangleyData, summary=v0_summary, figure=DETERMINATIONS
)
