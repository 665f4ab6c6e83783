"""What a sun photometer makes: optical depths, and determinations of its own constants."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NotRequired, TypedDict

from pydantic import Field

from aureole.console.output import formatted, number
from aureole.instruments.photometer.spectral_calibration import SOLID_VIEW_ANGLE, V0
from aureole.products import (
    LATITUDE,
    LONGITUDE,
    ONE_SIGMA,
    OZONE_DU,
    PRESSURE_HPA,
    SOLAR_ZENITH_DEG,
    WAVELENGTH_NM,
    ByWavelength,
    CalibrationPlot,
    CfNames,
    Plot,
    ProductData,
    ProductType,
    Wavelengths,
)

_FIGURES = "aureole.instruments.photometer.figures"

OPTICAL_DEPTH = CfNames(
    "aerosol optical depth", "1", "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"
)
_ANGSTROM = CfNames("Angstrom exponent", "1", "angstrom_exponent_of_ambient_aerosol_in_air")
_WATER = CfNames(
    "precipitable water", "cm", "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"
)

Half = Literal["am", "pm"]


def near_500_nm(title: str, wavelength_nm: Sequence[float], values: Sequence[float | None]) -> str:
    """A spectrum in a summary line."""
    if not wavelength_nm:
        return f"{title} -"
    nm, value = min(zip(wavelength_nm, values, strict=True), key=lambda pair: abs(pair[0] - 500))
    return f"{title}({nm:g} nm) {number(value, 3)}"


class WaterFields(TypedDict):
    water_cm: NotRequired[
        Annotated[float | None, _WATER, Field(description="Precipitable; with a 940 nm channel")]
    ]
    water_uncertainty_cm: NotRequired[float | None]


class AodPlace(TypedDict):
    latitude: NotRequired[
        Annotated[float | None, LATITUDE, Field(description="If the reading has a position")]
    ]
    longitude: NotRequired[Annotated[float | None, LONGITUDE]]


_AT_550 = CfNames("aerosol optical depth at 550 nm", "1", OPTICAL_DEPTH.standard_name)
_FINE = CfNames("fine-mode aerosol optical depth at 500 nm", "1")
_COARSE = CfNames("coarse-mode aerosol optical depth at 500 nm", "1")
_FRACTION = CfNames("fine-mode fraction of the aerosol optical depth at 500 nm", "1")
_ONEILL = Field(description="At 500 nm, by O'Neill's spectral deconvolution")
_ONEILL_ERROR = Field(description="O'Neill's RMS error, which takes 0.006 for the AOD's")


class ShapeFields(TypedDict):
    aod_at_550: NotRequired[
        Annotated[float | None, _AT_550, Field(description="Fitted over 380-870 nm")]
    ]
    aod_at_550_uncertainty: NotRequired[Annotated[float | None, ONE_SIGMA]]
    fine_aod: NotRequired[Annotated[float | None, _FINE, _ONEILL]]
    fine_aod_uncertainty: NotRequired[Annotated[float | None, _ONEILL_ERROR]]
    coarse_aod: NotRequired[Annotated[float | None, _COARSE, _ONEILL]]
    coarse_aod_uncertainty: NotRequired[Annotated[float | None, _ONEILL_ERROR]]
    fine_fraction: NotRequired[Annotated[float | None, _FRACTION, _ONEILL]]
    fine_fraction_uncertainty: NotRequired[Annotated[float | None, _ONEILL_ERROR]]


class AodData(WaterFields, AodPlace, ShapeFields, ProductData):
    wavelength_nm: Wavelengths
    aod: Annotated[ByWavelength, OPTICAL_DEPTH]
    aod_uncertainty: Annotated[ByWavelength, ONE_SIGMA]
    angstrom: Annotated[float | None, _ANGSTROM, Field(description="Fitted over 380-870 nm")]
    air_mass: Annotated[float | None, CfNames("relative optical air mass", "1")]
    solar_zenith_deg: Annotated[float, SOLAR_ZENITH_DEG, Field(description="Apparent")]
    pressure_hpa: Annotated[float, PRESSURE_HPA]
    ozone_du: Annotated[float, OZONE_DU]
    reading: Annotated[int, Field(description="The raw reading's id in the store")]


class ScreenedAodData(AodData):
    accepted: Annotated[
        bool, Field(description="If false, the values are null and the flags say why")
    ]


class MicrotopsAodData(AodData):
    instrument_aot: Annotated[ByWavelength, Field(description="As it printed it; ozone is left in")]
    recomputed_aot: Annotated[ByWavelength, Field(description="Its arithmetic, on its signals")]
    instrument_water_cm: float | None


def _summary(data: AodData) -> str:
    return (
        f"{near_500_nm('AOD', data['wavelength_nm'], data['aod'])}  "
        f"Angstrom {number(data['angstrom'], 2)}  air mass {number(data['air_mass'], 2)}"
    )


def _usable(data: AodData) -> bool | None:
    flags = set(data["flags"])
    if any(value is not None for value in data["aod"]):
        return True
    if "accepted" not in data:
        return False if "no_calibration" in flags else None
    # The screen's verdicts are the weather's, unless the pyranometer sees a sun that we miss.
    clear = not flags & {"cloud_irradiance", "no_irradiance"}
    return False if clear and flags & {"no_signal", "faint_sun", "pointing", "saturated"} else None


_HISTORY = Plot(f"{_FIGURES}.calibration:plot_calibrations")
AOD = ProductType(
    "aod",
    AodData,
    summary=_summary,
    figure=Plot(f"{_FIGURES}.direct_sun:plot_aod"),
    panel=Path(__file__).with_name("aod.js"),
    calibration_plots=(
        CalibrationPlot("calibration", V0, _HISTORY),
        CalibrationPlot(SOLID_VIEW_ANGLE, SOLID_VIEW_ANGLE, _HISTORY),
    ),
    primary=True,
    usable=_usable,
    gauges=("aod", "angstrom", "water_cm", "aod_at_550", "fine_aod", "coarse_aod"),
)
MICROTOPS_AOD = replace(AOD, data=MicrotopsAodData)


class DeterminationData(ProductData):
    """One channel's constant, from one half day, day or scan."""

    date: Annotated[str, Field(description="Local")]
    wavelength_nm: Annotated[
        float, WAVELENGTH_NM, Field(description="As the data names the channel")
    ]
    accepted: Annotated[
        bool, Field(description="If false, do not use the value: the flags say why")
    ]
    relative_uncertainty: Annotated[float | None, ONE_SIGMA]
    shared_uncertainty: Annotated[
        float | None, Field(description="The part that does not average away")
    ]


