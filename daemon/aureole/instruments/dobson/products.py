"""What a Dobson makes: ozone from each set, the day's value, its lamp tests and the Umkehr."""

from pathlib import Path
from typing import Annotated, Literal, NotRequired, TypedDict

from pydantic import Field

from aureole.console.output import number
from aureole.products import (
    ONE_SIGMA,
    OZONE_DU,
    PRESSURE_HPA,
    SOLAR_ZENITH_DEG,
    Along,
    CfNames,
    IsoTime,
    Plot,
    ProductData,
    ProductType,
)
from aureole.science.ozone.total import DobsonMode

_FIGURES = "aureole.instruments.dobson.figures"
_MU = CfNames("relative ozone air mass", "1")

_ByPair = dict[str, float | None] | None


class OzoneData(ProductData):
    """Its time is the mean of its readings' times."""

    pair: Annotated[str, Field(description="A, C, D, AD or CD")]
    ozone_du: Annotated[float | None, OZONE_DU]
    ozone_uncertainty_du: Annotated[float | None, ONE_SIGMA]
    mu: Annotated[float | None, _MU]
    mode: DobsonMode
    accepted: Annotated[bool, Field(description="No flag speaks against it")]
    set: int | str
    n: Annotated[float | None, Field(description="With every correction")]
    instrument_n: Annotated[
        float | None, Field(description="Before the intercomparison's correction")
    ]
    alpha: Annotated[
        float, Field(description="The absorption coefficient used, base 10, for one atm-cm")
    ]
    solar_zenith_deg: Annotated[float, SOLAR_ZENITH_DEG, Field(description="Unrefracted")]
    pressure_hpa: Annotated[float, PRESSURE_HPA]
    cloud_class: NotRequired[
        Annotated[int | None, Field(description="1 to 5, if an observer gave it")]
    ]
    reading: Annotated[int, Field(description="The raw set's id in the store")]


def _summary(data: OzoneData) -> str:
    return (
        f"{number(data['ozone_du'], 1)} DU  {data['pair']} {data['mode']}  "
        f"mu {number(data['mu'], 2)}"
    )


def _usable(data: OzoneData) -> bool | None:
    """Cloud may take a reading away, but not the table that turns it into N."""
    if data["ozone_du"] is not None:
        return True
    return False if {"no_rn_table", "outside_rn_table"} & set(data["flags"]) else None


OZONE = ProductType(
    "ozone",
    OzoneData,
    summary=_summary,
    figure=Plot(f"{_FIGURES}:plot_ozone"),
    panel=Path(__file__).with_name("ozone.js"),
    in_demo=lambda data: data["pair"] == "AD",
    gauges=("ozone_du",),
    representative=lambda data: data.get("pair") in ("AD", "CD"),  # a single pair sees aerosol
    usable=_usable,
)


class DailyOzoneData(ProductData):
    """Its time is noon in the station's nautical time zone, whose day it covers."""

    date: str
    count: int
    ozone_du: Annotated[float | None, OZONE_DU]
    ozone_sd_du: Annotated[float | None, Field(description="Of the day's values")]
    mu: Annotated[float | None, _MU, Field(description="The harmonic mean")]
    pair: str | None
    mode: DobsonMode | None
    first: IsoTime | None
    last: IsoTime | None
    mean_time: IsoTime | None
    cloud_class: Annotated[int | None, Field(description="If all of the values have the same")]


def _daily_summary(data: DailyOzoneData) -> str:
    source = f"  from {data['count']} of {data['pair']} {data['mode']}" if data["pair"] else ""
    return f"{data['date']}  {number(data['ozone_du'], 1)} DU{source}"


DAILY_OZONE = ProductType(
    "ozone_daily",
    DailyOzoneData,
    summary=_daily_summary,
    figure=Plot(f"{_FIGURES}:plot_daily_ozone", history=True),
)


class LampValues(TypedDict):
    name: NotRequired[str | None]
    r: NotRequired[dict[str, float] | None]
    n: NotRequired[_ByPair]
    correction_n: NotRequired[Annotated[_ByPair, Field(description="Reference - N")]]
    drift_n: NotRequired[
        Annotated[_ByPair, Field(description="The correction found, less the one in force")]
    ]
    q_deg: NotRequired[float | None]
    q_error_deg: NotRequired[
        Annotated[float | None, Field(description="Found, less the Q table's")]
    ]


class LampTestData(LampValues, ProductData):
    """Objects are keyed by pair. Each lamp has its own fields."""

    lamp: Literal["standard", "mercury"]
    temperature_c: float | None


def _lamp_summary(data: LampTestData) -> str:
    if data["lamp"] == "mercury":
        return f"mercury lamp  Q1 off by {number(data.get('q_error_deg'), 2)} degrees"
    drifts = [f"{pair} {number(n, 2)}" for pair, n in (data.get("drift_n") or {}).items()]
    return f"standard lamp  drift in N: {'  '.join(drifts) or '-'}"


LAMP_RESULT = ProductType(
    "lamp_test",
    LampTestData,
    summary=_lamp_summary,
    figure=Plot(f"{_FIGURES}:plot_lamp_tests", history=True),
)


_ByLayer = Annotated[list[float | None], Along("layer")]
_ByZenith = Annotated[list[float | None], Along("zenith_deg")]


class UmkehrData(ProductData):
    """A half day's ozone profile. Its time is when the sun is 80 degrees from the zenith."""

    date: str
    half: Literal["am", "pm"] | None
    accepted: Annotated[bool, Field(description="No flag speaks against it")]
    layer: Annotated[
        list[int], CfNames("Umkehr layer", "1"), Field(description="1 is 0+1, and 10 is all above")
    ]
    base_hpa: Annotated[list[float], Along("layer"), CfNames("pressure at the layer's base", "hPa")]
    layers_du: Annotated[_ByLayer, CfNames("ozone in the layer", "DU")]
    layers_uncertainty_du: Annotated[
        _ByLayer, Field(description="One standard deviation, against the true layer")
    ]
    smoothed_uncertainty_du: Annotated[
        _ByLayer,
        CfNames("uncertainty of the smoothed ozone in the layer", "DU"),
        Field(description="One standard deviation, against the truth smoothed by the kernels"),
    ]
    prior_du: Annotated[_ByLayer, CfNames("prior ozone in the layer", "DU")]
    averaging_kernels: Annotated[
        list[list[float | None]],
        Along("layer", "true_layer"),
        CfNames("averaging kernel", "1"),
        Field(description="Each layer's change for one DU more in each true layer"),
    ]
    degrees_of_freedom: float | None
    total_du: Annotated[float | None, OZONE_DU, Field(description="Observed, on Bass-Paur")]
    total_wavelength_code: Annotated[str | None, Field(description="The WOUDC's WLCode")]
    total_observation_code: Annotated[str | None, Field(description="The WOUDC's ObsCode")]
    retrieved_du: Annotated[float | None, CfNames("sum of the layers", "DU")]
    zenith_deg: Annotated[list[float], SOLAR_ZENITH_DEG, Field(description="Unrefracted")]
    n: Annotated[_ByZenith, CfNames("N of the C pair", "1")]
    residual_n: Annotated[
        _ByZenith, Field(description="Observed less fitted, counted from the first fitted angle")
    ]
    rms_residual_n: float | None
    iterations: int | None
    last_change: Annotated[float | None, Field(description="Of the profile: RMS, relative")]
    last_change_n: Annotated[float | None, Field(description="Of the linearised measurements")]
    readings: NotRequired[Annotated[int | None, Field(description="Of an automated Dobson")]]
    cloudy_readings: NotRequired[Annotated[int | None, Field(description="Those left out")]]


class SondeLayers(TypedDict):
    """What `aureole umkehr --sonde` adds. A layer that the sounding did not reach is NaN."""

    sonde_du: list[float]
    sonde_smoothed_du: list[float]


def _umkehr_summary(data: UmkehrData) -> str:
    layers = " ".join(number(ozone_du, 1) for ozone_du in data["layers_du"])
    return f"{data['date']} {data['half'] or '-'}  {layers} DU"


UMKEHR = ProductType(
    "umkehr",
    UmkehrData,
    summary=_umkehr_summary,
    figure=Plot("aureole.instruments.dobson.umkehr.figures:plot_umkehr", history=True),
    panel=Path(__file__).with_name("umkehr.js"),
)