class V0Data(DeterminationData):
    v0: Annotated[float | None, Field(description="At 1 AU, in the signal's unit")]
    v0_uncertainty: Annotated[
        float | None, Field(description="One standard deviation, in the same unit")
    ]
    measured: NotRequired[Annotated[str, Field(description="The middle of its readings' times")]]


class JointFields(TypedDict):
    """A half day's part in the fit of a whole period."""

    joint_v0: NotRequired[
        Annotated[float | None, Field(description="For the fit of a whole period; not a result")]
    ]
    joint_depth: NotRequired[
        Annotated[float | None, Field(description="The mean optical depth by that V0")]
    ]
    joint_inverse_air_mass: NotRequired[
        Annotated[tuple[float | None, ...], Field(description="The mean and the range of 1 / m")]
    ]
    joint_errors: NotRequired[
        Annotated[
            tuple[float | None, ...],
            Field(
                description="Relative: of corrections, its own, and three that the channels share"
            ),
        ]
    ]


class LangleyData(JointFields, V0Data):
    half: Half
    aod: Annotated[float | None, OPTICAL_DEPTH, Field(description="The line's slope")]
    water_cm: Annotated[
        float | None, _WATER, Field(description="From the slope, for the 940 nm channel")
    ]
    drift: Annotated[
        float | None, Field(description="V0's relative change if the air may change steadily")
    ]
    scatter: Annotated[float | None, Field(description="About the line, relative")]
    points: int
    air_mass_range: tuple[float | None, float | None]


class TransferData(V0Data):
    reference_nm: Annotated[
        float | None, Field(description="The reference's channel that was used")
    ]
    scatter: Annotated[float | None, Field(description="Of the pairs, relative")]
    trend: Annotated[
        float | None, Field(description="V0's relative change over the range of air mass")
    ]
    pairs: int


class DiskScanData(DeterminationData):
    solid_view_angle_sr: float | None
    centre_deg: Annotated[
        tuple[float | None, float | None], Field(description="Of the sun in the grid")
    ]
    half_field_deg: Annotated[float | None, Field(description="The radius of half response")]
    wing: Annotated[
        float | None, Field(description="The share of the angle that lies beyond the grid")
    ]


def _constant_summary(data: DeterminationData, title: str, value: float | None) -> str:
    return (
        f"{title}({data['wavelength_nm']:g} nm) {formatted(value, '.5g')}  "
        f"uncertainty {formatted(data['relative_uncertainty'], '.1%')}"
    )


def v0_summary(data: V0Data) -> str:
    return _constant_summary(data, "V0", data["v0"])


def _disk_summary(data: DiskScanData) -> str:
    return _constant_summary(data, "solid view angle", data["solid_view_angle_sr"])


DETERMINATIONS = Plot(f"{_FIGURES}.calibration:plot_determinations", history=True)
LANGLEY = ProductType(
    "langley", LangleyData, summary=v0_summary, figure=replace(DETERMINATIONS, history=False)
)
TRANSFER = ProductType("transfer", TransferData, summary=v0_summary, figure=DETERMINATIONS)
DISK_SCAN = ProductType("disk_scan", DiskScanData, summary=_disk_summary, figure=DETERMINATIONS)
